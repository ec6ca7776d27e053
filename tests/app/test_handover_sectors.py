"""Activity data in the hand-over, where sources of several kinds share a row. All is made up."""

import csv
import io
import json

import docx
import openpyxl
import pytest
from tool_exports import export, uid, values

from stocktake.export import nid
from stocktake.export.contents import Contents
from stocktake.export.crt.document import Document
from stocktake.export.crt.filling import fill
from stocktake.export.crt.variables import read_metadata
from stocktake.export.crt.workbook.book import files
from stocktake.pipeline import steps
from support import Country

FILES = {
    "inbox/production/a.csv": "period,product,quantity,unit\n2023,natural_gas,80000000,m3\n"
    "2023,gas_transmitted,70000000,m3",
    "inbox/refrigerants/a.csv": "period,refrigerant,imports_tonnes\n2023,R-410A,40",
    "inbox/solid_waste/a.csv": "period,waste,treatment,quantity,unit\n"
    "2023,clinical,incineration,1000,t",
    "inbox/livestock/a.csv": "period,species,head\n2023,goats,2000",
    "inbox/game_area/a.csv": "period,vegetation,area_ha\n2023,Bushveld,140000",
    "parameters/a.csv": "name,item,feeder,value,unit,source\n"
    "carrying_capacity,Bushveld,,14,ha/LSU,Made up\n"
    "feeder_share,Bushveld,grazer,1,fraction,Made up\n"
    "equipment_sales_growth,,,3,%,Made up\n"
    "refrigerant_introduced,R-410A,,2023,year,Made up",
}


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("sectors"))
    for name, text in FILES.items():
        country.write(name, text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "check", lambda update: None)
        country.refresh()
    return Contents(country.folder)


@pytest.fixture(scope="module")
def row(contents):
    [(_, content)] = files(contents, [2023])
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)

    def found(sheet, label):
        rows = book[sheet].iter_rows(min_col=2, values_only=True)
        return next(each[1:] for each in rows if each and str(each[0]).startswith(label))

    return found


def test_gas_that_is_produced_and_gas_that_is_transmitted_have_no_sum(row):
    assert row("Table1.B.2", "1.B.2.c.i.2")[2:4] == (None, None)
    assert row("Table1.B.2", "Gas transmitted")[2] == pytest.approx(70)
    assert row("Table1.B.2", "1.B.2.b.ii.")[2] == pytest.approx(80)


def test_activity_that_leaves_out_one_of_a_rows_sources_is_not_shown_as_its_sum(row):
    assert row("Table3.D", "3.D.1.c")[1] is None  # Game has no figure for nitrogen.
    assert row("Table3.D", "3.D.1.b.i.")[1] > 0


def test_burned_waste_has_its_biogenic_co2_beside_the_fossil(row):
    amount, *_, fossil, _, _, biogenic = row("Table5.C", "5.C.1. ")[:8]
    carbon = 1 * 0.65 * 0.6 * 44 / 12
    assert [amount, fossil, biogenic] == pytest.approx([1, 0.4 * carbon, 0.6 * carbon])


def test_the_document_has_the_stock_of_each_gas_of_a_blend(contents):
    tables = docx.Document(io.BytesIO(nid.document(contents))).tables
    [table] = [t for t in tables if t.cell(1, 0).text.startswith("In operating systems")]
    assert [[cell.text for cell in each.cells[1:]] for each in table.rows[2:]] == [
        ["HFC-125 in R-410A", "20.0"],
        ["HFC-32 in R-410A", "20.0"],
    ]


def filled(contents, tmp_path, chosen, metadata=None):
    path = tmp_path / "export.json"
    path.write_text(json.dumps(export({2023: []})))
    document = Document(path)
    account = fill(contents, document, chosen, [2023], metadata)
    path.write_bytes(document.encoded())
    listing = csv.DictReader(io.StringIO(account.listing().decode("utf-8-sig")))
    return values(path, 2023), {each["cell"]: each for each in listing}


def test_the_listing_names_the_gas_of_a_stock_and_its_fix_places_it(contents, tmp_path):
    _, listing = filled(contents, tmp_path, {})
    stocks = [cell.rpartition(", ")[2] for cell in listing if "operating systems" in cell]
    assert sorted(stocks) == ["HFC-125", "HFC-32"]

    items, listing = filled(contents, tmp_path, {"2.F.1": "2.F.1.f"})
    leaked = items[uid("2.F.1.f", "Emissions", "HFC-32", "", "From stocks")]
    assert leaked["value"]["value"] == pytest.approx(0.15 * 20)
    assert not [cell for cell in listing if cell.startswith("2.F.1")]


def test_the_tool_gets_no_activity_that_leaves_out_a_source(contents, tmp_path):
    node = "[3.D.1.c. Urine and dung deposited by grazing animals][no classification]"
    names = ("[Emissions][N₂O][no parameter][kt]", "[N input][no gas][no parameter][t N/year]")
    variables = [{"uid": f"new-{at}", "name": node + name} for at, name in enumerate(names)]
    path = tmp_path / "metadata.json"
    path.write_text(json.dumps({"Metadata": [{"variable": variables}]}))

    items, listing = filled(contents, tmp_path, {}, read_metadata(path))
    assert items.keys() == {"new-0"}
    [reason] = [each["reason"] for cell, each in listing.items() if cell.startswith("3.D.1.c")]
    assert "doesn't cover" in reason
