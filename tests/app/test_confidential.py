"""Every format, on made-up inventories with confidential figures."""

import io
import json
import re
import shutil
import zipfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tool_exports

from stocktake.cli import main
from stocktake.export import formats
from stocktake.export.confidential.marks import Marks
from stocktake.export.confidential.withheld import Withheld
from stocktake.export.contents import Contents
from stocktake.export.nid import document
from stocktake.export.workbook import workbook
from stocktake.pipeline.deciding import decide
from stocktake.pipeline.releases import release
from stocktake.report.page import page
from stocktake.warehouse.review.decisions import Request
from support import Country

APP = Path(__file__).parents[2] / "app"
FORMATS = (*formats.DOCUMENTS, *formats.FOLDERS, formats.CRT_JSON)
OPEN = """
    use_reported = ["2", "4"]
    [notation]
    "2.B.2" = {{ key = "IE", reason = "With the {cement} t of cement" }}
    [sources.mine]
    feed = "fuel_sales"
    [sources.farm]
    feed = "livestock"
"""
MARKED = '    confidential = ["2.A.1"]' + re.sub(
    r"(feed = .*)", r"\1\n    confidential = true", OPEN
)
FUEL = "period,product,channel,quantity,unit,basis\n"
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def made(path, moved):
    """Return an inventory that was released and then revised.

    `moved` goes from each confidential figure to its neighbour, so that their sums stay.
    """
    diesel, cement = 731.377 - moved, 48_613.7 - 64 * moved
    country = Country(path, OPEN.format(cement=cement))

    def deliver(revision):
        years = {2022: (diesel, cement), 2023: (diesel * 1.13 + revision, cement * 1.07)}
        sums = {2022: (1400.5, 90_100), 2023: (1530.25 + revision, 95_400)}
        mine, others, reported = FUEL, FUEL, "period,category,gas,emissions,unit\n"
        for year, (own, clinker) in years.items():
            mine += f"{year},diesel,mining,{own:.6f},TJ,net\n"
            others += f"{year},diesel,construction,{sums[year][0] - own:.6f},TJ,net\n"
            others += f"{year},diesel,road,{year + 2077},TJ,net\n{year},lpg,residential,90,TJ,net\n"
            reported += f"{year},2.A.1,CO2,{clinker:.6f},t\n{year},2.B.1,CO2,20000,t\n"
            reported += (
                f"{year},2.A.2,CO2,{sums[year][1] - clinker:.6f},t\n{year},4.A,CO2,-9000,t\n"
            )
        mine += f"2023,petrol,mining,-{diesel / 7:.3f},TJ,net\n2023,lpg,mining,-{diesel},TJ,net\n"
        for year in range(2016, 2022):  # So that 2022 is a jump, which a check quotes.
            mine += f"{year},diesel,mining,{year - 1800},TJ,net\n"
            others += f"{year},diesel,construction,{year - 1340},TJ,net\n"
        country.deliver("mine/a.csv", mine).deliver("fuel_sales/a.csv", others)
        country.deliver("reported/a.csv", reported).refresh()

    herds = {"sheep": 70_000, "goats": 90_000, "horses": 4000, "other_cattle": 30_000, "pigs": 9000}
    rows = (
        f"{year},North,{kind},{head}\n" for year in (2022, 2023) for kind, head in herds.items()
    )
    country.deliver("livestock/a.csv", "period,region,species,head\n" + "".join(rows))
    country.deliver("farm/a.csv", "period,region,species,head\n2023,Hidden Valley,sheep,83719\n")
    deliver(-37.19 - moved)
    release(country.folder, "First", "A steward", "A test", "latest")
    country.write(
        "parameters/a.csv",
        "name,item,value,unit,source,from_year\nenteric_factor,sheep,6.417,kg/head/yr,Farm,2023",
    )
    deliver(0)
    [held] = [each for each in country.failures() if each["row"] == 5]
    request = Request("reject", held["failure"])
    decide(country.folder, [request], "A steward", f"It repeats the {diesel} TJ of diesel")
    return country.settings(MARKED.format(cement=cement))


def texts(country, snapshot="latest", forms=FORMATS):
    """Return all that the report and the exports say, by file."""
    contents = Contents(country.folder, snapshot)
    found = {"report": page(contents)}
    out = country.path / "out" / snapshot
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formats, "Contents", lambda *given: contents)  # Once is enough.
        for form in forms:
            into = None
            if form == formats.CRT_JSON:
                into = country.path / "tool.json"
                into.write_text(json.dumps(tool_exports.export({2022: [], 2023: []})))
            order = formats.Order(form, out / form, snapshot, contents.year, into)
            formats.export(country.folder, order)
    for path in sorted(each for each in out.rglob("*") if each.is_file()):
        found[str(path.relative_to(out)).replace(contents.id, "")] = text_of(path.read_bytes())
    return {name: text.replace(contents.id, "") for name, text in found.items()}


def text_of(content):
    if content.startswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(content)).to_csv(index=False)
    if not content.startswith(b"PK"):
        return content.decode()
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "word/document.xml" in archive.namelist():
        return re.sub("<[^>]*>", " ", archive.read("word/document.xml").decode())
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    return " ".join(str(v) for sheet in book for row in sheet.values for v in row if v is not None)


def numbers(text):
    return np.array([float(each.replace(",", "")) for each in NUMBER.findall(text)])


def quoted(text, values):
    """Return the values that a text has to five digits, in any unit that is a power of ten."""
    own = numbers(text)
    digits = np.log10(own[(own > 0) & np.isfinite(own)]) % 1
    return [value for value in values if np.any(np.abs(digits - np.log10(value) % 1) < 2e-6)]


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return made(tmp_path_factory.mktemp("confidential"), 0)


@pytest.fixture(scope="module")
def files(country):
    return texts(country)


def secrets(country):
    """Return the confidential figures of all snapshots, and all that is made from them alone."""
    own = "category IN ('1.A.2.g.iii', '2.A.1') OR item = 'sheep' AND year = 2023"
    apart = "region IS DISTINCT FROM 'North'"
    rows = country.rows(
        f"SELECT tonnes, co2e_tonnes FROM emissions_history WHERE ({own}) AND {apart}"
    )
    rows += country.rows(f"SELECT activity_value, tonnes FROM implied_factors WHERE {own}")
    found = {abs(value) for row in rows for value in row if value}
    # A number of few digits could be any other too.
    return sorted({value for value in found if float(f"{value:.3g}") != value} | {83719, 104.482})


@pytest.mark.slow
def test_no_file_has_a_confidential_figure_though_all_would_without_the_marks(country, files):
    values = secrets(country)
    earlier = texts(country, "First", ["csv"])
    pages = formats.export(country.folder, formats.Order(formats.DATA_DOCS)).paths[0].parent
    earlier["checks"] = " ".join(path.read_text("utf-8") for path in pages.rglob("*.html"))
    unmasked = Contents(country.folder, withheld=Withheld(Marks()))

    for name, text in (*files.items(), *earlier.items()):
        assert (name, quoted(text, values), "Hidden Valley" in text) == (name, [], False)
    assert len(quoted(text_of(workbook(unmasked)), values)) > len(values) / 2
    assert {731.377, 104.482} <= set(quoted(text_of(document(unmasked)), values))
    assert "mine: C, 2022" in earlier["checks"]
    assert "6.417" not in files["csv/parameters.csv"] + files["nid"] + files["report"]


@pytest.mark.slow
def test_other_secrets_with_the_same_aggregates_give_the_same_files(files, tmp_path):
    """So no share, range, chart, message or recalculation can tell which it is, by any formula."""
    others = texts(made(tmp_path, 40))

    assert others.keys() == files.keys()
    for name, text in files.items():
        assert NUMBER.sub("#", others[name]) == NUMBER.sub("#", text), name
        assert numbers(others[name]) == pytest.approx(numbers(text), rel=1e-7), name


@pytest.mark.slow
def test_the_totals_stay_and_what_is_far_from_a_secret_is_shown(country, files):
    rows, totals = (
        pd.read_csv(io.StringIO(files[f"csv/{n}.csv"])) for n in ("emissions", "totals")
    )
    true = [tonnes for (tonnes,) in country.rows("SELECT co2e_tonnes FROM totals ORDER BY year")]
    withheld = rows[rows["notation"] == "C"]

    assert rows.groupby("year")["co2e_tonnes"].sum().tolist() == pytest.approx(true)
    assert totals["co2e_tonnes"].tolist() == pytest.approx(true)
    assert {code for code in withheld["category"] if code < "3"} == {
        *("1.A.2.g.iii", "1.A.2.g.v", "2.A.1", "2.A.2")
    }
    assert set(withheld.query("item == 'sheep'")["year"]) == {2023}
    cement = rows.query("item == 'confidential' and category == '2.A'")
    assert cement["tonnes"].tolist() == pytest.approx([90_100, 95_400])
    assert "4100" in files["csv/activity.csv"] and "Confidential figures" in files["report"]


@pytest.mark.slow
def test_whoever_exports_is_told_what_cannot_be_protected(country, tmp_path, capsys):
    [caution] = Contents(country.folder).withheld.cautions
    lone = Country(tmp_path, "[sources.livestock]\nconfidential = true")
    lone.deliver("livestock/a.csv", "period,species,head\n2023,sheep,83719").refresh()

    assert main(["-w", str(tmp_path), "export", "--format", "csv", "-o", str(tmp_path / "a")]) == 0

    assert "of 2023, only confidential ones differ from the release First" in caution
    assert "impossible to protect it and show the total" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "a/totals.csv")["notation"].tolist() == ["C"]
    total = lone.one("SELECT co2e_tonnes FROM totals")
    for text in texts(lone, forms=formats.DOCUMENTS).values():
        assert quoted(text, [83719, total]) == []


@pytest.mark.slow
def test_a_mark_changes_no_figure_and_outlives_its_source(country, tmp_path):
    copy = Country(shutil.copytree(country.path, tmp_path / "copy"))
    before = Contents(copy.folder)

    copy.refresh()
    after = copy.one("SELECT snapshot FROM snapshots WHERE is_latest")
    copy.settings('use_reported = ["2", "4"]')

    assert after == before.id
    figures = Contents(copy.folder).withheld.figures
    assert figures == {key for key in before.withheld.figures if key[1][0] != "2"}


@pytest.mark.slow
@pytest.mark.usefixtures("without_analyses")
def test_what_follows_from_a_secret_in_another_year_or_method_is_withheld(tmp_path):
    marks = 'confidential = true\nfeed = "{}"\n'.format
    sources = f"[sources.farm]\n{marks('livestock')}[sources.tip]\n{marks('solid_waste')}"
    own = Country(tmp_path, f'confidential = ["2.B"]\nuse_reported = ["2", "3", "5"]\n{sources}')
    herd, waste = "period,species,head\n", "period,waste,treatment,quantity,unit\n"
    own.deliver("farm/a.csv", f"{herd}2020,sheep,900")
    goats = "".join(f"{year},goats,{year}\n" for year in (2020, 2021, 2022))
    own.deliver("livestock/a.csv", f"{herd}{goats}2022,sheep,1000")
    tip = "{},food,managed_anaerobic,500,t\n".format
    own.deliver("tip/a.csv", waste + tip(2020)).deliver(
        "solid_waste/a.csv", waste + tip(2021) + tip(2022)
    )
    rows = ("3.A,CH4", "3.C,CH4", "3.F,N2O", "5.B,CH4", "2.A.1,CO2")
    reported = "".join(f"{year},{row},90,t\n" for year in (2020, 2021, 2022) for row in rows)
    own.deliver("reported/a.csv", f"period,category,gas,emissions,unit\n{reported}").refresh()

    withheld = Contents(own.folder).withheld
    years = defaultdict(set)
    for year, category, item, _ in withheld.figures:
        years[category, item].add(year)

    assert years["3.A.2", "sheep"] == {2020, 2021}  # The second is interpolated.
    assert years["3.A", "remainder"] >= {2020, 2021}
    assert years["5.A.1.a", "food"] == {2020, 2021, 2022}
    assert not years["2.A.1", "reported"] and not withheld.without_total
    assert "(2.B) is marked as confidential, but has no figure" in withheld.cautions[0]


@pytest.mark.slow
@pytest.mark.usefixtures("without_analyses")
def test_an_earlier_snapshot_withholds_a_delivery_that_was_withdrawn_since(tmp_path):
    own = Country(
        tmp_path, 'use_reported = ["2"]\n[sources.works]\nfeed = "reported"\nconfidential = true'
    )
    row = "period,category,gas,emissions,unit\n2023,{},CO2,90,t".format
    own.deliver("works/a.csv", row("2.A.1")).deliver("reported/a.csv", row("2.A.2")).refresh()
    first = own.one("SELECT snapshot FROM snapshots")

    own.decide("withdraw", own.one("SELECT delivery FROM deliveries WHERE source = 'works'"))

    assert {key[1] for key in Contents(own.folder, first).withheld.figures} == {"2.A.1", "2.A.2"}
    assert not Contents(own.folder).withheld.figures


@pytest.mark.slow
@pytest.mark.usefixtures("without_analyses")
def test_urea_takes_ammonia_with_it_and_ammonia_the_gas_that_it_leaves_to_burn(tmp_path):
    own = Country(tmp_path, '[sources.works]\nfeed = "production"\nconfidential = true')
    row = "period,product,process,quantity,unit\n2023,{},t".format
    own.deliver("works/a.csv", row("urea,,61234"))
    own.deliver("production/a.csv", row("ammonia,steam reforming,100000"))
    uses = "".join(f"2023,natural gas,{to},7000,TJ,net\n" for to in ("chemicals", "residential"))
    own.deliver(
        "energy_balance/a.csv", f"period,product,flow,quantity,unit,basis\n{uses}"
    ).refresh()

    contents = Contents(own.folder)

    assert {"2.B.1", "1.A.2.c"} <= {key[1] for key in contents.withheld.figures}
    activity = [row for part in contents.by_region("activity") for row in part.to_pylist()]
    assert {row["value"] for row in activity if row["feed"] == "production"} == {None}
    assert not [key for key in contents.details if key[1] == "2.B.1"]


def test_no_export_reads_a_figure_except_through_contents():
    gates = ("confidential", "contents.py", "provenance.py", "tracing.py", "data_docs.py")
    around = re.compile(
        r"warehouse\.query|analysis\.recall|stored_rows|Batches|read_table\(\w*\.?folder"
        r"|snapshot\.(rows|table)\(|contents\._|completeness\.(table|_)"
    )
    paths = [path for name in ("export", "report") for path in (APP / name).rglob("*.py")]
    own = [path for path in paths if set(path.parts).isdisjoint(gates)]

    assert len(own) > 15
    assert [path.name for path in own if around.search(path.read_text("utf-8"))] == []


def plant(path, products):
    """Return an inventory of industry that was released."""
    country = Country(path, '[sources.plant]\nfeed = "production"\nconfidential = true')
    for source, rows in products.items():
        country.deliver(f"{source}/a.csv", f"period,product,quantity,unit\n{rows}")
    country.refresh()
    release(country.folder, "First", "A steward", "A test", "latest")
    return country


def aggregates(country, snapshot):
    groups = Contents(country.folder, snapshot).withheld.groups
    return [sorted(key[2] for key in group) for group in groups]


@pytest.mark.slow
def test_what_moves_with_a_secret_and_its_cover_stay_hidden_after_a_release(tmp_path):
    others = "2023,ammonia,62,kt\n2023,quicklime,134,kt"
    country = plant(tmp_path, {"plant": "2023,urea,69,kt", "production": others})
    country.deliver("livestock/a.csv", "period,species,head\n2023,goats,2000").refresh()

    for snapshot in ("First", "latest"):
        assert aggregates(country, snapshot) == [["ammonia", "quicklime"]]


@pytest.mark.slow
def test_a_releases_cover_gets_no_aggregate_of_its_own_once_a_nearer_one_arrives(tmp_path):
    country = plant(tmp_path, {"plant": "2023,clinker,100,kt", "production": "2023,ammonia,20,kt"})
    country.deliver("production/b.csv", "period,product,quantity,unit\n2023,quicklime,70,kt")
    country.refresh()

    for snapshot in ("First", "latest"):
        [group] = aggregates(country, snapshot)
        assert {"clinker", "ammonia"} <= set(group)
