"""Totals that are a little off, summaries under other headings, and totals that contradict.

All figures here are made up.
"""

import pytest
from counting import counted
from layouts import figures, read, refusal, workbook

from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.errors import Doubted, Unreadable
from stocktake.readers.layouts.detect import thresholds

REGIONS = "Aby,12342\nBee,28713\nCey,7771\nDee,15614"  # 64,440 in all.


def count(folder, rows, header="Region,2020"):
    (path := folder / "census.csv").write_text(f"Sheep\n{header}\n{rows}")
    return counted(path, 2020)


@pytest.mark.parametrize(
    "rows",
    [
        f"Heel het land,63900\n{REGIONS}",
        f"{REGIONS}\n全国,65410",
        "North,63900\n" + "\n".join(f"  {r}" for r in REGIONS.split("\n")),
        f"{REGIONS}\nTotal North,63900",
    ],
)
def test_a_total_that_is_a_little_off_disagrees(tmp_path, rows):
    total, _, errors = count(tmp_path, rows)
    assert (total, errors) == (64_440, ["total_disagrees"])


def test_a_blank_label_just_below_the_sum_is_not_added(tmp_path):
    total, _, errors = count(tmp_path, f"{REGIONS}\n,63900")
    assert (total, len(errors)) == (64_440, 1)


def test_what_may_be_a_total_or_a_large_region_is_warned_of(tmp_path):
    rows = f"Capital,59311\n{REGIONS}"
    total, [note], _ = count(tmp_path, rows)
    assert total == 64_440 + 59_311
    assert '"Capital" are close to the sums' in note
    text = f"Sheep\nRegion,2020\n{rows}"
    assert read(tmp_path, text, "livestock", nesting={"Capital": []}).notes == []


def test_a_large_region_stays_one_where_the_stated_total_includes_it(tmp_path):
    assert count(tmp_path, f"Capital,64399\n{REGIONS}\nTotal,128839") == (128_839, [], [])


def test_subtotals_of_one_name_are_placed_even_if_their_parts_are_partial(tmp_path):
    text = """Sheep\nRegion,District,2020\nUp,Aby,120\nUp,Bee,280\nSub Total,,610\nLow,Cey,70
        Low,Dee,150\nSub Total,,400"""
    found = figures(read(tmp_path, text, "livestock"), "region")
    assert (found["Up > Sub Total"], found["Low > Sub Total"]) == (610, 400)


def test_a_total_of_plants_is_found_though_each_has_its_own_treatment(tmp_path):
    text = """period,plant,treatment,volume_m3,bod_mg_l\n2020,Aby,lagoon,12342,210
        2020,Bee,activated sludge,28713,305\n2020,Cey,lagoon,7771,190\n2020,Kaikki,,48826,260"""
    assert {cell["plant"] for cell in read(tmp_path, text, "wastewater").cells} == {
        *("Aby", "Bee", "Cey", "Total")
    }


@pytest.mark.parametrize(
    "rows",
    [
        f"{REGIONS}\nUpland,41055\nLowland,23385",
        f"Riket,64440\nUrban,11055\nRural,53385\n{REGIONS}",
        f"Total,64440\nUrban,11055\nRural,53385\nI,20113\nII,28713\nIII,15614\n{REGIONS}",
    ],
)
def test_only_the_finest_of_several_lists_of_the_whole_is_read(tmp_path, rows):
    total, notes, errors = count(tmp_path, rows)
    assert (total, errors) == (64_440, [])
    assert "add up to the same as the other rows" in notes[0]


def test_a_total_is_found_though_one_of_two_years_is_mistyped(tmp_path):
    rows = "Koko maa,48826,4913\nAby,12342,13077\nBee,28713,27904\nCey,7771,8032"
    total, _, errors = count(tmp_path, rows, "Region,2019,2020")
    assert (total, errors) == (49_013, ["total_disagrees"])


def test_a_subtotal_makes_up_for_its_own_suppressed_part(tmp_path):
    rows = "Aby,12342\nBee,C\nEff,1000\nSubtotal,41055\nCey,7771\nDee,15614\nSubtotal,23385"
    assert count(tmp_path, rows) == (64_440, [], [])


@pytest.mark.parametrize("head", [lambda n: 12_345, lambda n: 40_000_000 + n**3])
def test_regions_that_are_alike_are_no_totals_of_one_another(tmp_path, head):
    rows = "\n".join(f"County {n},{head(n)}" for n in range(9))
    assert count(tmp_path, rows) == (sum(map(head, range(9))), [], [])


def test_no_nesting_can_go_round_or_too_deep(tmp_path):
    circle = {"Aby": ["Bee"], "Bee": ["Cey"], "Cey": ["Aby"]}
    text = "Sheep\nRegion,2020\nAby,5\nBee,5\nCey,5"
    assert len(read(tmp_path, text, "livestock", nesting=circle).cells) == 3
    path = " > ".join(f"R{n}" for n in range(1100))
    text = f"Sheep\nRegion,2020\n{path} > A,5\n{path} > B,7\nC,3"
    assert len(read(tmp_path, text, "livestock").cells) == 3


def sheep(*rows, stub="Region", title="Sheep"):
    return [[title], [stub, 2020, 2021], *rows]


NORTH = [["Aby", 12342, 13077], ["Bee", 28713, 27904]]
SOUTH = [["Cey", 7771, 8032], ["Dee", 15614, 14990]]
ZONES = [["Zone I", 41055, 40981], ["Zone II", 23385, 23022]]


@pytest.mark.parametrize(
    "summary",
    [
        sheep(*ZONES, stub="Province"),
        sheep(["I", 41.1, 41.0], ["II", 23.4, 23.0], title="Sheep (thousand head)"),
        sheep(["Hills", 30117, 31209], ["Plains", 34323, 32794], stub="Province"),
        sheep(["Whole Kingdom", 65010, 64720], stub="Province"),
    ],
)
def test_a_summary_is_known_by_its_figures(tmp_path, summary):
    book = workbook({"S": summary, "T1": sheep(*NORTH), "T2": sheep(*SOUTH)})
    found = read(tmp_path, book, "livestock")
    assert {cell["region"] for cell in found.cells} == {"Aby", "Bee", "Cey", "Dee"}
    assert 'sheet "S" are those of' in found.notes[0]
    assert len(read(tmp_path, book, "livestock", nesting={"S": []}).cells) > 8


def test_a_summary_gives_the_years_that_only_it_has(tmp_path):
    longer = [["Sheep"], ["Province", 2019, 2020, 2021], ["Zone I", 39001, 41055, 40981]]
    found = read(tmp_path, workbook({"S": longer, "T1": sheep(*NORTH)}), "livestock")
    assert sum(cell["value"] for cell in found.cells) == 39001 + 41055 + 40981


def test_a_national_sheet_is_no_region_beside_the_regions_sheets(tmp_path):
    herds = {"Koko maa": (41055, 40981), "North": (12342, 13077), "South": (28713, 27904)}
    book = workbook({name: [["Year", "Sheep", "Goats"], [2020, *n]] for name, n in herds.items()})
    found = read(tmp_path, book, "livestock")
    assert {cell["region"] for cell in found.cells} == {"North", "South"}
    assert 'The tables "North", "South" were read as regions' in found.notes[-1]


def test_a_summary_with_figures_of_its_own_needs_a_choice(tmp_path):
    summary = sheep(*ZONES, ["Zone III", 9118, 9245], stub="Province")
    book = workbook({"S": summary, "T1": sheep(*NORTH), "T2": sheep(*SOUTH)})
    assert "neither be added to them nor left out" in refusal(tmp_path, book, "livestock")


def test_a_summary_of_a_streamed_sheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(thresholds, "WHOLE_ROWS", 5)
    book = workbook({"S": sheep(["Zone I", 64440, 64003]), "T1": sheep(*NORTH, *SOUTH)})
    assert 'sheet "S" are those of sheet "T1"' in refusal(tmp_path, book, "livestock")


YEARS = "Sheep\nRegion,2020,2021\nTotal,{},{}\nAby,1234,1307\nBee,2871,2790\nCey,777,803"
MONTHS = "".join(f"2020-{month:02},Diesel,{month * 7}\n" for month in range(1, 13))


@pytest.mark.parametrize(
    ("text", "feed", "words"),
    [
        (YEARS.format(2441, 2450), "livestock", "is 2,441, but .* add up to 4,882.*read twice"),
        (YEARS.format(3811, 3990), "livestock", "2 of the 2 totals.*parts of others"),
        (YEARS.format(4882000, 4900000), "livestock", "different units"),
        (f"Month,Fuel,Sales (t)\n{MONTHS}2020,Diesel,273", "fuel_sales", "add up to 546"),
    ],
)
def test_totals_that_contradict_the_reading_hold_it(tmp_path, text, feed, words):
    with pytest.raises(Unreadable, match=words) as caught:
        read(tmp_path, text, feed)
    assert caught.value.rule == "totals_contradict"
    assert read(tmp_path, text, feed, RecordedLayout).cells


@pytest.mark.parametrize(
    "text",
    [
        YEARS.format(4882, 490),
        YEARS.format(4882, 2450),
        YEARS.format(4790, 4801),
        YEARS.format(7000, 7100),
        "Species,2020,2021\nSheep,310,322\nGoats,120,131\nTotal,430,453\nChickens,9100,9300",
    ],
)
def test_a_slip_or_a_total_of_some_rows_does_not(tmp_path, text):
    assert len(read(tmp_path, text, "livestock").cells) == 8


def test_a_known_label_among_strangers_is_held_with_them(tmp_path):
    goods = ["Wheat", "Cement", "Timber", "Cotton", "Steel", "Salt", "Rice", "Tea", "Sheep"]
    text = "Species,2020\n" + "\n".join(f"{good},{100 + 7 * n}" for n, good in enumerate(goods))
    with pytest.raises(Doubted, match="8 are no known species") as caught:
        read(tmp_path, text, "livestock")
    assert len(read(tmp_path, text, "livestock", disregard=caught.value.texts).cells) == 9
