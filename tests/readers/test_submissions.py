"""Workbooks of Common Reporting Tables, and of the older CRF. All figures here are made up."""

import csv
import zipfile
from collections import defaultdict

import pytest
import xlsxwriter

from stocktake.cli import main
from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feeds import FEEDS
from stocktake.readers.read import read_file
from stocktake.readers.submissions.submission import of_other_country
from tests.support import reference

STUB = "GREENHOUSE GAS SOURCE AND SINK CATEGORIES"
GASES = f"{STUB}|CO2|CH4|N2O|NOx|Total GHG emissions (1)\n|(kt)||||CO2 equivalents (kt) (2)"
SUMMARY = f"{GASES}\n6.  Other   (please specify) (7)|NA"


def save(path, sheets, year="2022"):
    """Write sheets whose rows are lines, and whose cells end at "|"."""
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            if isinstance(rows, str):
                head = f"TABLE|||||{year}\n|||||XYZ-CRT-2025-V1\n|||||Namibia\n"
                rows = [
                    line.strip().split("|") for line in f"{head}{rows}\n(1) A note.".split("\n")
                ]
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for at, text in enumerate(row, 1):
                    try:
                        sheet.write_number(number, at, float(text))
                    except ValueError:
                        sheet.write_string(number, at, text)
    return path


def read(path, **layout):
    reading = read_file(path, path.name, FEEDS["reported"], Layout(**layout), {})
    return reading, [row for table in reading.tables() for row in table.to_pylist()]


def figures(tmp_path, **sheets):
    names = {name.replace("_I", "(I)").replace("(I)I", "(II)"): t for name, t in sheets.items()}
    crt = {} if any(name.startswith("Summary1") for name in names) else {"Summary1": SUMMARY}
    _, cells = read(save(tmp_path / "book.xlsx", names | crt))
    return {
        " ".join(filter(None, (c["category"].split()[0], c["detail"], c["gas"]))): c["notation"]
        or c["problem"]
        or pytest.approx(c["value"])
        for c in cells
        if (c["category"], c["notation"]) != ("6 Other", "NA")
    }


def test_only_the_finest_rows_count_and_information_items_do_not(tmp_path):
    energy = f"""{GASES}
        Total Energy|30|1||9|58
        1.A. Fuel combustion|30|1||9|58
        1.A.1. Energy industries|30|1
        1.A.1.a. Public electricity|10|1
        1.A.1.b. Petroleum refining|20|NO,IE
        1.D. Memo items: (3)
        1.D.1. International bunkers|7
        1.D.1.b.Navigation|7
        1.D.4. CO2 captured|4"""
    summary = f"""{GASES}
        Total national emissions and removals|32|1
        1. Energy|30|1
        1.A.1.  Energy industries|30|1
        6.  Other   (please specify) (7)|2
        Memo items: (8)
        5.F.1. Long-term storage of C|50
        Indirect CO2|8"""
    trend = f"{STUB}|1990|1991\n|(kt)\n1. Energy|29|28"

    assert figures(tmp_path, Table1=energy, Summary1=summary, Table10s2=trend) == {
        "1.A.1.a CO2": 10,
        "1.A.1.a CH4": 1,
        "1.A.1.b CO2": 20,
        "1.A.1.b CH4": "NO,IE",
        "1.D.1.b CO2": 7,
        "6 CO2": 2,
    }


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ("C|C|4", {"2.A.3 CO2": 4, "2.A unallocated CO2": 6}),
        ("C|C|NO", {"2.A CO2": 10}),
        ("IE|IE|", {"2.A CO2": 10}),
        ("1|2|3", {"2.A.1 CO2": 1, "2.A.2 CO2": 2, "2.A.3 CO2": 3, "2.A CO2": 10}),  # To be held.
        ("#REF!|2|3", {"2.A.1 CO2": "error_cell", "2.A.2 CO2": 2, "2.A.3 CO2": 3}),
    ],
)
def test_a_sum_counts_only_for_what_its_parts_do_not_show(tmp_path, parts, expected):
    rows = "".join(f"\n2.A.{n}. Part|{part}" for n, part in enumerate(parts.split("|"), 1))

    assert figures(tmp_path, Table2_I=f"{GASES}\n2.A. Minerals|10{rows}") == expected


def test_a_confidential_sum_is_found_in_the_sum_above_it(tmp_path):
    rows = "2. Total|10\n2.A. Minerals|C\n2.A.1. Cement|NO\n2.B. Chemicals|4"

    assert figures(tmp_path, Table2_I=f"{GASES}\n{rows}") == {
        "2.A.1 CO2": "NO",
        "2.B CO2": 4,
        "2 unallocated CO2": 6,
    }


@pytest.mark.parametrize(
    ("tonnes", "expected"),
    [("1000", {"2.F.1 HFC-134a": 1000}), ("C", {"2.F.1 HFCs": 1300}), ("9", {"2.F.1 HFCs": 1300})],
)
def test_single_gases_replace_their_group_only_if_they_add_up_to_it(tmp_path, tonnes, expected):
    group = f"{STUB}|HFCs (1)\n|CO2 equivalent (kt)\n2.F.1. Refrigeration|1300"
    single = f"{STUB}|HFC-134a\n|(t)\n2.F.1. Refrigeration|{tonnes}\nTotal emissions (3)|1300"

    assert figures(tmp_path, Table2_I=group, Table2_II=single) == expected


def test_option_b_gives_no_dairy_cattle_though_it_has_their_code(tmp_path):
    herds = f"""{GASES}
        3.A.1. Cattle(3)||9
        Option A:
        3.A.1.a. Dairy cattle
        Option B (country-specific):
        3.A.1.a. Other||9
        3.A.1.a.i. Mature dairy cattle||4
        3.A.1.a.iii. Growing cattle||5
        3.A.2. Sheep||1"""

    assert figures(tmp_path, Table3=herds) == {
        "3.A.1 Mature dairy cattle CH4": 4,
        "3.A.1 Growing cattle CH4": 5,
        "3.A.2 CH4": 1,
    }


def test_cattle_that_are_given_under_both_options_count_once(tmp_path):
    herds = f"""{GASES}
        3.A.1. Cattle||9
        Option A:
        3.A.1.a. Dairy cattle||9
        Option B (country-specific):
        3.A.1.a. Other||9"""

    assert figures(tmp_path, Table3=herds) == {"3.A.1 CH4": 9}


def test_the_older_format_has_only_the_last_level_of_each_code(tmp_path):
    sheets = {
        "Table1s1": f"{GASES}\nA. Fuel combustion|5\n3. Transport|2\nb.  Road transportation|2",
        "Table1s2": f"{GASES}\n4. Other sectors|3\nMemo items: (1)\nAviation|7\nCO2 captured|1",
        "Table3s1": f"""{GASES}
            I. Livestock||6
            A. Enteric fermentation||6
            4. Other livestock||6
            Goats||2
            Other (please specify)||4
            Rabbit||4""",
        "Table4": f"{GASES}\nA. Forest land||3\n1. Forest land remaining forest land||1",
        "Summary1.As1": f"{GASES}\n1. Energy|5\nA. Fuel combustion|6\nSectoral approach|5",
        "Summary1.As2": f"{GASES}\n2. Industrial processes\n5. Waste\nE. Other\n6. Other|8",
    }

    assert figures(tmp_path, **sheets) == {
        "1.A.3.b CO2": 2,
        "1.A.4 CO2": 3,
        "1.D.1.a CO2": 7,
        "3.A.4 CH4": 6,
        "4.A.1 CH4": 1,
        "4.A unallocated CH4": 2,
        "6 CO2": 8,
    }


def test_the_gwps_come_from_summary_2_and_a_total_that_differs_is_reported(tmp_path):
    in_co2e = f"""{STUB}|CO2|CH4\n|CO2 equivalents (kt )
        5.A. Solid waste disposal||50
        |Total CO2 equivalent emissions with LULUCF|70"""
    sheets = {"Table5": f"{GASES}\n5.A. Disposal||2", "Summary1": SUMMARY, "Summary2": in_co2e}

    reading, cells = read(save(tmp_path / "book.xlsx", sheets))

    assert {cell["gwp"] for cell in cells} == {"AR4"}
    [note] = reading.notes
    assert "50.0 kt CO2e were read, and Summary 2 has 70.0" in note


def test_an_archive_gives_each_workbook_its_own_year(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for year in ("1990", "1991"):
            archive.write(save(tmp_path / "one.xlsx", {"Summary1": SUMMARY}, year), f"{year}.xlsx")

    assert [cell["period"] for cell in read(tmp_path / "all.zip")[1]] == ["1990", "1991"]


def test_the_tables_of_another_country_get_a_warning(tmp_path):
    reading, _ = read(save(tmp_path / "book.xlsx", {"Summary1": SUMMARY}))

    assert of_other_country(reading.evidence, "NA") == []
    assert 'tables of "Namibia"' in of_other_country(reading.evidence, "IT")[0]


def test_a_workbook_without_its_year_is_refused(tmp_path):
    with pytest.raises(Unreadable, match="inventory year should be at the end of the first row"):
        read(save(tmp_path / "book.xlsx", {"Summary1": SUMMARY}, "Base year"))


def test_a_source_that_names_its_sheet_is_read_by_its_settings(tmp_path):
    own = [["period", "category", "gas", "emissions", "unit"], ["2020", "5.A", "CH4", "3", "kt"]]
    path = save(tmp_path / "book.xlsx", {"Summary1": SUMMARY, "Own": own})

    assert [cell["value"] for cell in read(path, sheets=["Own"])[1]] == [3]


def test_italys_agriculture_comes_to_its_line_in_summary_2(tmp_path):
    sheets = defaultdict(lambda: [[""] * 26 for _ in range(90)])
    with reference("oracles/italy_crt_2025/italy_2023_cells.csv").open(encoding="utf-8") as file:
        for cell in csv.DictReader(file):
            if cell["sheet"] in ("Table3", "Summary2"):
                row = sheets[cell["sheet"]][int(cell["row"]) - 1]
                row[ord(cell["column"]) - ord("B")] = cell["value"]
    [printed] = [row[9] for row in sheets["Summary2"] if row[0].endswith("Agriculture")]

    _, cells = read(save(tmp_path / "book.xlsx", {**sheets, "Summary1": SUMMARY}))

    gwp = {"CO2": 1, "CH4": 28, "N2O": 265}
    total = sum(c["value"] * gwp[c["gas"]] for c in cells if not c["notation"])
    assert total == pytest.approx(float(printed), rel=1e-9)


@pytest.mark.slow
def test_a_country_starts_from_its_submission_and_sees_what_it_recalculates(country, capsys):
    herds = f"{GASES}\n3.A. Enteric||3\n3.A.2. Sheep||1\n3.A.3. Swine||2"
    waste = f"{GASES}\n5.A. Disposal||2"
    sheets = {"Table3": herds, "Table5": waste, "Summary1": SUMMARY}
    path = save(country.path.parent / "XYZ-CRT-2025-V1-2022.xlsx", sheets)

    assert main(["add", str(path), "-w", str(country.path)]) == 0
    assert "To start from this submission" in capsys.readouterr().err
    country.refresh()
    [item] = country.failures("warning")
    assert (
        main(
            [
                "review",
                "change",
                item["failure"],
                "count",
                "--reason",
                "Ours",
                "-w",
                str(country.path),
            ]
        )
        == 0
    )
    assert main(["release", "Submitted", "-w", str(country.path)]) == 0
    country.deliver("livestock/sheep.csv", "period,species,head\n2022,sheep,180000").refresh()

    assert country.one("SELECT notation FROM completeness WHERE category = '6'") == "NA"
    assert country.rows("""
        SELECT release, previous_co2e_tonnes, latest_co2e_tonnes FROM recalculations
        WHERE category = '3.A.2'
    """) == [("Submitted", 28_000, 180_000 * 5 * 28 / 1000)]
