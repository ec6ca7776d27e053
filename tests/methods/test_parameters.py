import math

import pandas as pd
import pytest
from calculating import activity, errors, loaded, own_rows, run, select, tonnes
from pydantic import ValidationError
from pytest import approx

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import read_table
from stocktake.methods.countries import countries
from stocktake.methods.parameters.loading import load_parameters, unused

HEADER = "name,item,value,unit,source"


def diesel(**more):
    sale = {"product": "diesel", "channel": "road", "megajoules": 1e9, "basis": "net"}
    return activity("fuel_sales", sale | more)


def factor(value, item="diesel", **labels):
    return "co2_factor", item, value, "kg/TJ", labels


def own(content):
    parameters, problems, _ = loaded(content)
    assert problems == []
    return select(parameters, origin="country").to_dict("records")


@pytest.mark.parametrize(
    ("header", "line", "encoding"),
    [
        (
            " Name ;ITEM;Value;Unit;Source;From year;;",
            "Density;Diésel;0,84;kg/l;Año;2001;;",
            "cp1252",
        ),
        (f"{HEADER},from_year", "density,Gas oil,0.84,kg / litre,Año,2001", "utf-8-sig"),
        (
            f"{HEADER},from_year".replace(",", "\t"),
            "density\tdiesel\t.84\tkg/L\tAño\t2001",
            "utf-16",
        ),
        (f"Title\n{HEADER},from_year", '# old\ndensity,diesel,"0,84",kg/L,Año,2001.0\n,,', "utf-8"),
    ],
)
def test_a_file_is_read_as_people_save_it(header, line, encoding):
    [row] = own(f"{header}\r\n{line}\r\n".encode(encoding))

    assert [row[name] for name in ("name", "item", "value", "unit", "source", "from_year")] == [
        "density", "diesel", 0.84, "kg/L", "Año", 2001,
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("more", "row", "rule"),
    [
        ("", "co2_factor,diesel,74,t/TJ,x", "wrong_unit"),
        ("", "co2_factor,diesel,lots,kg/TJ,x", "not_a_number"),
        ("", "co2_factor,diesel,,kg/TJ,x", "not_a_number"),
        ("", "co2_factor,diesel,-1,kg/TJ,x", "out_of_range"),
        ("", "co2_factor,diesel,70000,kg/TJ,", "no_source"),
        ("", "co2_factor,diesel,70000,kg/TJ,Smith, 2020", "extra_cells"),
        ("", "co2_facter,diesel,70000,kg/TJ,x", "unknown_parameter"),
        ("", "co2_factor,deisel,70000,kg/TJ,x", "unknown_label"),
        (",from_year", "co2_factor,diesel,70000,kg/TJ,x,23", "not_a_year"),
        (",low,high", "co2_factor,diesel,70000,kg/TJ,x,1,2", "bad_range"),
        (",low", "co2_factor,diesel,70000,kg/TJ,x,1", "bad_range"),
        (",distribution", "co2_factor,diesel,70000,kg/TJ,x,bell", "unknown_distribution"),
        (",category", "sector_share,diesel,0.9,fraction,x,1.A.3.b", "shares_not_whole"),
        (",category", "sector_share,diesel,1,fraction,x,3.A", "unknown_label"),
        ("", "sector_share,diesel,1,fraction,x", "missing_label"),
    ],
)
def test_a_faulty_row_is_one_error_and_the_default_does_not_stand_in(more, row, rule):
    results = run(diesel(), f"{HEADER}{more}\n{row}\n")

    [error] = results.problems
    assert (error.rule, error.severity) == (rule, "error")
    assert (error.file, error.row) == ("parameters/own.csv", 2)
    assert error.message.startswith("parameters/own.csv, row 2: ")
    assert select(results.emissions, gas="CO2")["notation"].tolist() == ["NE"]


def test_an_unknown_column_names_the_nearest_and_spoils_only_rows_that_fill_it():
    results = run(
        diesel(), own_rows(factor(1, regoin="North"), ("ch4_factor", "diesel", 5, "kg/TJ"))
    )

    [error] = results.problems
    assert (error.row, 'Did you mean "region"?' in error.message) == (1, True)
    assert math.isnan(tonnes(results, "CO2"))
    assert tonnes(results, "CH4") == approx(5)


def test_a_number_that_reads_two_ways_is_refused():
    [error] = loaded("name;item;value;unit;source\nco2_factor;diesel;74.100;kg/TJ;x")[1]

    assert error.rule == "ambiguous_number"


@pytest.mark.parametrize("content", [b"\x00\x01PK", b'name,value\nx,"1', b"name,value,value\n"])
def test_a_file_that_cannot_be_read_is_an_error(content):
    [error] = loaded(content)[1]

    assert (error.severity, error.file) == ("error", "parameters/own.csv")


def test_a_workbook_is_not_passed_over_in_silence(tmp_path):
    for name in ("own.xlsx", "~$own.xlsx", "README.md"):
        (tmp_path / name).write_text("x")

    [warning] = load_parameters(tmp_path, Calculation(country="NA"))[1]
    assert "own.xlsx is not read" in warning.message


@pytest.mark.parametrize(
    ("rows", "winner"),
    [
        ([factor(1, item="")], 1),
        ([factor(1), factor(2, region="north")], 2),
        ([factor(1), factor(2, region="South")], 1),
        ([factor(1), factor(2, from_year=2023), factor(3, to_year=2022)], 2),
        ([factor(1, from_year=2020), factor(2, region="North", channel="Road")], 2),
        ([factor(1, category="1.A"), factor(2, category="1A3"), factor(3, category="1.A.4")], 2),
        ([factor(1), factor(2, item="White diesel")], 2),
        ([factor(1, to_year=2000)], 74_100),
    ],
)
def test_the_countrys_most_specific_row_wins(rows, winner):
    results = run(diesel(region="North"), own_rows(*rows))

    assert (tonnes(results, "CO2"), results.problems) == (approx(winner), [])


def test_a_narrow_synonym_does_not_widen_a_factor():
    results = run(diesel(channel="mining"), own_rows(factor(1, item="White diesel")))

    assert tonnes(results, "CO2") == approx(74_100)


@pytest.mark.parametrize(
    "rows",
    [
        [factor(1), factor(2)],
        [factor(1), factor(1)],
        [factor(1, from_year=2000), factor(2, from_year=2020)],
        [factor(1, region="North"), factor(2, channel="road")],
    ],
)
def test_rows_that_tie_are_one_error(rows):
    results = run(diesel(region="North"), own_rows(*rows))

    assert [(error.rule, error.row) for error in errors(results)] == [("tied_parameters", 3)]
    assert math.isnan(tonnes(results, "CO2"))


def test_sets_of_shares_that_tie_give_no_figure():
    content = own_rows(
        ("sector_share", "diesel", 1, "fraction", {"category": "1.A.3.c"}),
        ("sector_share", "", 1, "fraction", {"category": "1.A.3.b", "channel": "road"}),
    )
    results = run(diesel(), content)

    assert [error.rule for error in results.problems] == ["tied_parameters"]
    assert results.emissions["tonnes"].isna().all()


def test_two_words_for_one_channel_may_say_the_same():
    rows = [
        ("sector_share", "", 1, "fraction", {"channel": channel, "category": "1.A.3.b"})
        for channel in ("Buses", "Road trucks")
    ]

    assert len(own(own_rows(*rows))) == 1


@pytest.mark.parametrize(
    ("labels", "ends"),
    [
        ({"uncertainty": "L"}, (0.76, 0.84)),
        ({"low": "m", "high": "M"}, (0.68, 0.92)),
        ({"uncertainty": "VH"}, (0.2, 1)),
        ({"uncertainty": "±10%"}, (0.72, 0.88)),
        ({"low": 0.5, "high": 0.9}, (0.5, 0.9)),
    ],
)
def test_a_range_may_be_a_class(labels, ends):
    [row] = own(own_rows(("wastewater_mcf", "deep lagoon", 0.8, "fraction", labels)))

    assert (row["low"], row["high"]) == approx(ends)


def test_the_table_survives_parquet(tmp_path):
    parameters, _, _ = loaded(own_rows(factor(1, region="NA", from_year=2000)))
    parameters.to_parquet(tmp_path / "parameters.parquet")

    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "parameters.parquet"), parameters)


def test_a_row_that_nothing_used_is_told():
    content = own_rows(factor(1, region="North"), factor(2, region="Nrth"))

    [warning] = unused(loaded(content)[0], run(diesel(region="North"), content).parameters)
    assert (warning.rule, warning.row) == ("unused_parameter", 3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"methods": {"wastewater_n2o": "treated_lode"}}, 'Did you mean "treated_load"?'),
        ({"methods": {"wastewater_no2": "tier1"}}, 'Did you mean "wastewater_n2o"?'),
        ({"methods": {"wastewater_n2o": {"latrin": "tier1"}}}, 'Did you mean "latrine"?'),
        ({"traits": {"ipcc_regoin": "asia"}}, 'Did you mean "ipcc_region"?'),
        ({"traits": {"ipcc_region": "Afrika"}}, 'Did you mean "africa"?'),
    ],
)
def test_a_misspelt_setting_names_the_nearest(settings, words):
    with pytest.raises(StocktakeError) as raised:
        loaded(**settings)

    assert words in str(raised.value)


def test_a_trait_can_be_overridden():
    parameters, _, _ = loaded(traits={"ipcc_region": "oceania", "temperature": 21})

    assert select(parameters, name="bod_per_person")["value"].tolist() == [60]


@pytest.mark.parametrize(("text", "code"), [("UK", "GB"), ("Brasil", "BR"), ("NZL", "NZ")])
def test_a_country_is_an_iso_code(text, code):
    assert Calculation(country=code.lower()).country == code
    with pytest.raises(ValidationError, match=f'such as "{code}"'):
        Calculation(country=text)


def test_every_valid_country_has_traits():
    assert {row["code"] for row in read_table("country_codes")} == {*countries(), "ZZ"}
