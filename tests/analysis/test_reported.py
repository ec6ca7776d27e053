"""Estimates made elsewhere: reading them, comparing them, and adding them to the totals."""

import re
import subprocess
import sys

import pytest

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import interpret
from stocktake.contracts.parsing.units import find_unit
from support import Country, reference

FEED = FEEDS["reported"]


def read(category, gas="CH4", unit="kt", maps=None, **labels):
    written = {"category": category, "gas": gas, **labels}
    return interpret(FEED, written, "emissions", unit, maps or {}, None)


@pytest.mark.parametrize(
    ("text", "scheme", "category", "detail"),
    [
        ("1A3bi", "", "1.A.3.b.i", ""),
        ("1A2gviii", "", "1.A.2.g.viii", ""),
        ("2B10b", "", "2.B.10", "2.B.10.b"),
        ("4A1(IV)b", "", "4.A.1", "4.A.1(IV)b"),
        ("3.I. Other carbon-containing fertilizers", "", "3.I", ""),
        ("Waste", "", "5", ""),
        ("3.A Fermentación entérica", "CRT", "3.A", ""),
        ("3.A.1. Cattle > Option A > 3.A.1.a. Dairy cattle", "", "3.A.1.a", ""),
        ("4.A Enteric Fermentation", "IPCC1996", "3.A", "IPCC1996 4.A"),
        ("4.A.3", "IPCC1996", "3.A.2", "IPCC1996 4.A.3"),
        ("6.B.1", "IPCC1996", "5.D.2", "IPCC1996 6.B.1"),
        ("1.A.3.a.i", "IPCC1996", "1.D.1.a", "IPCC1996 1.A.3.a.i"),
        ("3.B.1.a", "IPCC2006", "4.A.1", "IPCC2006 3.B.1.a"),
        ("4A1", "IPCC2006", "5.A.1", "IPCC2006 4.A.1"),
        ("1.B.2.a.i", "IPCC2006", "1.B.2.c.i.1", "IPCC2006 1.B.2.a.i"),
        ("1.B.2.a.i", "", "1.B.2.a.i", ""),
    ],
)
def test_a_code_is_brought_to_the_crt(text, scheme, category, detail):
    series, fault = read(text, scheme=scheme)
    assert (series.labels["category"], series.labels["detail"], fault) == (category, detail, None)


@pytest.mark.parametrize(
    ("text", "scheme"),
    [
        ("4.A Enteric Fermentation", ""),
        ("5. Land-Use Change and Forestry", ""),
        ("6.B", ""),
        ("Cement works", ""),
        ("3", "IPCC2006"),
    ],
)
def test_a_code_of_another_scheme_or_of_two_sectors_is_held(text, scheme):
    _, fault = read(text, scheme=scheme)
    assert fault.rule == "unknown_label"
    assert "scheme" in fault.fix


@pytest.mark.parametrize(
    "text",
    ["Total (net emissions)", "1.A(b). Crude oil", "5.F.1", "1.A.1 > Liquid fuels", "3.B(a). CH4"],
)
def test_what_would_count_twice_is_skipped_with_a_reason(text):
    assert read(text)[0].skip


@pytest.mark.parametrize(
    ("gas", "unit", "gwp", "result"),
    [
        ("CH₄", "Gg", "", ("tonnes", 1000)),
        ("Carbon Dioxide as Carbon", "kilotonne", "", ("carbon_tonnes", 1000)),
        ("CO2", "Mt C", "", ("carbon_tonnes", 1e6)),
        ("CO2", "ktCO2e", "", ("co2e_tonnes", 1000)),
        ("N2O", "kt CO₂-e (AR5)", "", ("co2e_tonnes", 1000)),
        ("HFCs", "million tonnes CO2 equivalent", "AR4", ("co2e_tonnes", 1e6)),
        ("Total GHGs in CO2 Eq.", "kilotonne", "AR5", ("co2e_tonnes", 1000)),
        ("CH4", "kt CO2e", "", "missing_gwp"),
        ("CH4", "kt CO2", "", "missing_gwp"),
        ("CH4", "kt C", "", "wrong_unit"),
        ("HFCs", "kt", "AR5", "wrong_unit"),
        ("N2O", "kt N2O-N", "", "unknown_unit"),
    ],
)
def test_the_gas_and_the_unit_say_together_what_a_mass_is_of(gas, unit, gwp, result):
    series, fault = read("2", gas, unit, **({"gwp": gwp} if gwp else {}))
    assert (fault.rule if fault else (series.measure, series.factor)) == result


def test_a_title_that_says_co2_equivalent_apart_from_its_unit_is_heeded():
    assert find_unit("CO2-equivalent emissions by sector (kt)", FEED) == "kt CO2e"
    assert find_unit("Methane emissions (kt)", FEED) == "kt"


def test_the_tables_of_old_codes_are_loaded_only_for_old_codes():
    script = (
        "import sys; from stocktake.contracts.parsing.labels import known; "
        "sys.exit(known('category', '3A2') != '3.A.2' or 'climate_categories' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


OFFICIAL = """
    period,category,gas,emissions,unit,gwp
    2020,Total,All gases,9999,t CO2e,AR4
    2020,1.D.1.a,CO2,500,t,
    2020,2,CO2,300,t C,
    2020,2.A.1,CO2,240,t C,
    2020,2.F.1,HFCs,70,t CO2e,AR4
    2020,2.F.1,All gases,70,t CO2e,AR4
    2020,3.A,CH4,325,t CO2e,AR4
    2020,3.A.2,CH4,200,t CO2e,AR4
    2020,3.A.3,CH4,125,t CO2e,AR4
    2020,3.B,CH4,1,t,
    2020,3.C,CH4,NO,t,
    2020,4,CO2,-400,t,
    2020,5.A,All gases,90,t CO2e,AR5
"""


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """A country with 1,000 sheep, refreshed before and after it asks for the reported figures."""
    country = Country(tmp_path_factory.mktemp("both"))
    country.write("parameters/own.csv", "name,item,value,unit,source\n" + SHEEP)
    country.deliver("livestock/census.csv", "period,species,head\n2020,sheep,1000\n")
    country.deliver("reported/official.csv", OFFICIAL).refresh()
    country.apart = country.rows("SELECT DISTINCT method = 'reported' FROM emissions")
    country.compared = country.rows(COMPARED)
    country.settings('use_reported = ["2", "3", "4", "5", "6"]').refresh()
    return country


MANURE = "SELECT sum(co2e_tonnes) FROM emissions WHERE category = '3.B.2' AND gas = 'CH4'"
COMPARED = "FROM comparison ORDER BY ALL"
SHEEP = "enteric_factor,sheep,10,kg/head/yr,Made up\n"


def test_the_view_adds_no_parent_to_its_child_and_no_memo_item(both):
    assert both.failures() == []
    query = "SELECT category, gas, tonnes, co2e_tonnes, gwp FROM reported ORDER BY ALL"
    assert both.rows(query) == [
        ("2", "CO2", 220, 220, "AR5"),
        ("2.A.1", "CO2", 880, 880, "AR5"),
        ("2.F.1", "HFCs", None, 70, "AR4"),
        ("3.A.2", "CH4", 8, 224, "AR5"),
        ("3.A.3", "CH4", 5, 140, "AR5"),
        ("3.B", "CH4", 1, 28, "AR5"),
        ("3.C", "CH4", None, None, "AR5"),
        ("4", "CO2", -400, -400, "AR5"),
        ("5.A", "all_gases", None, 90, "AR5"),
    ]
    assert both.rows("SELECT category, tonnes FROM reported_memo_items") == [("1.D.1.a", 500)]


def test_they_enter_the_totals_only_where_asked_and_less_what_is_calculated(both):
    assert both.apart == [(False,)]
    query = "SELECT category, gas, co2e_tonnes FROM emissions WHERE method = 'reported'"
    assert sorted(both.rows(query)) == [
        ("2", "CO2", 220),
        ("2.A.1", "CO2", 880),
        ("2.F.1", "HFCs as CO2e", 70),
        ("3.A.3", "CH4", 140),
        ("3.B", "CH4", pytest.approx(28 - both.one(MANURE))),
        ("3.C", "CH4", None),
        ("4", "CO2", -400),
        ("5.A", "all_gases as CO2e", 90),
    ]
    warnings = [each for each in both.failures("warning") if "reported" in each["rule"]]
    assert {(each["rule"], each["value"]) for each in warnings} == {
        ("nothing_reported", "6"),
        ("reported_gwp", "HFCs, AR4"),
        ("reported_not_counted", None),
        ("reported_overlaps", "3.B"),
    }


def test_the_comparison_is_of_like_with_like_and_its_sums_are_right(both):
    rows = both.rows("""
        SELECT category, calculated_co2e_tonnes, reported_co2e_tonnes, difference_pct
        FROM comparison WHERE gas = 'CH4'
    """)
    assert rows[:2] == [("3.A.2", 280, 224, 25), ("3.A.3", None, 140, None)]
    assert [(row[0], row[1] > 0, row[2]) for row in rows[2:]] == [("3.B", True, 28)]
    ours, theirs = both.rows(
        "SELECT sum(calculated_co2e_tonnes), sum(reported_co2e_tonnes) FROM comparison"
    )[0]
    assert both.rows(COMPARED) == both.compared
    assert theirs == pytest.approx(both.one("SELECT sum(co2e_tonnes) FROM reported"))
    own = "SELECT sum(co2e_tonnes) FROM emissions WHERE method <> 'reported'"
    assert ours == pytest.approx(both.one(own))


def test_every_main_category_has_a_figure_or_a_key(both):
    rows = both.rows("SELECT category, co2e_tonnes, notation, status FROM completeness")
    assert all((figure is None) != (key is None) for _, figure, key, _ in rows)
    states = {code: tuple(state) for code, *state in rows}
    assert states["1.A.1"] == (None, "NE", "no data")
    assert states["1.C"] == (None, "NE", "not calculated")
    assert states["3.A"] == (420, None, "calculated")
    assert states["3.C"] == (None, "NO", "reported")
    assert (states["4"][0], states["4.B"][1]) == (-400, "IE")
    total = pytest.approx(both.one("SELECT co2e_tonnes FROM totals"))
    assert sum(figure or 0 for _, figure, _, _ in rows) == total
    assert both.one("SELECT sum(co2e_tonnes) FROM category_totals WHERE level = 1") == total
    scope = both.rows("SELECT DISTINCT is_partial, missing_categories FROM key_categories")
    assert scope == [(True, "1, 3.E, 3.F, 3.G, 3.H, 3.I, 3.J, 5.B, 5.C, 5.D, 5.E, 6")]


REAL = {
    "uk-naei-by-source-and-activity-1990-2023.csv": (
        """
        columns = { category = "NFR/CRT Group", detail = ["Source", "Activity"] }
        constants = { gwp = "AR5" }
        keep = { period = 2018 }
        labels.category = { "non-IPCC" = "skip" }
        """,
        {
            ("3.A", "CH4", "tonnes"): 849.107,
            ("3.B", "CH4", "tonnes"): 151.926,
            ("1.A.3.b", "CO2", "tonnes * 12 / 44"): 30993.814,
            ("5.D.1", "CH4", "tonnes"): 28.714,
            ("5.D.2", "CH4", "tonnes"): 44.386,
        },
    ),
    "nz-mfe-inventory-1990-2023.xlsx": (
        """
        sheets = ["CO2", "CH4"]
        header_rows = 11
        columns = { category = "Category name" }
        units = { emissions = "kt CO2e" }
        constants = { gwp = "AR5" }
        keep = { period = 2019 }
        """,
        {
            ("3.A", "CH4", "co2e_tonnes"): 33214.848,
            ("1.A.3.b", "CO2", "co2e_tonnes"): 13005.644,
            ("5.D.1", "CH4", "co2e_tonnes"): 183.036,
            ("", "CH4", "co2e_tonnes"): 38722.645,  # The sheet's own net total.
        },
    ),
    "world-unfccc-non-annex-one.csv": (
        """
        columns = { category = "Category" }
        constants = { scheme = "IPCC1996", gwp = "SAR" }
        keep = { Party = "Brazil", period = 2016 }
        rows = "repeated"
        labels.category = { Aviation = "1.D.1.a", Marine = "1.D.1.b" }
        """,
        {
            ("3.A", "CH4", "tonnes"): 11822.9,
            ("5.D", "CH4", "tonnes"): 1371.4,
            ("", "CH4", "tonnes"): 17268.9,  # The file's own total with land use.
        },
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_a_real_inventory_gives_its_control_values(country, name):
    settings, controls = REAL[name]
    content = reference(f"real/reported/{name}").read_bytes()
    country.settings("[sources.reported]\n" + settings).deliver(f"reported/{name}", content)
    year = re.search(r"period = (\d+)", settings)[1]
    country.deliver("livestock/made-up.csv", f"period,species,head\n{year},sheep,1000000\n")
    country.refresh()
    assert country.failures() == []
    for each in country.failures("warning"):  # Among thousands of rows, one is near a sum.
        assert (
            each["rule"] in ("unconfirmed_reading", "reported_not_counted")
            or "may be chance" in each["message"]
        )
    beside = "FROM comparison WHERE category ^@ '3.A' AND gas = 'CH4'"
    for side, view in (("calculated", "emissions"), ("reported", "reported")):
        own = country.one(f"SELECT sum(co2e_tonnes) FROM {view} WHERE category ^@ '3.A'")
        assert country.one(f"SELECT sum({side}_co2e_tonnes) {beside}") == pytest.approx(own)
    assert country.one(f"SELECT count(difference_pct) {beside}") == 1
    for (code, gas, measure), kilotonnes in controls.items():
        query = (
            f"SELECT sum({measure}) FROM reported WHERE category ^@ '{code}' AND gas LIKE '{gas}'"
        )
        assert country.one(query) / 1000 == pytest.approx(kilotonnes, abs=0.00051), code
