"""Workbooks whose sheets repeat, continue or contradict one another."""

import pytest
from layouts import figures, read, refusal, workbook


def herd(*rows):
    return [["Year", "Sheep", "Goats"], *rows]


MONTHS = [[f"2021-{month:02}", 10 * month, month] for month in range(1, 13)]


def test_a_sheet_that_repeats_another_gives_only_what_is_new(tmp_path):
    sheets = {
        "Annual": [["Year", "Broilers", "Ducks"], [2020, 700, 70], [2021, 780, 78]],
        "Monthly": [["Month", "Broilers", "Ducks"], *MONTHS],
        "Average weights": [["Year", "Broilers", "Ducks"], [2021, 2.1, 3.2]],
        "Notes": [["Made up"]],
    }
    found = read(tmp_path, workbook(sheets), "poultry")
    assert sum(cell["value"] for cell in found.cells) == 700 + 70 + 780 + 78
    assert found.skipped['sheet "Annual" repeats sheet "Monthly"'] == 2
    assert "Average weights" in found.notes[0]


@pytest.mark.parametrize(
    ("sheets", "names", "last"),
    [
        (
            {"Sheep": [["Year", "Head"], [2020, 1]], "Goats": [["Year", "Head"], [2020, 2]]},
            ["species"],
            "Goats",
        ),
        (
            {
                "2020": [["Species", "Head"], ["Sheep", 1]],
                "2021": [["Species", "Head"], ["Sheep", 2]],
            },
            ["period"],
            "2021",
        ),
        (
            {"North": herd([2020, 5, 1]), "South": herd([2020, 7, 2])},
            ["region", "species"],
            ("South", "Goats"),
        ),
        (
            {"T1": herd([2020, 5, 1]), "T1 (cont.)": herd([2021, 7, 2])},
            ["period", "species"],
            ("2021", "Goats"),
        ),
    ],
)
def test_sheets_that_continue_one_another(tmp_path, sheets, names, last):
    assert figures(read(tmp_path, workbook(sheets), "livestock"), *names)[last] == 2


def test_a_draft_and_a_final_sheet_are_never_added_as_regions(tmp_path):
    book = workbook({"Draft": herd([2020, 5, 1]), "Final": herd([2020, 7, 2])})
    assert all("region" not in cell for cell in read(tmp_path, book, "livestock").cells)
    assert figures(read(tmp_path, book, "livestock", sheets="Final"), "species")["Sheep"] == 7


def test_an_unrelated_sheet_does_not_displace_the_one_that_fits(tmp_path):
    sheets = {
        "Data": [["Supply and consumption (kt)"], ["Kind", 2020, 2021], ["Diesel", 5, 6]],
        "Log": [["Release", "Note"], ["2024-12-01", "Revised"]],
    }
    found = read(tmp_path, workbook(sheets), "fuel_sales", columns={"product": "Kind"})
    assert figures(found, "period") == {"2020": 5, "2021": 6}


def test_sheets_that_disagree_need_a_choice(tmp_path):
    other = [["Species", 2020], ["Sheep", 70], ["Goats", 20]]
    assert "sheets = " in refusal(
        tmp_path, workbook({"A": herd([2020, 5, 1]), "B": other}), "livestock"
    )
