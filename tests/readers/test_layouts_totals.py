"""Nested labels, and totals that do not say so."""

import cProfile
import pstats
import random

import pytest
from layouts import figures, read

from stocktake.contracts.config.layout import RecordedLayout


@pytest.mark.parametrize(
    "text",
    [
        "Species,2020\nPigs,1000\n  Breeding,90\n    Sows,80\nSheep,50\n  Breeding,20",
        "Species,,,2020\nPigs,,,1000\n,Breeding,,90\n,,Sows,80\nSheep,,,50\n,Breeding,,20",
        "Species,2020\nPigs,1000\n- Breeding,90\n-- Sows,80\nSheep,50\n- Breeding,20",
    ],
)
def test_a_nested_label_is_its_path(tmp_path, text):
    assert list(figures(read(tmp_path, text, "livestock"), "species")) == [
        "Pigs",
        "Pigs > Breeding",
        "Pigs > Breeding > Sows",
        "Sheep",
        "Sheep > Breeding",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Species,2020\nPigs,1000\nof which sows,90\nSheep,5",
        "Species,2020\nPigs,1000\nof which:,\n  sows,90\nSheep,5",
        "Year,Pigs,of which sows,Sheep\n2020,1000,90,5",
    ],
)
def test_of_which_stands_under_the_row_before(tmp_path, text):
    found = figures(read(tmp_path, text, "livestock"), "species")
    assert found == {"Pigs": 1000, "Pigs > of which sows": 90, "Sheep": 5}


def test_a_tree_may_be_indented_as_a_whole(tmp_path):
    text = "Sheep\nRegion,2020\n  Up,9\n    Aby,4\n    Dee,5\nLow,7\n    Bee,2\n  Far,5\n    Cey,1"
    assert list(figures(read(tmp_path, text, "livestock"), "region")) == [
        *("Up", "Up > Aby", "Up > Dee", "Low", "Low > Bee", "Far", "Far > Cey")
    ]


REGIONS = """Sheep\nRegion,2020,2021\nAby,1234,1307\nBee,2871,2790\nUpland,4105,4097
        Cey,777,803\nDee,1561,1499\nLowland,2338,2302\nRuritania,6443,6399"""


def test_totals_are_found_by_their_sums(tmp_path):
    text = REGIONS.replace("Upland", "Total Upland").replace("Lowland", "Total Lowland")
    found = read(tmp_path, text, "livestock")
    assert {region for region, _ in figures(found, "region", "period")} == {
        *("Total", "Total Upland", "Total Upland > Aby", "Total Upland > Bee"),
        *("Total Lowland", "Total Lowland > Cey", "Total Lowland > Dee"),
    }
    assert '"Ruritania"' in found.notes[0]


def test_round_numbers_that_happen_to_add_up_are_no_total(tmp_path):
    text = "Sheep\nRegion,2020,2021\nA,100,1234\nB,200,2468\nC,300,3702"
    assert {r for r, _ in figures(read(tmp_path, text, "livestock"), "region", "period")} == set(
        "ABC"
    )


def test_nesting_can_be_set_or_turned_off(tmp_path):
    off = read(tmp_path, REGIONS, "livestock", nesting=False)
    assert {cell["region"] for cell in off.cells} >= {"Aby", "Ruritania"}
    text = "Sheep\nRegion,2020\nAby,1\nUpland,3\nAll of it,9"
    on = read(tmp_path, text, "livestock", nesting={"Upland": "of which Aby", "All of it": "*"})
    assert list(figures(on, "region")) == ["Upland > of which Aby", "Upland", "Total"]


def test_only_one_of_several_geographic_levels_is_read(tmp_path):
    text = (
        "Sheep\nLevel,Region,2020\nN,Land,7000\nP,Up,4000\nP,Low,3000\nD,A,1500\nD,B,2500\nD,C,3000"
    )
    found = read(tmp_path, text, "livestock")
    assert figures(found, "region") == {"A": 1500, "B": 2500, "C": 3000}
    assert found.skipped == {"left out by keep.Level": 3}


LEVELS = """Sheep\nLevel,Status,Region,2020\nN,Final,Land,7000\nP,Final,Up,4000\nP,Final,Low,3000
        D,Final,A,1500\nD,Final,B,2500\nD,Final,C,3000\nN,Draft,Land,6000"""


@pytest.mark.parametrize(
    ("keep", "regions"),
    [
        ({"Status": "Final"}, ["A", "B", "C"]),
        ({"Status": "Final", "Level": "P"}, ["Up", "Low"]),
        ({"region": ["Up", "Low"]}, ["Up", "Low"]),
    ],
)
def test_one_geographic_level_is_read_of_the_rows_that_are_kept(tmp_path, keep, regions):
    assert list(figures(read(tmp_path, LEVELS, "livestock", keep=keep), "region")) == regions


def test_a_recorded_layout_keeps_its_levels_and_is_warned_of(tmp_path):
    recorded = {"keep": {"Status": "Final"}, "header_rows": 2, "across": "period"}
    found = read(tmp_path, LEVELS, "livestock", RecordedLayout, **recorded)
    assert len(found.cells) == 6
    assert 'Add "Level" = "D" to keep' in found.notes[0]


def states(count):
    """Return a table in which each state's first county is the sum of its other three."""
    draw, lines = random.Random(count), ["State,County,Year,Sheep"]
    for state in range(count):
        for year in (2020, 2021, 2022):
            parts = [draw.randrange(10_000, 99_999) for _ in range(3)]
            for county, head in zip("WXYZ", [sum(parts), *parts], strict=True):
                lines.append(f"S{state},{county}{state},{year},{head}")
    return "\n".join(lines)


def test_a_total_is_found_under_each_parent(tmp_path):
    assert {cell["region"] for cell in read(tmp_path, states(2), "livestock").cells} == {
        f"S{n} > W{n}{part}" for n in (0, 1) for part in ("", *(f" > {c}{n}" for c in "XYZ"))
    }


def test_the_search_for_totals_grows_in_step_with_the_rows(tmp_path):
    def calls(count):
        with cProfile.Profile() as profile:
            read(tmp_path, states(count), "livestock")
        return pstats.Stats(profile).total_calls

    calls(2)  # Loads the vocabularies.
    assert calls(200) < 5 * calls(50)


@pytest.mark.parametrize("years", [4, 30])
def test_towns_that_grow_alike_are_not_taken_for_their_neighbours_totals(tmp_path, years):
    draw = random.Random(years)
    towns = {f"Town {n}": draw.lognormvariate(9.4, 1.15) for n in range(300)}
    lines = [
        f"{1990 + year},{name},{round(size * 1.011**year)}"
        for year in range(years)
        for name, size in towns.items()
    ]

    found = read(tmp_path, "\n".join(["period,region,people", *lines]), "population")

    assert {region for region, _ in figures(found, "region", "period")} == set(towns)
