"""The inventory document's tables, on a small made-up country with a release."""

import io

import docx
import pytest

from stocktake.export.contents import Contents
from stocktake.export.nid import document
from stocktake.export.nid.writer import number
from stocktake.pipeline.releases import release
from support import Country

YEARS = range(1990, 2024)
NASTY = "Checked <w:b/> & \x0b rang"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("nid"), 'use_reported = ["2"]')
    herds = "".join(f"{y},{r},sheep,{y * 10 + r}\n" for y in YEARS for r in range(45))
    country.deliver("livestock/census.csv", f"period,region,species,head\n{herds}2023,9,goats,-4")
    cement = "".join(f"{year},2.A.1,CO2,{year - 1900},kt\n" for year in YEARS)
    country.deliver("reported/cement.csv", f"period,category,gas,emissions,unit\n{cement}")
    country.refresh()
    country.decide("reject", country.failures()[0])
    release(country.folder, "First", "A steward", "A test", "latest")
    own = "".join(f"enteric_factor,sheep,{r},{6 + r / 100},kg/head/yr,{NASTY}\n" for r in range(45))
    country.write("parameters/a.csv", f"name,item,region,value,unit,source\n{own}").refresh()
    return country, docx.Document(io.BytesIO(document(Contents(country.folder))))


def table(written, caption):
    captions = [p.text for p in written[1].paragraphs if p.style.name == "Caption"]
    [found] = [t for text, t in zip(captions, written[1].tables, strict=True) if caption in text]
    return [[cell.text for cell in row.cells] for row in found.rows]


def test_it_has_real_headings_numbered_captions_and_repeating_headers(written):
    paragraphs, tables = written[1].paragraphs, written[1].tables
    headings = [p.text for p in paragraphs if p.style.name in ("Heading 1", "Heading 2")]
    captions = [p for p in paragraphs if p.style.name == "Caption"]

    assert "4.1  Enteric fermentation (CRT 3.A)" in headings
    assert [p.text for p in paragraphs if p.style.name.startswith("toc ")] == headings
    assert [p.text.partition(".")[0] for p in captions] == [
        f"Table {n + 1}" for n in range(len(tables))
    ]
    assert all("SEQ Table" in p._p.xml for p in captions)
    assert all("tblHeader" in each.rows[0]._tr.xml for each in tables)
    assert max(len(each.columns) for each in tables) <= 9


def test_the_trends_have_every_year_and_the_views_totals(written):
    _, *rows, change = table(written, "by sector")
    totals = written[0].rows("SELECT year, co2e_tonnes / 1000 FROM totals ORDER BY year")

    assert [(row[0], row[-1]) for row in rows] == [(str(y), f"{kt:,.1f}") for y, kt in totals]
    assert change[-1] == f"+{100 * (totals[-1][1] / totals[0][1] - 1):.1f}%"


def test_a_category_has_its_method_activity_factors_decisions_and_recalculations(written):
    head = sum(20_230 + region for region in range(45))
    methane = sum((20_230 + region) * (6 + region / 100) for region in range(45)) * 28 / 1e6
    previous = head * 5 * 28 / 1e6

    assert table(written, "Methods (CRT 3.A)")[1][:4] == [
        "Enteric Tier 1",
        "CH₄",
        "1990–2023",
        "Tier 2",
    ]
    assert table(written, "Activity data (CRT 3.A)")[2][-1] == f"{head:,}"
    assert table(written, "Sources (CRT 3.A)")[1][::3] == ["livestock", "census.csv"]
    _, source, factor = table(written, "Factors of 2023 (CRT 3.A)")
    assert source[0].split() == ["National:", *NASTY.split()]
    assert factor[1:3] == ["45 values, which the workbook lists", "6 to 6.44"]
    assert table(written, "Uncertainty in 2023 (CRT 3.A)")[1][3] == f"{methane:,.1f}"
    assert table(written, "Decisions taken (CRT 3.A)")[1][3].startswith("Reject. livestock")
    header, *_, last = table(written, "since First, kt CO₂e (CRT 3.A)")
    assert header == ["Year", "Previous", "Parameters", "Latest", "Change, %"]
    assert last[:4] == ["2023", *(f"{kt:,.1f}" for kt in (previous, methane - previous, methane))]


def test_a_small_number_never_looks_like_nothing():
    values = (0, 0.00004, 0.0123, -5.55, 12_345.6)

    assert list(map(number, values)) == ["0", "4.0e−05", "0.012", "−5.5", "12,346"]
