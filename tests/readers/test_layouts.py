"""Each kind of layout, from a small made-up file to its figures."""

import math

import pytest
from layouts import figures, read, refusal, workbook

from stocktake.readers.layouts import grid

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


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("Year,Month,Birds\n2020,1,5\n2020,2,6", ["2020-01", "2020-02"]),
        ("Ano,Mês,Aves\n2020,FEV,5\n2020,DEZ,6", ["2020-02", "2020-12"]),
        ("Year,Quarter,Birds\n2020,1,5\n2020,4,6", ["2020-Q1", "2020-Q4"]),
        ("Year,Period,Birds\n2020,Q1,5\n2020,Q4,6", ["2020-Q1", "2020-Q4"]),
        ("Birds,Day,Month,Year\n5,3,4,2020\n6,4,3,2020", ["2020-04-03", "2020-03-04"]),
        ("Year,Jan,Feb,Total\n2020,5,6,11", ["2020-01", "2020-02"]),
        ("Month,2020,2021\nMarch,5,6", ["2020-03", "2021-03"]),
        ("Killed in 2020\nPlant,Jan,Feb\nA,5,6", ["2020-01", "2020-02"]),
        ("Plant,2020,,2021\n,Q3,Q4,Q1\nA,5,6,7", ["2020-Q3", "2020-Q4", "2021-Q1"]),
        ("Year,Month,Birds\n2020,May,5\n2020,Total,5", ["2020-05", "2020"]),
        ("Date,Birds\n03/04/2020,5\n13/04/2020,6", ["2020-04-03", "2020-04-13"]),
        ("Date,Birds\n03/04/2020,5\n04/13/2020,6", ["2020-03-04", "2020-04-13"]),
        ("Month,Birds\n2020-01-01,5\n2020-02-01,6", ["2020-01", "2020-02"]),
        (
            "period,birds\n2020-01-01,5\n2020-02-01,6\n2020-03-01,7",
            ["2020-01-01", "2020-02-01", "2020-03-01"],
        ),
        ("Plant,2020-03-31,2020-06-30,2020-09-30\nA,5,6,7", ["2020-Q1", "2020-Q2", "2020-Q3"]),
        ("Date,Birds\n03/04/2020,5", ["03/04/2020"]),
        ("Date,Birds\n44941,5", ["2023-01-15"]),
    ],
)
def test_periods_are_made_of_their_parts(tmp_path, text, periods):
    found = read(tmp_path, text, "poultry", constants={"species": "broilers"})
    assert list(figures(found, "period")) == periods


def test_a_year_is_not_carried_into_the_next_january(tmp_path):
    text = "Year,Month,Broilers\n2020,November,1\n,December,2\n,January,3\n,February,4"
    periods = [cell["period"] for cell in read(tmp_path, text, "poultry").cells]
    assert periods[1:] == ["2020-12", *["a month after December, with no year"] * 2]


def test_a_blank_by_mistake_is_not_filled(tmp_path):
    text = """period,product,channel,quantity,unit
        2023,diesel,mining,1,t\n2023,petrol,,2,t\n,kerosene,rail,3,t\n2023,lpg,,4,t"""
    cells = read(tmp_path, text, "fuel_sales").cells
    assert [cell["period"] for cell in cells] == ["2023", "2023", "", "2023"]
    assert [cell["channel"] for cell in cells] == ["mining", "", "rail", ""]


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


def test_regions_and_plants_across(tmp_path):
    herds = read(tmp_path, "Sheep by region\nYear,North,South,East\n2020,1,2,4", "livestock")
    assert figures(herds, "region") == {"North": 1, "South": 2, "East": 4}
    flows = read(tmp_path, "Monthly inflow (ML)\nMonth,Upper,Lower\nJan 2020,5,6", "wastewater")
    assert figures(flows, "plant", "factor") == {("Upper", 1000): 5, ("Lower", 1000): 6}


def test_a_header_without_rows_is_no_error(tmp_path):
    found = read(tmp_path, "period,species,head\n", "livestock")
    assert (found.cells, found.notes) == ([], ["The file has a header, and no rows."])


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


def test_a_slipped_row_is_held(tmp_path):
    text = (
        "period,species,region,head\n2023,goats,N,1,5\n2023,sheep,7\n2023,pigs,S,3\n2023,deer,S,abc"
    )
    problems = [cell["problem"] for cell in read(tmp_path, text, "livestock").cells]
    assert problems == ["ragged_row", "ragged_row", "", "not_a_number"]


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


def test_a_column_that_looks_wanted_is_never_passed_over_in_silence(tmp_path):
    text = "Year,Plant,Flow (m3),COD in (mg/L)\n2020,A,5,600"
    assert (
        "looks like cod_mg_l"
        in read(tmp_path, text, "wastewater", columns={"volume_m3": "Flow (m3)"}).notes[0]
    )


def test_a_skipped_column_that_names_a_species_is_a_warning(tmp_path):
    found = read(tmp_path, "Year,Sheep,Goats on farms,% change\n2020,5,6,1", "livestock")
    assert figures(found, "species") == {"Sheep": 5}
    assert [note[:27] for note in found.notes] == ['The column "Goats on farms"']


def test_a_long_file_streams_to_the_same_cells(tmp_path, monkeypatch):
    lines = [f"0{1 + n % 9}/0{1 + n % 7}/2020;diesel;{n},5;t" for n in range(400)]
    text = "\n".join(
        ["Sales", "", "Date;Fuel;Quantity;Unit", *lines, "25/01/2020;lpg;1.000;t", "Source: none"]
    )
    whole = read(tmp_path, text, "fuel_sales").cells
    monkeypatch.setattr(grid, "WHOLE_ROWS", 100)
    monkeypatch.setattr(grid, "SAMPLE_ROWS", 50)
    monkeypatch.setattr("stocktake.readers.formats.delimited.CHUNK_BYTES", 2048)
    assert read(tmp_path, text, "fuel_sales").cells == whole
    assert (whole[1]["period"], whole[-1]["value"]) == ("2020-02-02", 1000)
