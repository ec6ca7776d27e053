"""The measure, unit and decimal mark of each figure in a table."""

import math

import pytest
from layouts import figures, read


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("Year,Species,Head (thousands)\n2020,Sheep,5", [1e3]),
        ("Livestock (million head)\nYear,Sheep\n2020,5", [1e6]),
        ("Year,Sheep,Goats\n,'000,\n2020,5,6", [1e3, 1e3]),
        ("Year,Sheep (thousands),Camels\n2020,5,6", [1e3, 1]),
        ("Sheep, in thousands\nYear,Value\n2020,5", [1e3]),
        ("Thousands\nYear,Species,Cabezas\n2020,Sheep,5", [1e3]),
        ("Meat (tonnes)\nYear,Sheep\n2020,5", [None]),
        ("Year,Species,Unit,Value\n2020,Sheep,1000 An,5\n2020,Camels,An,6", [1e3, 1]),
        ("Year,Species,UNIT_MULT,Value\n2020,Sheep,3,5\n2020,Camels,0,6", [1e3, 1]),
        ("Number of animals\nUnits:,thousands\n\nYear,Sheep,Goats\n2020,5,6", [1e3, 1e3]),
        ("Year,Sheep\n2020,5\n\nFigures in thousands", [1e3]),
        ("Year,Species,Head (dozens)\n2020,Sheep,5", [None]),
        ("Units: dozens\nYear,Sheep\n2020,5", [None]),
    ],
)
def test_a_unit_is_found_wherever_it_stands(tmp_path, text, units):
    assert [cell["factor"] for cell in read(tmp_path, text, "livestock").cells] == units


def test_each_measure_has_its_own_unit(tmp_path):
    text = """Works,Year,Inflow,BOD in,BOD out,COD load,Rain
        ,,ML,mg/L,mg/L,t,mm\nA,2020,5,300,20,7,1\nB,2020,,,,,"""
    cells = read(tmp_path, text, "wastewater").cells
    assert [(c["plant"], c["field"], c["factor"], c["notation"]) for c in cells] == [
        ("A", "volume_m3", 1000, ""),
        ("A", "bod_mg_l", 1, ""),
        ("A", "cod_kg", 1000, ""),
        ("B", "volume_m3", 1000, "NE"),
    ]


def test_a_rate_in_a_header_is_kept(tmp_path):
    cells = read(tmp_path, "Date,Plant,Flow ML/d,BOD mg/L\n2020-01-03,A,5,7", "wastewater").cells
    assert [(c["field"], c["factor"]) for c in cells] == [("volume_m3", 1000), ("bod_mg_l", 1)]


def test_a_column_may_name_each_rows_measure(tmp_path):
    text = """Year,Item,Element,Unit,Value\n2020,Chickens,Stocks,1000 Head,9
        2020,Chickens,Slaughtered,1000 Head,50\n2020,Chickens,Production,t,80"""
    found = read(tmp_path, text, "poultry")
    assert figures(found, "field") == {"birds": 50, "weight_kg": 80}
    assert found.skipped == {"no measure of the feed": 1}
    assert '"Stocks"' in found.notes[0]


def test_parameters_down_the_rows(tmp_path):
    text = """Site,Date,Parameter,Result,Units\nA,2020-05-04,BOD,300,mg/L
        A,2020-05-04,pH,7,\nA,2020-05-04,Flow,9,m3/d"""
    assert figures(read(tmp_path, text, "wastewater"), "field") == {"bod_mg_l": 300, "volume_m3": 9}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ('"1,234";"12,5"', [1.234, 12.5]),
        ('"1,234";"1,000,000"', [1234, 1e6]),
        ("1.234;5.000,5", [1234, 5000.5]),
        ("1,234;7", [math.nan, 7]),
    ],
)
def test_the_decimal_mark_comes_from_the_other_cells(tmp_path, cells, values):
    found = read(tmp_path, f"Tonnes\nYear;Diesel;Petrol\n2020;{cells}", "fuel_sales")
    assert [cell["value"] for cell in found.cells] == pytest.approx(values, nan_ok=True)


def test_a_column_that_looks_wanted_is_never_passed_over_in_silence(tmp_path):
    text = "Year,Plant,Flow (m3),COD in (mg/L)\n2020,A,5,600"
    assert (
        "looks like cod_mg_l"
        in read(tmp_path, text, "wastewater", columns={"volume_m3": "Flow (m3)"}).notes[0]
    )
