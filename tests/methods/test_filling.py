"""Filling the years that a series lacks."""

import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from stocktake.contracts.config.filling import Filling
from stocktake.methods.engine.filling import fill
from stocktake.warehouse.snapshots.calculation import activity_frame
from support import reference


def herd(year, species, value, **labels):
    row = {"feed": "livestock", "year": year, "item": species, "species": species, "name": "head"}
    if isinstance(value, str):
        return row | {"notation": value, "coverage": float(value == "NO"), "unit": "head"} | labels
    return row | {"value": value, "coverage": 1, "unit": "head"} | labels


def sold(year, value, coverage=1):
    labels = {"item": "diesel", "product": "diesel", "name": "litres", "unit": "L"}
    return {"feed": "fuel_sales", "year": year, "value": value, "coverage": coverage} | labels


def filled(rows, *choices, held=()):
    """Return the rows that filling added or changed, by year, item and other labels."""
    before = activity_frame(rows)
    after = fill(before, [Filling(**choice) for choice in choices], held)
    new = after.merge(before, how="left", indicator=True).query("_merge == 'left_only'")
    return {
        (row.year, row.item, *filter(None, (row.region, row.animal_class))): (
            row.notation or (pytest.approx(row.value), row.filled)
        )
        for row in new.itertuples()
    }


def example(quantity):
    table = pd.read_csv(reference("oracles/ipcc_small_tables/worked_examples.csv"))
    [row] = table[table["quantity"].str.startswith(quantity)].itertuples()
    pairs = (pair.strip().split("=") for pair in row.inputs.split(";"))
    return {name: list(map(float, text.split(","))) for name, text in pairs}, row.printed_answer


def test_interpolation_gives_the_worked_example():
    given, printed = example("interpolated")
    rows = filled([herd(2003, "sheep", *given["y2003"]), herd(2007, "sheep", *given["y2007"])])
    assert [year for year, _ in rows] == [2004, 2005, 2006]
    assert rows[2005, "sheep"] == (printed, "interpolated")


def test_overlap_gives_the_worked_example():
    given, ratio = example("overlap")
    early, printed = example("spliced")
    old = dict(enumerate([*early["old_2003"], *given["old_2004_2010"]], start=2003))
    rows = [sold(year, value) for year, value in enumerate(given["new_2004_2010"], start=2004)]
    choice = Filling(feed="fuel_sales", technique="overlap", driver=old)
    [spliced] = fill(activity_frame(rows), [choice]).query("filled == 'overlap'")["value"]
    assert spliced == pytest.approx(4100 * 0.9282, rel=1e-4)
    # The Guidelines round the ratio before they use it.
    assert round(spliced / 4100, 2) == ratio
    assert round(ratio * 4100) == printed


def test_only_stocks_are_interpolated_unasked_and_nothing_is_extrapolated():
    rows = [sold(2000, 10), sold(2002, 30), herd(2001, "sheep", 5)]
    assert filled(rows) == {}
    asked = filled(rows, {"feed": "fuel_sales", "technique": "interpolation"})
    assert asked == {(2001, "diesel"): (20, "interpolated")}


def test_a_herd_by_region_and_then_national_is_counted_once():
    regions = [herd(2000, "sheep", 75, region="North"), herd(2000, "sheep", 25, region="South")]
    assert filled([*regions, herd(2002, "sheep", 140)]) == {
        (2001, "sheep", "North"): (90, "interpolated"),
        (2001, "sheep", "South"): (30, "interpolated"),
    }


def test_cattle_and_then_their_kinds_are_counted_once():
    kinds = [herd(2002, "dairy_cattle", 30), herd(2002, "other_cattle", 90)]
    assert filled([herd(2000, "cattle", 80), *kinds]) == {
        (2001, "dairy_cattle"): (25, "interpolated"),
        (2001, "other_cattle"): (75, "interpolated"),
    }


def test_a_region_that_was_divided_is_not_lost():
    first = [herd(2000, "goats", 10, region="North"), herd(2000, "goats", 40, region="River")]
    parts = {"North": 20, "River East": 15, "River West": 45}
    last = [herd(2002, "goats", value, region=region) for region, value in parts.items()]
    assert [value for _, (value, _) in sorted(filled(first + last).items())] == [15, 12.5, 37.5]


@pytest.mark.parametrize(
    "later", [herd(2002, "other_cattle", 90), herd(2002, "cattle", 20, region="North")]
)
def test_censuses_that_count_different_things_give_no_estimate(later):
    assert filled([herd(2000, "cattle", 100), later]) == {(2001, "cattle"): "NE"}


def test_a_year_that_has_the_herd_under_other_labels_is_left_alone():
    classes = [herd(y, "sheep", 50, animal_class=c) for y in (2000, 2002) for c in ("ewes", "rams")]
    assert filled([*classes, herd(2001, "sheep", 100, animal_class="ewes")]) == {}
    birds = [herd(year, kind, 50) for year in (2000, 2002) for kind in ("chickens", "ducks")]
    assert filled([*birds, herd(2001, "chickens", 50), herd(2001, "other_poultry", 50)]) == {}
    assert filled([*birds, herd(2001, "poultry", 100)]) == {}


def test_kinds_that_are_counted_at_different_intervals_each_keep_their_line():
    rows = [herd(year, "chickens", 1) for year in range(2000, 2005)]
    rows += [herd(2000, "ducks", 10), herd(2002, "ducks", 30), herd(2004, "ducks", 10)]
    rows += [herd(2000, "turkeys", 100), herd(2004, "turkeys", 500)]
    assert [value for _, (value, _) in sorted(filled(rows).items())] == [20, 200, 300, 20, 400]


def test_a_missing_figure_at_either_end_is_missing_between():
    first = [herd(2000, "sheep", 10, region="North"), herd(2000, "sheep", "C", region="South")]
    last = [herd(2002, "sheep", 30, region="North"), herd(2002, "sheep", 50, region="South")]
    assert filled(first + last) == {
        (2001, "sheep", "North"): (20, "interpolated"),
        (2001, "sheep", "South"): "NE",
    }
    assert filled([herd(2000, "pigs", "NO"), herd(2002, "pigs", 8)]) == {
        (2001, "pigs"): (4, "interpolated")
    }


def test_a_blank_is_filled_only_when_asked_and_a_held_figure_never():
    rows = [herd(2000, "sheep", 10), herd(2001, "sheep", "NE"), herd(2002, "sheep", 30)]
    choice = {"feed": "livestock", "technique": "interpolation"}
    assert filled(rows) == {}
    assert len(fill(activity_frame(rows), [Filling(**choice)])) == 3
    assert filled(rows, choice) == {(2001, "sheep"): (20, "interpolated")}
    assert filled(rows, choice, held=[("livestock", 2001, "sheep")]) == {}
    assert filled(rows[::2], held=[("livestock", 2001, "")]) == {}
    assert filled(rows[::2], held=[("livestock", 2001, "goats")]) != {}


def test_filling_can_be_turned_off_for_an_item():
    rows = [herd(year, kind, 10) for year in (2000, 2002) for kind in ("sheep", "dairy_cattle")]
    choice = {"feed": "livestock", "item": "cattle", "technique": "none"}
    assert list(filled(rows, choice)) == [(2001, "sheep")]


def test_extrapolation_extends_the_trend_and_stops_at_zero():
    rows = [herd(2002, "sheep", 15), herd(2004, "sheep", 35)]
    choice = {"feed": "livestock", "technique": "extrapolation", "years": [2000, 2005]}
    assert filled(rows, choice) == {
        (2000, "sheep"): "NE",
        (2001, "sheep"): (5, "extrapolated"),
        (2003, "sheep"): (25, "interpolated"),
        (2005, "sheep"): (45, "extrapolated"),
    }


def test_a_surrogate_scales_the_nearest_figure_by_its_driver():
    rows = [herd(2002, "goats", 50), *(herd(2000 + n, "sheep", 100 * (n + 2)) for n in range(3))]
    choice = {"feed": "livestock", "item": "goats", "technique": "surrogate"}
    assert filled(rows, choice | {"driver": "livestock.sheep.head", "years": [1999, 2002]}) == {
        (1999, "goats"): "NE",
        (2000, "goats"): (25, "surrogate"),
        (2001, "goats"): (37.5, "surrogate"),
    }


def test_a_part_year_is_no_base_for_a_trend():
    choice = {"feed": "fuel_sales", "technique": "extrapolation", "years": [2002, 2002]}
    assert filled([sold(2000, 12), sold(2001, 3, 0.25)], choice) == {(2002, "diesel"): "NE"}


CENSUS = st.dictionaries(
    st.tuples(st.sampled_from(["North", "South", "East"]), st.sampled_from(["ewes", "lambs"])),
    st.integers(0, 1000),
    min_size=1,
) | st.builds(lambda head: {("", ""): head}, st.integers(0, 3000))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(CENSUS, CENSUS)
def test_a_filled_herd_is_on_the_line_between_its_censuses_or_has_no_estimate(first, last):
    rows = [
        herd(year, "sheep", value, region=region, animal_class=kind)
        for year, census in ((2000, first), (2004, last))
        for (region, kind), value in census.items()
    ]
    values = fill(activity_frame(rows)).query("year == 2001")["value"]
    on_line = 0.75 * sum(first.values()) + 0.25 * sum(last.values())
    assert values.isna().any() or math.fsum(values) == pytest.approx(on_line)
    assert values.notna().all() or first.keys() != last.keys()


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"technique": "extrapolation"}, "say how far"),
        ({"technique": "surrogate"}, "follow a driver"),
        ({"technique": "overlap", "driver": "livestock.sheep"}, "with a measure of livestock"),
        ({"technique": "none", "item": "sheeps"}, "not a known species"),
        ({"technique": "none", "years": [2001, 2000]}, "first year"),
    ],
)
def test_a_faulty_choice_is_refused(choice, words):
    with pytest.raises(ValidationError, match=words):
        Filling(feed="livestock", **choice)


def test_a_refresh_marks_what_it_fills_and_hides_nothing_that_is_held(country):
    country.settings("""
        years = [2001, 2005]
        [[filling]]
        feed = "livestock"
        item = "goats"
        technique = "surrogate"
        driver = { 2004 = 10, 2005 = 15 }
        [[filling]]
        feed = "livestock"
        technique = "interpolation"
    """)
    census = "2000,sheep,100\n2004,sheep,500\n2000,goats,20\n2002,goats,-7\n2004,goats,60\n"
    country.deliver("livestock/census.csv", "period,species,head\n" + census).refresh()
    assert country.rows(
        "SELECT year, item, value, filled FROM activity WHERE year <> 2003 ORDER BY ALL"
    ) == [
        (2001, "goats", 30, "interpolated"),
        (2001, "sheep", 200, "interpolated"),
        (2002, "goats", None, None),
        (2002, "sheep", 300, "interpolated"),
        (2004, "goats", 60, None),
        (2004, "sheep", 500, None),
        (2005, "goats", 90, "surrogate"),
    ]
    for view in ("emissions", "category_totals", "completeness", "gwp_star_analysis"):
        marks = f"SELECT DISTINCT year, filled FROM {view} WHERE filled NOT NULL ORDER BY year"
        assert dict(country.rows(marks)) == dict.fromkeys([2001, 2002, 2003], "interpolated") | {
            2005: "surrogate"
        }
    assert country.one("SELECT count(*) FROM livestock") == 4
