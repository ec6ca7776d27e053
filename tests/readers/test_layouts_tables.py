"""Finding a table, its header and its rows."""

import pytest
from layouts import figures, read, workbook

from stocktake.readers.layouts.detect import thresholds

HERD = {
    ("2021", "Sheep"): 900,
    ("2022", "Sheep"): 950,
    ("2021", "Goats"): 41,
    ("2022", "Goats"): 43,
}


@pytest.mark.parametrize(
    "text",
    [
        "period,species,head\n2021,Sheep,900\n2022,Sheep,950\n2021,Goats,41\n2022,Goats,43",
        "AÑO;Especie;Cabezas\n2021;Sheep;900\n2022;Sheep;950\n2021;Goats;41\n2022;Goats;43",
        "Herds\nMade up\n\n,Kind,2021,2022\n,Sheep,900,950\n\n,Goats,41,43\n\n,Source: none",
        "Year,Sheep,Goats\n2021,900,41\n2022,950,43",
        'Year,Code,Sheep,Goats\n-,-,head,head\n"2,021",7,900,41\n"2,022",7,950,43',
        "Year,Sheep,Goats,% change\n2021,900,41,\n2022,950,43,5.5\nAverage,925,42,",
        "Year,Species,Number\n2021,Sheep,900\n,Goats,41\n2022,Sheep,950\n,Goats,43",
        "Species,Number\n2021,\nSheep,900\nGoats,41\n2022,\nSheep,950\nGoats,43",
        "Year,Number\nSheep,\n2021,900\n2022,950\nGoats,\n2021,41\n2022,43",
        "Sheep\nYear,Head\n2021,900\n2022,950\n\nGoats\nYear,Head\n2021,41\n2022,43",
        "Census 2021\nSpecies,Head\nSheep,900\nGoats,41\n\n"
        "Census 2022\nSpecies,Head\nSheep,950\nGoats,43",
        "Sheep 2021,Sheep 2022,Goats 2021,Goats 2022\n900,950,41,43",
        "Sheep,,Goats,\n2021,2022,2021,2022\n900,950,41,43",
        "Species,Head 2021,Head 2022,Total\nSheep,900,950,1850\nGoats,41,43,84",
        "Report,Herds\nRows,4\nyear,species,head\n2021,Sheep,900\n2022,Sheep,950\n2021,Goats,41\n2022,Goats,43",
        "year,species,head\n2021,Sheep,900\n2022,Sheep,950\nhead,species,year\n41,Goats,2021\n43,Goats,2022",
        "Species,2021,2022,2022 revised\nSheep,900,1,950\nGoats,41,1,43",
        "Species,2021,2022\n Sheep ,900,950\n   Goats,41,43\nS,suppressed\n1.,A note",
        "Livestock\n,Year,\nSpecies,2021,2022\nSheep,900,950\nGoats,41,43\nNote:,made up",
    ],
)
def test_one_herd_in_many_layouts(tmp_path, text):
    found = figures(read(tmp_path, text, "livestock"), "period", "species")
    assert {(period[:4], species): value for (period, species), value in found.items()} == HERD


def test_figures_near_2000_are_no_years(tmp_path):
    wide = read(tmp_path, "Species,2021,2022\nSheep,2000,2001\nGoats,1990,2010", "livestock")
    assert figures(wide, "species", "period")["Sheep", "2022"] == 2001
    long = read(tmp_path, "period,species,head\n2023,goats,2000\n2023,sheep,2001", "livestock")
    assert figures(long, "species") == {"goats": 2000, "sheep": 2001}


def test_every_figure_keeps_its_cell(tmp_path):
    cells = read(tmp_path, "Title\n\n,Species,2021,2022\n,Sheep,900,950", "livestock").cells
    assert [(cell["row"], cell["column"]) for cell in cells] == [(4, 3), (4, 4)]


def test_a_blank_by_mistake_is_not_filled(tmp_path):
    text = """period,product,channel,quantity,unit
        2023,diesel,mining,1,t\n2023,petrol,,2,t\n,kerosene,rail,3,t\n2023,lpg,,4,t"""
    cells = read(tmp_path, text, "fuel_sales").cells
    assert [cell["period"] for cell in cells] == ["2023", "2023", "", "2023"]
    assert [cell["channel"] for cell in cells] == ["mining", "", "rail", ""]


def test_regions_and_plants_across(tmp_path):
    herds = read(tmp_path, "Sheep by region\nYear,North,South,East\n2020,1,2,4", "livestock")
    assert figures(herds, "region") == {"North": 1, "South": 2, "East": 4}
    flows = read(tmp_path, "Monthly inflow (ML)\nMonth,Upper,Lower\nJan 2020,5,6", "wastewater")
    assert figures(flows, "plant", "factor") == {("Upper", 1000): 5, ("Lower", 1000): 6}


def test_a_header_without_rows_is_no_error(tmp_path):
    found = read(tmp_path, "period,species,head\n", "livestock")
    assert (found.cells, found.notes) == ([], ["The file has a header, and no rows."])


def test_a_slipped_row_is_held(tmp_path):
    text = (
        "period,species,region,head\n2023,goats,N,1,5\n2023,sheep,7\n2023,pigs,S,3\n2023,deer,S,abc"
    )
    problems = [cell["problem"] for cell in read(tmp_path, text, "livestock").cells]
    assert problems == ["ragged_row", "ragged_row", "", "not_a_number"]


def test_merged_headers_and_cells(tmp_path):
    rows = [
        ["Region", "Species", 2020, None],
        [None, None, "Male", "Female"],
        ["North", "Sheep", 1, 2],
        [None, "Goats", 3, 4],
        ["South", "Sheep", 5, 6],
    ]
    found = read(tmp_path, workbook({"Data": rows}, merged=["C1:D1", "A3:A4"]), "livestock")
    assert figures(found, "region", "species", "animal_class")["North", "Goats", "Female"] == 4


def test_names_split_over_header_rows(tmp_path):
    text = "Thousand tonnes\n,,Aviation,\n,Motor,turbine,\nYear,spirit,fuel,Bitumen\n2020,1,2,3"
    found = figures(read(tmp_path, text, "fuel_sales"), "product")
    assert found == {"Motor spirit": 1, "Aviation turbine fuel": 2, "Bitumen": 3}


def test_a_skipped_column_that_names_a_species_is_a_warning(tmp_path):
    found = read(tmp_path, "Year,Sheep,Goat farms,% change\n2020,5,6,1", "livestock")
    assert figures(found, "species") == {"Sheep": 5}
    assert [note[:27] for note in found.notes] == ['The column "Goat farms" was']


def test_a_long_file_streams_to_the_same_cells(tmp_path, monkeypatch):
    lines = [f"0{1 + n % 9}/0{1 + n % 7}/2020;diesel;{n},5;t" for n in range(400)]
    text = "\n".join(
        ["Sales", "", "Date;Fuel;Quantity;Unit", *lines, "25/01/2020;lpg;1.000;t", "Source: none"]
    )
    whole = read(tmp_path, text, "fuel_sales").cells
    monkeypatch.setattr(thresholds, "WHOLE_ROWS", 100)
    monkeypatch.setattr(thresholds, "SAMPLE_ROWS", 50)
    monkeypatch.setattr("stocktake.readers.formats.delimited.CHUNK_BYTES", 2048)
    assert read(tmp_path, text, "fuel_sales").cells == whole
    assert (whole[1]["period"], whole[-1]["value"]) == ("2020-02-02", 1000)
