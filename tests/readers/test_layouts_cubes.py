"""Exports of data cubes: joined headers, codes, and columns that tell rows apart. All made up."""

import pytest
from layouts import figures, read, refusal

from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.feeds import FEEDS
from stocktake.readers.read import read_file

HERD = {
    ("2021", "Sheep"): 900,
    ("2022", "Sheep"): 950,
    ("2021", "Goats"): 41,
    ("2022", "Goats"): 43,
}
METADATA = "\n\nLatest update:\n20230414 08:45\n\nContact:\n+47 123\n\nDecimals,0"


@pytest.mark.parametrize(
    "text",
    [
        "Herds\n\n,,Nationwide\n2021,Sheep,900\n,Goats,41\n2022,Sheep,950\n,Goats,43" + METADATA,
        "Herds\n\n2021,Sheep,900\n,Goats,41\n2022,Sheep,950\n,Goats,43" + METADATA,
        "Herds\n\n,,,Animals\nUpland,Sheep,2021,900\n,,2022,950\n,Goats,2021,41\n,,2022,43",
        "Herds\n\n,,Sheep,Goats\nUpland,2021,900,41\n,2022,950,43",
        "Herds\n\n,,Sheep,Goats\nStocks,2021,900,41\n,2022,950,43\nIndex (%),2021,99,98\n,2022,7,6",
        "Herds\n\n,,2021,2022\nAll farms,Sheep,900,950\n,Goats,41,43\n"
        "Family farms,Sheep,90,95\n,Goats,4,3",
        "Year,Owner,Species,Head\n2021,Total,Sheep,900\n2021,State,Sheep,90\n2022,Total,Sheep,950\n"
        "2022,State,Sheep,95\n2021,Total,Goats,41\n2021,State,Goats,4\n2022,Total,Goats,43",
        "Year,All holdings Sheep,All holdings Goats\n2021,900,41\n2022,950,43",
        "Region,2021 All farms Sheep,2021 All farms Goats,2021 State farms Sheep,"
        "2021 State farms Goats,2022 All farms Sheep,2022 All farms Goats,2022 State farms Sheep,"
        "2022 State farms Goats\nUpland,900,41,90,4,950,43,95,3",
        "Year,Sheep : Holdings,Sheep : Animals,Goats : Holdings,Goats : Animals\n"
        "2021,9,900,4,41\n2022,8,950,3,43",
        "Year,Sheep,Sheep - Remarks,Goats,Goats - Remarks\n2021,900,,41,\n2022,950,,43,",
        "S/N,Species,Year,Unit,Unit name,Value\n1,Sheep,2021,07,head,900\n"
        "2,Sheep,2022,07,head,950\n3,Goats,2021,07,head,41\n4,Goats,2022,07,head,43",
    ],
)
def test_one_herd_in_the_layouts_of_cubes(tmp_path, text):
    found = read(tmp_path, text, "livestock")
    assert figures(found, "period", "species") == HERD
    assert {cell["factor"] for cell in found.cells} == {1}


def test_joined_headers_give_each_variable_its_role(tmp_path):
    text = """Deliveries (m3)
        Region,Petrol Road 2021 May,Petrol Fishing 2021 May,LPG Road 2021 May,LPG Fishing 2021 May
        Upland,100,110,200,210"""
    found = figures(read(tmp_path, text, "fuel_sales"), "period", "product", "channel")
    assert found["2021-05", "LPG", "Road"] == 200 and len(found) == 4


def test_joined_headers_lose_no_word_that_may_matter(tmp_path):
    found = read(tmp_path, "Region,Organic Sheep 2021,Organic Goats 2021\nUp,9,4", "livestock")
    assert figures(found, "species") == {"Organic Sheep": 9, "Organic Goats": 4}
    owners = "Year,Firms Sheep,Firms Goats,Family farms Sheep,Family farms Goats\n2021,9,4,70,30"
    message = refusal(tmp_path, owners, "livestock")
    assert '"Firms", "Family farms"' in message and 'across = ["..."]' in message
    added = read(tmp_path, owners, "livestock", across=["system", "species"])
    assert figures(added, "system", "species")["Family farms", "Goats"] == 30
    chosen = read(tmp_path, owners, "livestock", columns={"head": "Firms"})
    assert figures(chosen, "species") == {"Sheep": 9, "Goats": 4}


def test_dots_indent_headers_and_an_only_part_is_not_the_whole(tmp_path):
    text = (
        "Year,Cattle,..cows,Pigs,.Sows,.Pigs for slaughter,..Light,..Heavy\n2021,90,40,70,9,61,1,60"
    )
    assert list(figures(read(tmp_path, text, "livestock"), "species")) == [
        "Cattle",
        "Cattle > of which cows",
        "Pigs",
        "Pigs > Sows",
        "Pigs > Pigs for slaughter",
        "Pigs > Pigs for slaughter > Light",
        "Pigs > Pigs for slaughter > Heavy",
    ]


def test_names_are_read_in_place_of_their_codes(tmp_path):
    text = """YEAR,REGION,REGION_NAME,PRODUCT,PRODUCT_LABEL,UNIT,UNIT_LABEL,VALUE
        2022,01,Upland,4652,Petrol,U7,kt,30\n2022,02,Lowland,4671,Diesel,U7,kt,20"""
    found = read(tmp_path, text, "fuel_sales")
    assert figures(found, "region", "product", "factor") == {
        ("Upland", "Petrol", 1e6): 30,
        ("Lowland", "Diesel", 1e6): 20,
    }
    given = read(tmp_path, text, "fuel_sales", columns={"region": "REGION"})
    assert list(figures(given, "region")) == ["01", "02"]


def test_years_under_any_header_must_be_a_series(tmp_path):
    years = read(tmp_path, "Tahun,Sheep,Goats\n2019,7,1\n2020,8,2\n2021,9,3", "livestock")
    assert figures(years, "period", "species")["2020", "Sheep"] == 8
    built = "Plant,Opened,Population\nA,1990,70\nB,1991,80\nC,1992,90"
    assert "No period was found" in refusal(tmp_path, built, "wastewater")


@pytest.mark.parametrize(
    ("text", "regions"),
    [
        (
            "Sheep 2021\nRegion,District,Head\nUp,Aby,31\n,Bel,22\nLow,Cor,14\n,Dun,15",
            {"Up > Aby", "Up > Bel", "Low > Cor", "Low > Dun"},
        ),
        (
            "Sheep 2021\nZone code,Province,Head\nUp,Aby,31\nUp,Bel,22\nUp,Total,53\n"
            "Low,Cor,14\nLow,Total,14",
            {"Up > Aby", "Up > Bel", "Up > Total", "Low > Cor", "Low > Total"},
        ),
        ("Item,2021\nSheep,\nHill Region,31\nLake Region,22", {"Hill Region", "Lake Region"}),
        ("Sheep by county\n\n,2021,2022\nAby,31,32\nBel,22,23", {"Aby", "Bel"}),
    ],
)
def test_places_that_tell_rows_apart_are_regions(tmp_path, text, regions):
    assert {cell["region"] for cell in read(tmp_path, text, "livestock").cells} == regions


@pytest.mark.parametrize(
    ("header", "texts"),
    [
        ("", ("Spring", "Autumn")),
        ("", ("Opening stock", "Births")),
        ("Survey", ("Aby", "Bel")),
        ("Origin", ("Angola", "Zambia")),
        ("Owner", ("Shell", "Total")),  # "Total" is less than the other, so it is a name.
    ],
)
def test_any_other_column_that_tells_rows_apart_is_named(tmp_path, header, texts):
    text = f"Species,{header},2021,2022\nSheep,{texts[0]},90,95\nSheep,{texts[1]},70,75"
    name = header or "column B"
    message = refusal(tmp_path, text, "livestock")
    assert f'keep = {{ "{name}" = "..." }}' in message and f'"{texts[1]}"' in message
    assert "transactions" not in message
    kept = read(tmp_path, text, "livestock", keep={name: texts[0]})
    assert figures(kept, "period") == {"2021": 90, "2022": 95}
    assert len(read(tmp_path, text, "livestock", RecordedLayout).cells) == 4


def test_a_whole_is_not_read_alone_if_it_lacks_some_rows(tmp_path):
    text = "Species,Owner,2021\nSheep,All farms,90\nSheep,Firms,70\nGoats,Firms,7"
    assert '"Owner"' in refusal(tmp_path, text, "livestock")


def test_single_sales_and_repeated_figures_are_left_to_their_rules(tmp_path):
    sales = """Date,Customer,Product,Quantity,Unit
        2023-01-02,Aby,LPG,1,t\n2023-01-02,Bel,LPG,2,t\n2023-01-03,Cor,LPG,3,t\n2023-01-03,Dun,LPG,4,t"""
    assert len(read(tmp_path, sales, "fuel_sales").cells) == 4
    monthly = sales.replace("-02,", ",").replace("-03,", ",")
    assert "Customer" in refusal(tmp_path, monthly, "fuel_sales")
    assert len(read(tmp_path, monthly, "fuel_sales", dates="days").cells) == 4
    repeated = "Plant,Year,Outfall,Population\nA,2021,left,70\nA,2021,right,70"
    assert len(read(tmp_path, repeated, "wastewater").cells) == 2


def test_only_the_influent_of_daily_samples_is_read(tmp_path):
    text = """Plant,Date,Point,BOD (mg/L)\nA,2022-01-03,Influent,250\nA,2022-01-03,Effluent,10
        A,2022-01-10,Influent,240\nA,2022-01-10,Effluent,12"""
    assert list(figures(read(tmp_path, text, "wastewater"), "period").values()) == [250, 240]


def test_a_figure_in_several_units_counts_once(tmp_path):
    rows = "Year,Product,Unit,Value\n2022,Petrol,m3,100\n2022,Petrol,t,74\n2022,Diesel,m3,200"
    both = read(tmp_path, rows + "\n2022,Diesel,t,168", "fuel_sales")
    assert figures(both, "product") == {"Petrol": 74, "Diesel": 168}
    assert len(read(tmp_path, rows, "fuel_sales").cells) == 3  # Perhaps two lots of petrol.
    by_volume = read(tmp_path, rows.replace("74", "74\n2022,Diesel,t,.."), "fuel_sales")
    assert figures(by_volume, "product") == {"Petrol": 100, "Diesel": 200}
    columns = "Year,Product,Sales (m3),Sales (kt)\n2022,Petrol,100,0.074\n2022,LPG,"
    assert figures(read(tmp_path, columns + "20,0.011", "fuel_sales"), "product")["LPG"] == 0.011
    assert "More than one" in refusal(tmp_path, columns + ",1\n2022,Diesel,5,", "fuel_sales")


@pytest.mark.parametrize(
    ("text", "feed", "advice"),
    [
        ("Year,Product,Sales\n2020,Diesel,5", "fuel_sales", 'constants = { unit = "..." }'),
        ("Year,Plant,BOD\n2020,A,5", "wastewater", 'units = { bod_kg = "..." }'),
        (",Sheep,Sheep\nYear,Actual,Plan\n2020,5,6", "livestock", 'across = ["..."]'),
        (",2020~a,2020~b\nRegion,Sheep,Sheep\nUp,5,6", "livestock", "If they are periods"),
    ],
)
def test_a_refusal_offers_no_guess(tmp_path, text, feed, advice):
    assert advice in refusal(tmp_path, text, feed)


def test_staggered_columns_may_share_their_header(tmp_path):
    text = "Sheep 2021\nRegion,Region,Head\nUpland,,53\n,Aby,31\n,Bel,22"
    assert figures(read(tmp_path, text, "livestock"), "region")["Upland > Bel"] == 22
    assert "More than one" in refusal(tmp_path, text.replace("\n,", "\nX,"), "livestock")


def test_a_column_of_times_joins_the_date_of_a_reading(tmp_path):
    text = "Plant,Date,Time,Flow (m3/h)\nA,2023-05-02,06:00,80\nA,2023-05-02,18:00,120"
    (tmp_path / "meter.csv").write_text(text)
    reading = read_file(tmp_path / "meter.csv", "meter.csv", FEEDS["wastewater"], Layout(), {})
    [cells] = reading.tables()
    assert [period[11:16] for period in cells["period"].to_pylist()] == ["06:00", "18:00"]


def test_a_unit_may_follow_an_explanation(tmp_path):
    text = """Plant,Year,Raw COD (oxygen to oxidise it) in mg/L,Target COD (as agreed on) in mg/L
        A,2022,700,90"""
    assert figures(read(tmp_path, text, "wastewater"), "field", "factor") == {("cod_mg_l", 1): 700}


def test_a_lone_header_that_mentions_a_species_is_one(tmp_path):
    found = read(tmp_path, "Census 2021\nDistrict,Goats/Mbuzi\nAby,7\nBel,9", "livestock")
    assert figures(found, "species", "region")["Goats/Mbuzi", "Bel"] == 9
