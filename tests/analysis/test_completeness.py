"""What a year lacks, by CO2e, and which years can be compared. All data is made up."""

from functools import partial

import pandas as pd
import pytest
from calculating import activity, run
from pytest import approx

from stocktake.analysis.completeness.expected import expected
from stocktake.analysis.completeness.series import Kinds, Series
from stocktake.analysis.completeness.years import TOTAL, Completeness
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.config.loading import parse_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.methods.inventory import EMISSION_COLUMNS
from stocktake.methods.notation import statements
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.columnar import table_of

NO_FIGURE = {"tonnes": None, "co2e_tonnes": None, "notation": "NE", "coverage": 0.0}


def row(year, category, item, tonnes, **more):
    method = "reported" if item in ("reported", "remainder", "added") else "fuel_combustion"
    labels = {"year": year, "category": category, "item": item, "region": "", "gas": "CH4"}
    marks = {"method": method, "filled": "", "notation": "NE" if tonnes is None else ""}
    return labels | marks | {"co2e_tonnes": tonnes, "coverage": float(tonnes is not None)} | more


def measured(rows, activity, settings, unmapped=None):
    def of_year(rows, year):
        return [{"memo": False} | each for each in rows if each["year"] == year]

    years = sorted({each["year"] for each in rows})
    series = Series(Kinds.of(table_of(of_year(rows, year), EMISSION_COLUMNS)) for year in years)
    table = expected(series, partial(of_year, activity), settings, unmapped or {})
    return Completeness(series.rows, table, settings)


def of(*rows, unmapped=None, **settings):
    return measured(rows, [], Calculation(country="NA", **settings), unmapped)


def state(found, code, year):
    [own] = [r for r in found.main_categories if (r["category"], r["year"]) == (code, year)]
    return own


def test_the_years_compared_are_the_first_and_last_complete_ones():
    herds = [row(year, "3.A.2", "sheep", 100) for year in range(1990, 2005)]
    fuel = [row(year, "1.A.3.b", "diesel", 100) for year in range(2000, 2004)]
    rare = [row(2004, "1.A.3.b", "diesel", 25, coverage=0.25), row(2002, "3.E", "", 0.5)]
    found = of(*herds, *fuel, *rare)

    assert found.compared() == (2000, 2003)
    assert [found.coverage(year) for year in (1999, 2002, 2004)] == approx([0.499, 1, 0.623], 2e-3)
    assert found.missing_categories(1999) == ["1.A.3.b", "3.E"]
    assert found.why_no_trend(2000, 2003) is None
    assert found.why_no_trend(1990, 1999) is None  # Both lack the same.
    assert "1990 lacks about 50%" in found.why_no_trend(1990, 2003)
    assert "2004 lacks about 37%" in found.why_no_trend(2000, 2004)
    assert {(2004, TOTAL, "", ""), (2004, "1.A", "", "CH4")} <= set(found.marks())
    assert not {(2003, TOTAL, "", ""), (2004, "3", "", "")} & set(found.marks())
    assert found.why_no_trend(2000, 2000) == "No year before 2000 is complete."
    chosen = of(*herds, *fuel, base_year=1985)
    assert chosen.compared() == (1985, 2003)
    assert chosen.why_no_trend(1985, 2003) == "1985 has no figures."


CATTLE = ("3.A.1", "cattle", 100, {})
SHEEP = ("3.A.2", "sheep", 20, {})
NORTH, SOUTH = (("3.A.2", "sheep", 50, {"region": name}) for name in ("North", "South"))
WHOLE = ("3.A", "reported", 100, {})


@pytest.mark.parametrize(
    ("first", "second", "coverages"),
    [
        (
            [CATTLE],
            [("3.A.1.a", "dairy_cattle", 30, {}), ("3.A.1.b", "other_cattle", 60, {})],
            (1, 1),
        ),
        ([CATTLE], [("3.A.1.a", "dairy_cattle", 30, {})], (1, 0.3)),
        ([CATTLE], [SHEEP], (100 / 120, 20 / 120)),
        ([NORTH, SOUTH], [("3.A.2", "sheep", 90, {})], (1, 1)),
        ([NORTH, SOUTH], [NORTH], (1, 0.5)),
        ([("1.A.5", "diesel", 100, {})], [("1.A.3.b", "diesel_blend", 95, {})], (1, 1)),
        ([("1.A.3.b", "diesel", 100, {})], [("1.A.3.b", "petrol", 100, {})], (0.5, 0.5)),
        ([WHOLE], [SHEEP], (1, 0.2)),
        ([WHOLE], [SHEEP, ("3.A", "remainder", 70, {})], (1, 1)),
        ([WHOLE], [CATTLE, SHEEP], (1, 1)),
        ([("3", "reported", 100, {"gas": "all_gases as CO2e"})], [SHEEP], (1, 0.2)),
        ([CATTLE, ("3.A", "added", 25, {})], [("3.A", "added", 25, {})], (1, 0.2)),
        ([CATTLE, SHEEP], [CATTLE, ("3.A.2", "sheep", None, {"notation": "NO"})], (1, 1)),
        ([CATTLE, SHEEP], [CATTLE, ("3.A.2", "sheep", None, {"notation": "C"})], (1, 100 / 120)),
        ([CATTLE, ("4.A.1", "", -300, {})], [CATTLE], (1, 0.25)),
        ([NORTH, ("3.A.2", "sheep", None, {"region": "East"})], [NORTH], (0.5, 1)),
    ],
)
def test_a_series_is_missing_unless_others_take_its_place(first, second, coverages):
    rows = [
        row(y, *own[:3], **own[3]) for y, each in ((2000, first), (2001, second)) for own in each
    ]

    assert (of(*rows).coverage(2000), of(*rows).coverage(2001)) == approx(coverages)


def test_a_category_that_is_0_in_other_years_is_named_and_weighs_nothing():
    herds = [row(year, *CATTLE[:3]) for year in (2000, 2001)]
    found = of(*herds, row(2001, "5.D.1", "aerobic", 0), row(2000, "3.E", "", 0))

    assert (found.missing_categories(2000), found.coverage(2000)) == (["5.D.1"], 1)


def test_a_herd_that_shrinks_after_a_splice_leaves_no_gap():
    herds = [row(2001 + at, "3.A.1", "cattle", size) for at, size in enumerate((95, 60, 30))]

    assert of(row(2000, *WHOLE[:3]), *herds).incomplete_years == []


def test_a_scaled_year_is_complete_and_unknown_labels_count_by_their_rows():
    scaled = of(row(2000, "1.A.3.b", "diesel", 100, coverage=0.5, filled="scaled"))
    assert (scaled.coverage(2000), scaled.is_complete(2000)) == (0.5, True)
    sales = row(2000, "1.A.3.b", "diesel", 100)
    assert of(sales, unmapped={(2000, "fuel_sales"): (1, 9999)}).is_complete(2000)
    assert of(sales, unmapped={(2000, "fuel_sales"): (1, 3)}).coverage(2000) == 0.75


def test_a_missing_factor_counts_by_its_activity_and_two_years_that_lack_it_alike_have_a_trend():
    sales = activity(
        "fuel_sales",
        *(
            {"year": year, "product": product, "channel": "road", "kilograms": size}
            for year in (2021, 2022)
            for product, size in (("diesel", 1e6), ("diesel_blend", 3e6))
        ),
    )
    emissions = run(sales).emissions
    rows = rows_of(emissions[~emissions["memo"]])
    found = measured(rows, rows_of(pd.DataFrame(sales)), Calculation(country="NA"))

    assert found.coverage(2022) == approx(0.26, abs=0.01)
    assert found.gaps(2022) == ["no number or no factor for diesel blend"]
    assert (found.compared(), found.why_no_trend(2021, 2022)) == ((2021, 2022), None)


def test_a_sector_that_lacks_its_factors_counts_by_its_activity_though_a_small_part_has_them():
    rows = [
        row(2022, "1.A.3.b", "diesel", 80_000),
        row(2022, "5.C.1", "clinical", 100),
        row(2022, "5.C.2.b.i", "municipal", 10),
        row(2022, "5.C.2.a.i", "municipal", 10) | NO_FIGURE | {"gas": "N2O"},
        row(2022, "5.C.1", "clinical", 1) | {"gas": "N2O"},
        row(2022, "5.A.2", "municipal", 10) | NO_FIGURE,
    ]
    waste = activity("solid_waste", {"year": 2022, "waste": "municipal", "waste_kg": 1e8})

    found = measured(rows, rows_of(waste), Calculation(country="NA"))

    assert found.coverage(2022) == approx(0.5, abs=0.01)


def test_a_statement_closes_a_gap_or_gives_its_reason_unless_a_figure_contradicts_it():
    rows = [row(year, "5.D.1", "septic_tank", 10) for year in (2000, 2001)]
    rows.append(row(2001, "1.A.1.a", "fuel_oil", 90))
    settings = parse_settings("""
        country = "NA"
        [notation]
        3.C = { key = "NO", reason = "No rice" }
        "2" = { key = "NE", reason = "No statistics" }
        "5.D.2" = { key = "IE", reason = "In 5.D.1" }
        "1.A.1" = { key = "NO", reason = "Not built", years = [1990, 2000] }
        "5.D.1" = { key = "NO", reason = "A mistake" }
    """).calculation
    bare, found = of(*rows), measured(rows, [], settings)

    assert (bare.coverage(2000), found.coverage(2000)) == (0.1, 1)
    assert state(bare, "5.D", 2000)["status"] == "partial"
    assert "industrial wastewater" in state(bare, "5.D", 2000)["note"]
    assert state(found, "5.D", 2000)["status"] == "calculated"
    told = [state(found, code, 2001) for code in ("3.C", "2.F")]
    assert [(r["notation"], r["note"]) for r in told] == [
        ("NO", "No rice"),
        ("NE", "No statistics"),
    ]
    assert "2" in found.not_estimated(2001)
    assert [problem.value for problem in statements(rows, settings).problems] == ["5.D.1"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('notation."3.Z" = { key = "NO", reason = "x" }', '"3.Z" is no CRT category'),
        ('notation."3.C" = { key = "NO" }', "reason is missing"),
        ('splice."3.A" = "whole"', "Add it to use_reported"),
        ("base_year = 1980\nyears = [1990, 2000]", "outside years"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_fix(text, words):
    with pytest.raises(StocktakeError, match=words):
        parse_settings(f'country = "NA"\n{text}')


@pytest.mark.usefixtures("without_analyses")
def test_a_held_total_without_parts_or_a_feed_held_whole_leaves_its_year_incomplete(country):
    herds = "period,species,head\n2020,pigs,1000\n2021,pigs,1000\n2022,pigs,1000\n"
    country.deliver("livestock/herds.csv", herds + "2021,sheep and goats,90000\n")
    country.deliver("fuel_sales/sales.csv", "period,product,quantity,unit\n2022,diesel,900,TJ\n")

    country.refresh()

    assert {"total_without_parts", "missing_basis"} <= {f["rule"] for f in country.failures()}
    coverage = dict(country.rows("SELECT year, coverage FROM totals"))
    assert coverage[2021] < 0.6 * coverage[2020]
    assert coverage[2022] < 0.01  # The diesel is about 67,000 t, and the pigs under 500.
