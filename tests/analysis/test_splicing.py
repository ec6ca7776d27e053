"""Reported figures beside calculated ones, and what the views say of a spliced series. Made up."""

import pandas as pd
import pytest
from calculating import activity, loaded, own_rows, run, select
from handing_on import hand_on
from pytest import approx

from stocktake.analysis import tiers
from stocktake.analysis.explain.tracing import Figure, explain
from stocktake.cli import main
from stocktake.methods import inventory
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.engine.registry import all_methods, all_parameters
from stocktake.methods.inventory import calculate
from stocktake.methods.reported.deferring import FIRST_METHODS
from stocktake.pipeline.releases import release
from stocktake.warehouse.snapshots import baseline
from support import Country

pytestmark = pytest.mark.slow

FACTOR = own_rows(("enteric_factor", "sheep", 10, "kg/head/yr"))


def both(reported):
    """Return 1,000 sheep, which give 10 t of enteric CH4, and some reported figures."""
    figures = [
        {"category": code, "gas": "CH4", "tonnes": tonnes} for code, tonnes in reported.items()
    ]
    herd = activity("livestock", {"species": "sheep", "head": 1000})
    frame = pd.concat([herd, activity("reported", *figures)], ignore_index=True)
    return frame.fillna({name: "" for name in frame if name != "value"})


@pytest.mark.parametrize(
    ("reported", "choice", "items", "warned"),
    [
        ({"3.A": 50}, None, {"sheep": 10, "remainder": 40}, True),
        ({"3.A": 50}, "remainder", {"sheep": 10, "remainder": 40}, False),
        ({"3.A": 50}, "whole", {"reported": 50}, False),
        ({"3.A": 50}, "calculated", {"sheep": 10}, False),
        ({"3.A": 50}, "add", {"sheep": 10, "added": 50}, False),
        ({"3.A": 8}, None, {"sheep": 10}, True),
        ({"3.A.2": 12}, None, {"sheep": 10}, True),
        ({"3.A.2": 30}, None, {"sheep": 10, "remainder": 20}, True),
        ({"3.A.2": 9, "3.A": 5}, None, {"sheep": 10, "remainder": 5}, False),
    ],
)
def test_what_counts_where_both_have_a_figure(reported, choice, items, warned):
    splice = {"3.A": choice} if choice else {}
    results = run(both(reported), FACTOR, use_reported=["3.A"], splice=splice)

    rows = results.emissions[results.emissions["category"].str.startswith("3.A")]
    assert rows.groupby("item")["tonnes"].sum(min_count=1).dropna().to_dict() == approx(items)
    assert ("reported_overlaps" in [problem.rule for problem in results.problems]) == warned
    assert select(rows, item="sheep")["notation"].item() == ("IE" if choice == "whole" else "")


@pytest.mark.parametrize(
    ("reported", "splice", "items", "waits"),
    [
        ({"3.A.2": 12}, {}, {"reported": 12}, True),
        ({"3.A": 8}, {}, {"reported": 8}, True),
        ({"3.A.2": 12}, {"3.A": "calculated"}, {"sheep": 10}, False),
        ({"3": 50}, {"3.A": "calculated"}, {"sheep": 10}, False),
        ({"3.A.2": 0}, {}, {"sheep": 10}, False),
        ({"3.A.1": 7}, {}, {"sheep": 10, "reported": 7}, False),
    ],
)
def test_an_estimate_counts_until_a_new_method_is_chosen(
    monkeypatch, reported, splice, items, waits
):
    monkeypatch.setattr(inventory, "FIRST_METHODS", FIRST_METHODS - {"enteric_tier1"})
    results = run(both(reported), FACTOR, use_reported=["3"], splice=splice)

    rows = results.emissions[results.emissions["category"].str.startswith("3.A")]
    assert rows.groupby("item")["tonnes"].sum(min_count=1).dropna().to_dict() == approx(items)
    warnings = [each.message for each in results.problems if each.rule == "method_not_chosen"]
    assert ["280 t CO2e is calculated" in each for each in warnings] == [True] * waits


def test_a_new_method_does_not_wait_for_an_estimate_that_is_already_replaced():
    sold = {"natural_gas": 2e6, "fuel_oil": 1e7}
    sales = [{"product": name, "channel": "industry", "kilograms": kg} for name, kg in sold.items()]
    made = {"product": "ammonia", "process": "steam_reforming", "tonnes": 1000}
    estimate = {"category": "1.A.2.c", "gas": "CO2", "tonnes": 33_000}
    feeds = {"fuel_sales": sales, "production": [made], "reported": [estimate]}
    frame = pd.concat([activity(feed, *rows) for feed, rows in feeds.items()], ignore_index=True)
    frame = frame.fillna({name: "" for name in frame if name != "value"})
    shares = "".join(f"sector_share,{name},1.A.2.c,1,fraction,Made up\n" for name in sold)
    own = f"name,item,category,value,unit,source\n{shares}"

    alone, beside = run(frame, own), run(frame, own, use_reported=["1.A.2"])

    assert select(beside.emissions, item="natural_gas", gas="CO2")["tonnes"].item() > 3000
    assert beside.totals == approx(alone.totals)
    assert "method_not_chosen" not in [each.rule for each in beside.problems]


def test_the_first_methods_are_those_of_the_first_release():
    emitting = {name for name in baseline.METHODS if all_methods()[name].emissions}
    assert emitting - {"reported"} == FIRST_METHODS


def test_a_snapshot_from_before_remainders_is_recomputed_without_them():
    parameters, _, settings = loaded(FACTOR, use_reported=["3"])
    scopes = {n: s for n, s in pinned(settings).scopes.items() if n != "reported_remainder"}
    then = pinned(settings).model_copy(update={"scopes": scopes})

    assert set(calculate(both({"3.A": 50}), parameters, then).emissions["item"]) == {"sheep"}


def test_the_factors_that_raise_a_tier_exist():
    assert all_parameters().keys() >= tiers.EMISSION_FACTORS


SETTINGS = """
    years = [2009, 2013]
    use_reported = ["3"]
    [sources.survey]
    feed = "fuel_sales"
"""
OWN = """
    name,item,value,unit,source,from_year,low,high
    co2_factor,diesel,73000,kg/TJ,Made-up fuel study,2011,72000,74000
    co2_factor,petrol,69300,kg/TJ,"2006 IPCC Guidelines, Table 1.4",,69000,69600
    n2o_factor,diesel,4,kg/TJ,Made-up engine tests,,1,200
"""


def sales(*years):
    rows = [
        f"{y},{name},road,{tj},TJ,net"
        for y in years
        for name, tj in (("diesel", 300), ("petrol", 100))
    ]
    return "\n".join(["period,product,channel,quantity,unit,basis", *rows, ""])


@pytest.fixture(scope="module")
def spliced(tmp_path_factory):
    """An earlier inventory to 2010, sheep in 2010 and 2011, and fuel for 2012 after a release."""
    land = Country(tmp_path_factory.mktemp("spliced"), SETTINGS).write("parameters/own.csv", OWN)
    earlier = "".join(f"{y},3,all gases,30,kt CO2e,AR5\n" for y in (2009, 2010))
    land.deliver("reported/a.csv", f"period,category,gas,emissions,unit,gwp\n{earlier}")
    herds = "2010,sheep,20000\n2011,sheep,20000\n1985,goats,some\n"
    land.deliver("livestock/a.csv", f"period,species,head\n{herds}")
    land.deliver("fuel_sales/a.csv", sales(2009, 2010) + "2010,bitumen,,9,t,\n")
    land.deliver("survey/a.csv", sales(2011)).refresh()
    land.released = release(land.folder, "First", "steward", "A test")
    land.deliver("survey/b.csv", sales(2012)).refresh()
    return land


def test_the_views_keep_the_remainder_and_give_no_trend_to_a_year_without_it(spliced):
    farming = "SELECT year, sum(co2e_tonnes) FROM emissions WHERE category ^@ '3' GROUP BY 1"
    assert dict(spliced.rows(farming))[2010] == approx(30_000)
    assert spliced.rows("SELECT year, is_complete FROM totals") == [
        *((2009, True), (2010, True), (2011, False), (2012, False))
    ]
    trends = spliced.rows("SELECT trend_pct, trend_note FROM uncertainty_totals WHERE year > 2009")
    assert trends[0] == (approx(0, abs=1e-9), None)
    assert trends[1][0] is None and "2011 lacks about 4" in trends[1][1]
    assert spliced.rows("SELECT DISTINCT base_year, year FROM key_categories") == [(2009, 2010)]
    assert any("2011 is incomplete" in text for text in spliced.released.objections)
    tree = explain(spliced.folder, Figure(2010, "3", item="remainder")).tree
    assert "calculated_co2e" in [node.name for _, node in tree.walk()]


def test_each_kind_of_break_is_warned_of(spliced):
    found = [f for f in spliced.failures("warning") if f["rule"] == "series_break"]

    assert {(each["field"], each["value"]) for each in found} == {
        ("method", "2009, 2010, True"),
        ("factor", "co2_factor, 2010, 2011"),
        ("source", "fuel_sales, 2011, fuel_sales, survey"),
    }


def test_an_error_outside_the_years_leaves_the_snapshot_clean(spliced):
    assert [each["value"] for each in spliced.failures()] == ["some"]
    assert spliced.one("SELECT status FROM snapshots WHERE is_latest") == "clean"


def test_the_report_and_the_workbook_say_no_more_than_the_views(spliced, capsys, tmp_path):
    report, book = hand_on(spliced)

    assert "New, and so not recalculated: 2012" in report and "Changes" not in book
    assert "A break in the series" in report and "n2o factor (diesel), gives" in report
    rows = {row[0]: row for row in book["Total and trend"].iter_rows(5, values_only=True)}
    sides = "SELECT below_pct, above_pct FROM uncertainty_totals WHERE year = 2010"
    [(below, above)] = spliced.rows(sides)
    assert rows[2010][3:5] == approx((below, above)) and above > 5 * below
    assert f"−{below:.1f}% to +{above:.1f}%" in report
    assert rows[2011][6] is None and "No trend" in rows[2011][-1]
    path = tmp_path / "2011.html"
    assert main(["-w", str(spliced.path), "report", "--year", "2011", "-o", str(path)]) == 0
    later = path.read_text(encoding="utf-8")
    assert "No trend." in later and "Tier 1 24%, Tier 2 76%" in later
    diesel = "FROM implied_factors WHERE year = 2011 AND item = 'diesel' AND gas = 'CO2'"
    assert spliced.one(f"SELECT implied_factor {diesel}") == approx(73_000)
