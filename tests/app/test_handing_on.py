"""The report, the exports and the manual's queries, on one small country with a release."""

import csv
import html
import re
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import yaml

from stocktake.analysis.wording import spans
from stocktake.cli import main
from stocktake.contracts.config.settings import Inventory
from stocktake.pipeline.releases import release
from stocktake.report.page import number
from support import Country

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
QUERIES = re.findall(r"```sql\n(.*?)```", (DOCS / "queries.md").read_text("utf-8"), re.S)
NASTY = "=1+1<script>alert(1)</script>"
CENSUS = "period,region,species,head\n2020,=A1,sheep,100000\n2022,=A1,sheep,{}\n"
FUEL = """
    period,product,channel,quantity,unit,basis
    2020,diesel,road,100,TJ,net
    2021,diesel,road,110,TJ,net
    2022,diesel,road,120,TJ,net
    2022,jet_fuel,international_aviation,50,TJ,net
    2023-01,diesel,road,10,TJ,net
"""
REPORTED = """
    period,category,gas,emissions,unit,gwp
    2022,2.F.1,HFCs,3,kt CO2e,AR5
    2022,3.A,CH4,1,kt,
    2022,3.C,CH4,NO,kt,
    2020,4.A,CO2,-4,kt,
    2022,4.A,CO2,-5,kt,
"""


@pytest.fixture(scope="module")
def land(tmp_path_factory):
    """Released with 200,000 sheep in 2022; then the census is revised and a row is held."""
    land = Country(tmp_path_factory.mktemp("land"), 'use_reported = ["2", "3.C", "4"]')
    factor = f"name,item,value,unit,source\nenteric_factor,sheep,5,kg/head/yr,{NASTY}\n"
    land.write("parameters/own.csv", factor).deliver("fuel_sales/sales.csv", FUEL)
    land.deliver("reported/official.csv", REPORTED)
    land.deliver("livestock/census.csv", CENSUS.format(200_000)).refresh()
    release(land.folder, "BTR", "steward", "A test", "latest")
    land.deliver("livestock/census.csv", CENSUS.format(300_000) + "2022,=A1,<b>yeti,4\n").refresh()
    land.total = land.one("SELECT co2e_tonnes FROM totals WHERE year = 2022")
    return land


def run(land, capsys, *words):
    assert main(["-w", str(land.path), *words]) == 0
    return [Path(line) for line in capsys.readouterr().out.splitlines()]


def text_of(page, section):
    body = re.search(rf'<section id="{section}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", re.sub("</?sub>", "", body))).split())


def test_the_report_has_the_figures_with_their_marks_and_stands_alone(land, capsys):
    [path] = run(land, capsys, "report")
    page = path.read_text(encoding="utf-8")
    assert path.parent == land.folder.reports
    assert not re.search(r"<script|<link|<img|<b>yeti|url\(|href=\"[^#]", page)
    trends = text_of(page, "trends")
    assert "3.A Enteric fermentation 14.0 * 28.0 42.0 NE" in trends
    assert "filled in (interpolated) in 2021" in trends
    assert "1.D.1 International bunkers" in trends.partition("Memo items")[2]
    assert f"{land.total / 1000:.1f}" in page.partition("Net total in 2022, partial")[2][:200]
    assert text_of(page, "key").startswith("Key categories (partial)")
    assert "since BTR" in text_of(page, "recalculations")
    assert "3.A Enteric fermentation CH4 42.0 28.0 50.0" in text_of(page, "comparison")
    assert "3.C Rice cultivation NO reported" in text_of(page, "completeness")
    assert NASTY in text_of(page, "sources")
    assert '"<b>yeti" is not a known species' in text_of(page, "failures")


def test_a_year_without_its_cattle_is_marked_though_it_has_other_animals(country, capsys):
    herds = "2020,cattle,1000\n2021,dairy cattle,1000\n2022,broilers,1000000\n"
    country.deliver("livestock/a.csv", f"period,species,head\n2020,broilers,1000000\n{herds}")
    country.refresh()

    trends = text_of(run(country, capsys, "report")[0].read_text(encoding="utf-8"), "trends")

    assert "Data is missing or held in 2022." in trends
    assert re.search(r"3\.A Enteric fermentation [\d.]+ \*? ?[\d.]+ NA,NE", trends)


def test_a_report_of_a_release_shows_it_as_it_was(land, capsys, tmp_path):
    [path] = run(land, capsys, "report", "BTR", "-o", str(tmp_path / "new" / "btr.html"))
    page = path.read_text(encoding="utf-8")
    assert "Enteric fermentation 14.0 * 21.0 28.0" in text_of(page, "trends")
    assert "Released as <b>BTR</b>" in page
    assert "No earlier snapshot was released" in text_of(page, "recalculations")
    assert "No error was open" in text_of(page, "failures")


def test_the_workbook_has_sums_implied_factors_and_keys(land, capsys):
    book = openpyxl.load_workbook(run(land, capsys, "export")[0])
    summary = {row[0] or row[1]: row[2:] for row in book["Summary"].iter_rows(5, values_only=True)}
    assert summary["Total with land use"][-1] == pytest.approx(land.total / 1000)
    assert summary["Total without land use"][-1] == pytest.approx(land.total / 1000 + 5)
    assert summary["2"] == (None, None, None, 3, 3)
    assert [summary[code][-1] for code in ("3.C", "5")] == ["NO", "NE"]
    assert summary["1.D.1.a"][0] == pytest.approx(50 * 71.5 / 1000)
    sheep = [row for row in book["3 Agriculture"].iter_rows(5) if row[1].value == "3.A.2"][1]
    assert [cell.value for cell in sheep[4:13]] == [
        *("CH4", "Animals", 200_000, "head", pytest.approx(5), "kg/head", 1000, 28, "interpolated")
    ]
    assert sheep[11].font.italic
    for name, title in (("3.B.2", "head"), ("1.A.3.b", "TJ")):
        rows = [row for sheet in book for row in sheet.iter_rows(5, values_only=True)]
        amounts = {row[6] for row in rows if row[:2] == (2022, name) and row[7:8] == (title,)}
        assert amounts == {300_000 if title == "head" else 120}
    [change] = [row for row in book["Changes"].values if row[:2] == (2022, "3.A.2")]
    assert change[4:] == (14, None, None, None, None, 14)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == NASTY} == {"s"}


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_the_tidy_files_hold_what_the_views_do(land, capsys, form):
    read = pd.read_csv if form == "csv" else pd.read_parquet
    tables = {path.stem: read(path) for path in run(land, capsys, "export", "--format", form)}
    for name in ("emissions", "memo_items", "completeness", "key_categories"):
        view = land.rows(f"SELECT count(*), sum(co2e_tonnes) FROM {name}")[0]
        assert (len(tables[name]), tables[name]["co2e_tonnes"].sum()) == pytest.approx(view)
    assert set(tables["activity"]["region"].dropna()) == {"'=A1" if form == "csv" else "=A1"}


def test_the_primap2_files_keep_the_interchange_formats_rules(land, capsys):
    table, description = run(land, capsys, "export", "--format", "primap2")
    about = yaml.safe_load(description.read_text(encoding="utf-8"))
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    assert set(about) == {"attrs", "data_file", "dimensions", "time_format"}
    assert (about["data_file"], about["time_format"]) == (table.name, "%Y")
    *labels, time = about["dimensions"]["*"]
    assert (time, list(rows[0])) == ("time", [*labels, "2020", "2021", "2022", "2023"])
    assert {"source", "entity", "unit", *(about["attrs"][n] for n in ("area", "cat"))} < set(labels)
    assert len({tuple(row[label] for label in labels) for row in rows}) == len(rows)
    assert {row["area (ISO3)"] for row in rows} == {"NAM"}
    units = {"CO2": 1, "CH4": 28, "N2O": 265}
    assert {(row["entity"], row["unit"]) for row in rows} == {
        *((gas, f"t {gas} / yr") for gas in units),
        ("HFCS (AR5GWP100)", "t CO2 / yr"),
    }
    total = sum(float(row["2022"] or 0) * units[row["unit"].split()[1]] for row in rows)
    assert total == pytest.approx(land.total)


@pytest.mark.parametrize(
    ("words", "message"),
    [(["report", "nothing"], "names no snapshot"), (["export", "--year", "1980"], "2020 to 2023")],
)
def test_a_wrong_snapshot_or_year_is_told(land, capsys, words, message):
    assert main(["-w", str(land.path), *words]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("at", range(len(QUERIES)))
def test_each_query_gives_rows(land, at):
    query = QUERIES[at].replace("'cattle'", "'sheep'").replace("'3.A.1'", "'3.A.2'")
    assert land.rows(query.replace("'unexplained'", "'standard'"))  # Its files are plain.


def test_the_queries_give_right_values(land):
    assert len(QUERIES) == 13
    assert land.rows(QUERIES[2])[0][:3] == ("1.A.3.b", "diesel", "CO2")
    assert [row[2] for row in land.rows(QUERIES[5])] == pytest.approx([5, 5, 5])
    assert [row[2] for row in land.rows(QUERIES[7]) if row[0] == 2022] == [120]  # No jet fuel.
    changed = [row[1:2] + row[5:] for row in land.rows(QUERIES[9]) if row[0] == "livestock"]
    assert changed == [(2021, 150_000, 200_000), (2022, 200_000, 300_000)]


@pytest.mark.parametrize("name", ["reported.md", "time-series.md"])
def test_the_manuals_settings_are_valid(name):
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / name).read_text("utf-8"), re.S)
    parsed = [Inventory(country="NA", **tomllib.loads(example)) for example in examples]
    assert all(each.filling or each.use_reported or each.sources for each in parsed)
    assert parsed


def test_no_small_figure_is_printed_as_zero():
    assert [number(value) for value in (1234.56, -0.004, 0)] == ["1,234.6", "−0.004", "0.0"]
    assert spans([2001, 1990, 1992, 1991]) == "1990–1992, 2001"


def test_a_total_that_is_mostly_reported_has_no_known_uncertainty(country, capsys):
    country.settings('use_reported = ["1"]')
    country.deliver("livestock/a.csv", "period,species,head\n2020,sheep,1000\n2022,sheep,900\n")
    energy = "period,category,gas,emissions,unit\n2020,1.A,CO2,90,kt\n2022,1.A,CO2,99,kt\n"
    country.deliver("reported/a.csv", energy).refresh()

    page = run(country, capsys, "report")[0].read_text(encoding="utf-8")

    tiles = page.partition('class="tiles"')[2].partition("</dl>")[0]
    assert "Not known" in tiles
    assert "points" not in tiles
    assert "have no range at all" in text_of(page, "uncertainty")
    assert "Approach 2 is not applied" in text_of(page, "key")
