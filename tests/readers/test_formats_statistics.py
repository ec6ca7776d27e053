"""SDMX-CSV, flags, multipliers and PX files. All the figures are made up."""

import math

import pytest
from layouts import amounts, read
from nights import nights
from sample_files import body, opened

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.parsing.values import read_number


@pytest.mark.parametrize(
    ("texts", "value", "notation", "problem"),
    [
        (["7 i", "7 bdip", "7 dpu", "7 c", "7 p@C", "7 (f)", "7 [c]", "7 e"], 7, "", ""),
        (["0 n", "0 bn", "0 p", "0 u", "0 d", "0 s", "0*", "0 (a)", "0 (P)", "0 @F"], 0, "", ""),
        (["0 c", "0.0 bc", "0c", "0 [c]", "0 (D)", "0 @C", "0 x", ": @C", ": b@N"], None, "C", ""),
        (["0 m", "0 bdm", "0 [x]", ": bdm", ": i"], None, "NE", ""),
        (["0 z", "0 [z]", ": bz"], None, "NA", ""),
        (["7 f", "7 bdf", "7 [f]", "7 (forecast)"], 7, "", "forecast"),
        (["7 z"], 7, "", "flagged_missing"),
        (["7 m", "7 mn", "7 bn", "7 kg", "7 (dozens)", "7 x"], None, "", "not_a_number"),
    ],
)
def test_a_flag_in_a_cell(texts, value, notation, problem):
    for text in texts:
        found = read_number(text, ".")
        number = None if math.isnan(found.value) else found.value
        assert (number, found.notation, found.problem) == (value, notation, problem), text


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (
            "OBS_STATUS,CONF_STATUS",
            {
                "0,A,F": 0,
                "0,N,F": 0,
                "0,L,F": "NE",
                "0,O: Missing value,D": "C",
                "0,K,": "IE",
                "NaN,Q,": "C",
                ",A,N": "C",
                "5,E,C": 5,
                "5,F,F: Free": "forecast",
                "-9,M,": "flagged_missing",
            },
        ),
        ("OBS_FLAG", {"0,c": "C", "0,bz": "NA", "0,d": 0, ",d": "NE", "5,bdf": "forecast"}),
        ("Flag", {"0,M": "NE", "5,F": 5, "0,F": 0, "0,nan": 0, "0,*": 0, ",s": "C", "0,IE": "IE"}),
        ("Flag", {"5,t": 5, "6,f": 6}),
    ],
)
def test_a_flag_in_a_column(tmp_path, header, rows):
    lines = [f"{year},Sheep,{row}" for year, row in enumerate(rows, 2001)]
    text = "\n".join([f"Year,Species,Value,{header}", *lines])
    assert amounts(read(tmp_path, text, "livestock")) == list(rows.values())


def test_a_flag_beside_each_figure_is_only_about_that_figure(tmp_path):
    text = "Species,2020,Flag,2021,Flag\nSheep,0,c,0,p\nGoats,4,e,5,f"
    assert amounts(read(tmp_path, text, "livestock")) == ["C", 0, 4, "forecast"]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("UNIT_MULT", {"t,1": 5e4, "t,-3": 5, "kg,12": 5e12, "kg,3.0": 5e3, "kg,2: Hundreds": 500}),
        ("UNIT_MULT", {"kg,0": 5, "kg,": 5, "kg,99": None, "kg,_X": None, "1000 t,3": None}),
        ("Multiplier", {"kg,1": 5, "kg,10": 50, "kg,1000": 5e3, "kg,7": None}),
        ("Scale", {"kg,units": 5, "kg,millions": 5e6, "kg,myriads": None}),
    ],
)
def test_a_multiplier_is_applied_or_refused(tmp_path, header, rows):
    lines = [f"{year},Diesel,5,{row}" for year, row in enumerate(rows, 2001)]
    text = "\n".join([f"Year,Product,Value,Unit,{header}", *lines])
    assert amounts(read(tmp_path, text, "fuel_sales")) == list(rows.values())


def test_a_setting_for_the_unit_keeps_the_multiplier(tmp_path):
    text = "Year,Product,Value,UNIT_MULT\n2020,Diesel,5,3"
    for unit in ("kg", "1000 kg"):
        assert amounts(read(tmp_path, text, "fuel_sales", units={"quantity": unit})) == [5000]


@pytest.mark.parametrize(
    "text",
    [
        """DATAFLOW;REF_AREA: Zone;KIND: Espèce;TIME_PERIOD: Période;OBS_VALUE;UNIT_MEASURE: Unité
        A:B(1.0): Bétail;N1: Nord;S2: Ovins;2021: 2021;2,5;THS_HD: Milliers de têtes (animaux)
        A:B(1.0): Bétail;_T: Ensemble;S2: Ovins;2021: 2021;3;THS_HD: Milliers de têtes (animaux)""",
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Reference area,SPECIES,Species,"
        "UNIT_MEASURE,Unit of measure,TIME_PERIOD,Time period,OBS_VALUE,Observation value,"
        """UNIT_MULT,Unit multiplier,OBS_STATUS,Observation status
        dataflow,A:B(1.0),Herds,R,N1,Nord,S2,Ovins,ANML,Head,2021,,25,,2,Hundreds,A,Normal value
        dataflow,A:B(1.0),Herds,R,_T,All,S2,Ovins,ANML,Head,2021,,3,,3,Thousands,A,Normal value""",
    ],
)
def test_sdmx_is_read_by_its_names_and_its_codes(tmp_path, text):
    found = read(tmp_path, text, "livestock")
    assert amounts(found, "period", "species") == [("2021", "Ovins", 2500), ("2021", "Ovins", 3000)]
    assert found.cells[1]["region"] == "Total"


def test_settings_may_name_an_sdmx_label_with_its_code(tmp_path, country):
    text = """DATAFLOW,REF_AREA: Area,SPECIES: Species,TIME_PERIOD: Time,OBS_VALUE
        A:B(1.0),A1: North,A4100: Woollies,2021,1
        A:B(1.0),A2: Centre,A4200: Goats,2021,2
        A:B(1.0),B2: Centre,A4200: Goats,2021,3
        A:B(1.0),B3: South,A4200: Goats,2021,4
        A:B(1.0),A1: North,A3100: Pigs,2021,5"""

    def kept(**settings):
        return amounts(read(tmp_path, text, "livestock", **settings), "region", "species")

    assert kept(keep={"species": ["A4*"]}, skip={"REF_AREA*": ["B3*"]}) == [
        ("North", "Woollies", 1),
        ("A2: Centre", "Goats", 2),
        ("B2: Centre", "Goats", 3),
    ]
    assert [row[2] for row in kept(skip={"region": ["A*"]})] == [3, 4]
    country.settings("""
        [sources.livestock]
        labels.species = { "A4100: Woollies" = "sheep" }
        keep.species = ["Woollies"]
        units.head = "head"
    """)
    country.deliver("livestock/a.csv", text.replace("\n        ", "\n"))
    with nights(country, revisions_only=True) as run:
        assert [item["message"] for item in run.send()] == []
        assert run.rows("SELECT species, value FROM store.facts NATURAL JOIN store.series") == [
            ("sheep", 1)
        ]


def test_sdmx_rows_about_other_rows_are_applied_in_their_order(tmp_path):
    text = """STRUCTURE[;],STRUCTURE_ID,ACTION,SPECIES,TIME_PERIOD,OBS_VALUE,UNIT_MULT,OBS_STATUS
        dataflow,A:B(1.0),M,Sheep,2020,1,,A
        dataflow,A:B(1.0),M,Goats,2020,2,,A
        dataflow,A:B(1.0),M,Goats,2021,3,,A
        dataflow,A:B(1.0),D,Goats,,,,
        dataflow,A:B(1.0),R,Goats,2021,4,,A
        dataflow,A:B(1.0),D,Sheep,2020,,,-
        dataflow,A:B(1.0),M,Sheep,2021,#N/A,,
        dataflow,A:B(1.0),M,Sheep,~,,3,"""
    found = read(tmp_path, text, "livestock")
    assert amounts(found, "species", "period") == [
        ("Sheep", "2020", 1000),
        ("Goats", "2021", 4),
        ("Sheep", "2021", "NE"),
    ]
    assert found.skipped.total() == 5
    assert any("delete observations" in note for note in found.notes)


def test_an_sdmx_deletion_keeps_to_its_series_in_any_order_of_columns(tmp_path):
    text = "Obs Value,Action,Time Period,Species\n1,I,2020,Sheep\n2,I,2020,Goats\n,D,2020,Goats"
    assert amounts(read(tmp_path, text, "livestock"), "species") == [("Sheep", 1)]


PX = """CHARSET="ANSI";
CODEPAGE="windows-1250";
LANGUAGE="sl";
LANGUAGES="sl","en";
TITLE="Živina; po regijah";
TITLE[en]="Livestock; "
"by region";
STUB="regija","vrsta";
STUB[en]="region","species";
HEADING="četrtletje";
HEADING[en]="reference";
CONTVARIABLE="vrsta";
CONTVARIABLE[en]="species";
VALUES("regija")="Država","Koroška";
VALUES[en]("region")="Whole country","Koroška";
VALUES("vrsta")="Ovce","Koze";
VALUES[en]("species")="Sheep","Goats";
VALUES("četrtletje")="20231","20232";
VALUES[en]("reference")="20231","20232";
TIMEVAL("četrtletje")=TLIST(Q1, "20231"-"20232");
CODES("regija")="0","3";
ELIMINATION[en]("region")="Whole country";
UNITS[en]="head";
UNITS[en]("Sheep")="1000 head";
DATASYMBOL3[en]="confidential";
NOTE[en]="Counted at the end#of each quarter.";
VALUENOTE[en]("species","Goats")="Kids too.";
"""
DATA = 'DATA=\n1.234 2 30 40\n"-" ".." "..." 0;\n'


def test_a_px_file_is_a_long_table_below_its_titles(tmp_path):
    data = (PX + DATA).encode("cp1250")
    [sheet] = opened(tmp_path, data)
    rows = body(sheet)
    assert [rows[1], rows[2], rows[4], rows[12]] == [
        ["Livestock; by region"],
        ["Note: Counted at the end of each quarter."],
        ["region", "measure", "period", "unit", "value", "note"],
        ["Koroška", "Goats", "2023-Q2", "head", "0", "Kids too."],
    ]
    assert rows[5][0] == "Total Whole country"
    assert {(each.aspect, each.value) for each in sheet.evidence} == {
        ("encoding", "cp1250"),
        ("format", "PX"),
    }
    assert amounts(read(tmp_path, data, "livestock")) == [1234, 2000, 30, 40, "NO", "NE", "C", 0]


def test_the_rows_that_px_keys_leave_out_are_zero(tmp_path):
    keys = 'KEYS("regija")=CODES;KEYS("vrsta")=VALUES;DATA=\n"3","Ovce",5 6\n"0","Koze",7 "..";'
    [sheet] = opened(tmp_path, (PX + keys).encode("cp1250"))
    values = [row[4] for row in body(sheet, 5).values()]
    assert values == ["0", "0", "7", "..", "5", "6", "0", "0"]


@pytest.mark.parametrize(
    ("ending", "fault"),
    [
        ("DATA=1 2 3 4 5 6 7;", "has 7 values, and its variables call for 8"),
        ("DATA=1 2 3 4 5 6 7 8,5;", "has 9 values"),
        ("DATA=1 2 3 4 5 6 7 8", "ends in the middle"),
        ('SOURCE="cut', "faulty keyword before it at line 28"),
        ('KEYS("regija")=CODES;KEYS("vrsta")=VALUES;DATA="9","Ovce",5 6;', 'has the key "9"'),
    ],
)
def test_a_px_file_that_does_not_add_up_is_refused(tmp_path, ending, fault):
    with pytest.raises(Unreadable, match=fault):
        opened(tmp_path, (PX + ending).encode("cp1250"))[0].head(1)
