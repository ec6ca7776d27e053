"""The settings of a layout, and the refusals that name them."""

import pytest
from layouts import figures, read, refusal


def test_the_settings_of_the_manual(tmp_path):
    text = "Year,Item,Element,Value\n2020,Bovinos,Stocks,5\n2020,Bovinos,Exports,1"
    columns = {"period": "Year", "species": "Item", "head": "Value"}
    found = read(
        tmp_path,
        text,
        "livestock",
        columns=columns,
        keep={"Element": "Stocks"},
        constants={"region": "Khomas"},
    )
    assert figures(found, "region") == {"Khomas": 5}
    assert (found.skipped, found.notes) == ({"left out by keep.Element": 1}, [])


def test_a_range_and_a_file_without_a_header(tmp_path):
    text = "Year,Sheep,,Year,Goats\n2020,5,,2020,6\n2021,7,,2021,8"
    assert figures(read(tmp_path, text, "livestock", range="D1:E2"), "species") == {"Goats": 6}
    columns = {"period": "column A", "species": "column B", "head": "column C"}
    found = read(
        tmp_path, "2020,sheep,5\n2021,sheep,6", "livestock", header_rows=0, columns=columns
    )
    assert figures(found, "period") == {"2020": 5, "2021": 6}


def test_skip_takes_patterns_and_labels_across(tmp_path):
    text = "Year,Sheep,Goats wild,Goats feral\n2020,5,6,7"
    found = read(tmp_path, text, "livestock", skip={"species": "goats *"})
    assert (figures(found, "species"), found.skipped) == (
        {"Sheep": 5},
        {"left out by skip.species": 2},
    )


@pytest.mark.parametrize("keep", [{"year": 2021}, {"period": 2021}, {"period": "2021-Q1"}])
def test_keep_chooses_periods(tmp_path, keep):
    text = "Jahr,Monat,Broilers\n2020,1,5\n2021,1,6"
    assert figures(read(tmp_path, text, "poultry", keep=keep), "period") == {"2021-01": 6}


def test_the_first_layout_that_fits_reads_the_file(tmp_path):
    layouts = [
        {"columns": {"head": "Old"}},
        {"columns": {"head": "New"}, "units": {"head": "thousands"}},
    ]
    for name, factor in (("Old", 1), ("New", 1000)):
        [cell] = read(
            tmp_path, f"Year,Species,{name}\n2020,Sheep,5", "livestock", layouts=layouts
        ).cells
        assert cell["factor"] == factor


@pytest.mark.parametrize(
    ("text", "feed", "settings", "words"),
    [
        ("Year,Product,Sales\n2020,Diesel,5", "fuel_sales", {}, "constants = { unit ="),
        ("Species,Head\nSheep,5", "livestock", {}, "constants = { period ="),
        ("Year,Species,Holdings\n2020,Sheep,5", "livestock", {}, "columns = { head ="),
        ("Year,Plant,BOD\n2020,A,5", "wastewater", {}, "units = { bod_"),
        ("Year,Species,Value,Number\n2020,Sheep,5,6", "livestock", {}, "More than one column"),
        ("period,species,head,head\n2020,Sheep,5,6", "livestock", {}, "More than one column"),
        (",Sheep,Sheep\nYear,Actual,Plan\n2020,5,6", "livestock", {}, "across = "),
        (
            "Year,Species,Count\n2020,Sheep,5",
            "livestock",
            {"columns": {"head": "Value"}},
            'expects a column "Value"',
        ),
        (
            "Tonnes\nYear,Diesel\n2020,5",
            "fuel_sales",
            {"constants": {"unit": "kt"}},
            'unit as "Tonnes"',
        ),
        ("Year,Species,Head,Kind\n2020,Sheep,5,a", "livestock", {"keep": {"Kind": "b"}}, 'has "a"'),
        ("Year,Species,Head\n2020,Sheep,5", "livestock", {"across": "period"}, "across expects"),
        (
            "Year,Species,Head\n2020,Sheep,5",
            "livestock",
            {"columns": {"heads": "Head"}},
            "Write one of",
        ),
        ("Just a line of text", "livestock", {}, "header_rows"),
    ],
)
def test_a_refusal_names_the_setting(tmp_path, text, feed, settings, words):
    assert words in refusal(tmp_path, text, feed, **settings)
