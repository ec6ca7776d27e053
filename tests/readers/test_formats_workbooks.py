import io
import random
from datetime import date, datetime
from functools import partial
from itertools import product

import openpyxl
import pytest
import xlwt
from python_calamine import CalamineWorkbook
from sample_files import body, census_ods, census_xls, census_xlsx, kinds, ods, opened, xlsx, zipped

from stocktake.contracts.errors import Unreadable
from stocktake.readers.formats import CellKind, Merge, open_sheets
from stocktake.readers.formats.workbooks import plain_rows
from stocktake.readers.formats.workbooks import xlsx as xlsx_reader
from stocktake.readers.formats.workbooks.number_formats import number_cell, style_of
from support import reference


@pytest.mark.parametrize(
    "make", [census_xlsx, partial(census_xlsx, date_1904=True), census_xls, census_ods]
)
def test_a_workbook_gives_its_cells_kinds_and_looks(tmp_path, make):
    stock, notes = opened(tmp_path, make(), "misnamed.csv")

    assert stock.head(9) == [
        ["Cabeças", "", ""],
        ["", "", ""],
        ["Dairy", "1.234", "1.234"],
        ["#DIV/0!", "0107", "1234.5"],  # A hidden row.
        ["2023-04-05", "2023-04", "[c]"],
    ]
    assert kinds(stock, 3) == [
        [CellKind.TEXT, CellKind.NUMBER, CellKind.TEXT],
        [CellKind.ERROR, CellKind.NUMBER, CellKind.NUMBER],
        [CellKind.DATE, CellKind.DATE, CellKind.TEXT],
    ]
    [block] = stock.blocks(4, needed=[0])
    assert (block.rows.tolist(), block.kinds[0].tolist()) == (
        [4, 5],
        [CellKind.ERROR, CellKind.DATE],
    )
    assert (stock.merged, stock.indents) == ([Merge(1, 0, 1, 2)], {(3, 0): 2})
    assert (stock.name, stock.hidden) == ("Stock", False)
    assert (notes.name, notes.hidden, notes.head(5), body(notes)) == ("Notes", True, [], {})


def test_a_formula_without_its_result_is_neither_blank_nor_zero(tmp_path):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = "=1+1"
    book.save(data)
    with_a_false_zero = xlsx(lambda _, sheet: sheet.write("A1", "=1+1"))
    cell = '<table:table-row><table:table-cell table:formula="of:=1+1"/></table:table-row>'

    for saved in (data.getvalue(), with_a_false_zero, ods(cell)):
        [sheet] = opened(tmp_path, saved)
        assert (sheet.head(1), kinds(sheet)) == ([["=1+1"]], [[CellKind.FORMULA]])


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (0.1 + 0.2, "0.0", "0.30000000000000004"),
        (2023.0, "General", "2023"),
        (0.0, '#,##0;-#,##0;"-"', "0"),
        (0.0, '_-* #,##0_-;\\-* #,##0_-;_-* "-"??_-;_-@_-', "0"),
        (0.0, '0;;".."', ".."),
        (5.0, '0 "days"', "5"),
        (5.0, "[Red]0.00E+00", "5"),
        (5.0, "#,##0\\ \\m\\3", "5"),
        (5.0, "[$-409]General", "5"),
        (5.0, "Standard", "5"),
        (5000.0, '0,"k"', "5000"),
        (5500000.0, "0.0,,", "5.5"),
        (45021.5, "[$-F800]dddd, mmmm dd, yyyy", "2023-04-05 12:00:00"),
        (45021.0, "yyyy", "2023"),
        (2023.0, "yyyy", "1905"),
        (0.5, "h:mm AM/PM", "12:00:00"),
    ],
)
def test_a_number_format_is_read_for_its_meaning(value, code, text):
    assert number_cell(value, style_of(code))[0] == text


def test_rich_and_inline_text_is_whole(tmp_path):
    def fill(book, sheet):
        sheet.write_rich_string("A1", "Dairy ", book.add_format({"bold": True}), "cows")
        sheet.write_row("B1", ["a\rb", "_x000D_", True])

    for options in ({}, {"in_memory": False, "constant_memory": True}):
        [sheet] = opened(tmp_path, xlsx(fill, **options))
        assert sheet.head(1) == [["Dairy cows", "a\rb", "_x000D_", "TRUE"]]


def test_a_raised_footnote_mark_does_not_join_its_number(tmp_path):
    def fill(book, sheet):
        sheet.write_rich_string("A1", "120", book.add_format({"font_script": 1}), "3")
        sheet.write_rich_string("B1", "m", book.add_format({"font_script": 1}), "3")
        sheet.write_rich_string("C1", "2023", book.add_format({"font_script": 1}), "1,2")

    styles = """<style:style style:name="up" style:family="text">
        <style:text-properties style:text-position="super 58%"/></style:style>"""
    cells = "".join(
        f'<table:table-cell><text:p>{text}<text:span text:style-name="up">{mark}</text:span>'
        "</text:p></table:table-cell>"
        for text, mark in [("120", "3"), ("m", "3"), ("2023", "1,2")]
    )
    for data in (xlsx(fill), ods(f"<table:table-row>{cells}</table:table-row>", styles)):
        assert opened(tmp_path, data)[0].head(1) == [["120³", "m³", "2023¹,²"]]


def everything_in(sheet):
    blocks = [
        (
            block.rows.tolist(),
            {at: cells.to_pylist() for at, cells in block.columns.items()},
            {at: kinds.tolist() for at, kinds in block.kinds.items()},
            {at: formats.to_pylist() for at, formats in block.formats.items()},
        )
        for block in sheet.blocks()
    ]
    return blocks, sheet.indents, sheet.hidden_rows, sheet.merged, sheet.evidence


@pytest.mark.parametrize("options", [{}, {"in_memory": False, "constant_memory": True}])
def test_rows_that_are_read_as_arrays_are_read_as_the_parser_would(tmp_path, monkeypatch, options):
    chance = random.Random(3)
    texts = ["Goats", " a & <b> ", "é\n\"'", "_x000D_", "12", True]
    numbers = [0, -0.0, 7, -1.5, 0.1 + 0.2, 1e-5, 0.0001, 45021.5, 999999999.9, 1e10, 1.5e16]
    codes = ["General", "0000", "yyyy-mm-dd", '0,"k"', "0.0,,", '0;;"[c]"', '0 "t"', "0%"]

    def fill(book, sheet):
        styles = [book.add_format({"num_format": c, "indent": n % 2}) for n, c in enumerate(codes)]
        for row in sorted(chance.sample(range(900), 600)) + list(range(3000, 3040)):
            if chance.random() < 0.1:
                sheet.set_row(row, options={"hidden": True})
            for column in sorted(chance.sample([0, 1, 2, 3, 27], chance.randint(1, 4))):
                style = chance.choice([None, *styles])
                value = chance.choice([*texts, *numbers, chance.uniform(-1e4, 1e4), None])
                if chance.random() < 0.02:
                    result = chance.choice([4, "four", "#REF!", 0, ""])
                    sheet.write_formula(row, column, "=A1&2", style, result)
                elif chance.random() < 0.003:
                    sheet.write_rich_string(
                        row, column, "1", book.add_format({"font_script": 1}), "3"
                    )
                else:
                    sheet.write(row, column, value, style)

    data = xlsx(fill, **options)
    parsed = everything_in(opened(tmp_path, data)[0])
    as_arrays = []

    def read_run(*given):
        as_arrays.append(plain_rows.read_run(*given))
        return as_arrays[-1]

    monkeypatch.setattr(plain_rows, "RUN_BYTES", 2000)
    monkeypatch.setattr(xlsx_reader, "read_run", read_run)

    assert everything_in(opened(tmp_path, data)[0]) == parsed
    assert 0 < as_arrays.count(None) < len(as_arrays) / 2


def test_what_looks_like_rows_in_a_comment_is_not_read(monkeypatch):
    row = b'<row r="1"><c r="A1"><v>1</v></c></row>'
    monkeypatch.setattr(plain_rows, "RUN_BYTES", 100)

    def follow_rows(start):
        return {follows for _, follows in plain_rows.runs(io.BytesIO(start + row * 20))}

    assert True in follow_rows(b'<?xml version="1.0" encoding="UTF-8"?><a>')
    assert True not in follow_rows(b"<a><!--")
    assert True not in follow_rows(b'<?xml version="1.0" encoding="latin-1"?><a>')


def test_a_stray_cell_far_below_costs_nothing(tmp_path):
    def fill(_, sheet):
        sheet.merge_range("A1:ZZ1", "a")
        sheet.write("Z1048576", "b")

    [sheet] = opened(tmp_path, xlsx(fill))
    assert [block.rows.tolist() for block in sheet.blocks()] == [[1, 1048576]]
    assert sheet.merged == [Merge(1, 0, 1, 25)]


def test_a_sheet_past_the_limits_is_refused_by_name(tmp_path):
    [sheet] = opened(tmp_path, xlsx(lambda _, sheet: sheet.write("XFD2", 1)))
    with pytest.raises(Unreadable, match="16,384 columns") as caught:
        sheet.head(1)
    assert (caught.value.sheet, caught.value.row) == ("Stock", 2)

    filler = """<table:table-row table:number-rows-repeated="1000000"><table:table-cell
        table:number-columns-repeated="1000"><text:p>x</text:p></table:table-cell></table:table-row>"""
    with pytest.raises(Unreadable, match="spans more than"):
        opened(tmp_path, ods(filler))


@pytest.mark.parametrize(
    "name",
    [
        "fuel_sales/uk-desnz-et-3-13-deliveries-2023-10.xlsx",
        "fuel_sales/uk-desnz-et-3-13-deliveries-legacy.xls",
        "livestock/nz-statsnz-agricultural-production-2024.xlsx",
        "livestock/uk-defra-june-livestock-2022.ods",
        "poultry/uk-defra-poultry-slaughter-2022-01.ods",
    ],
)
def test_real_workbooks_agree_with_calamine_in_every_number_and_date(name):
    path = reference(f"real/{name}")
    other, compared = CalamineWorkbook.from_path(path), 0
    for sheet in open_sheets(path, path.name):
        ours = sheet.head(10**6)
        for at, row in enumerate(other.get_sheet_by_name(sheet.name).to_python(False)):
            for column, value in enumerate(row):
                if isinstance(value, date | datetime):
                    assert ours[at][column] and str(value).startswith(ours[at][column])
                elif type(value) in (int, float):
                    assert float(ours[at][column]) == value, (sheet.name, at, column)
                    compared += 1
    assert compared > 100, name


def test_hidden_rows_and_columns_are_named_if_they_hold_anything(tmp_path):
    def fill(_, sheet):
        for row in range(3):
            sheet.write_row(row, 0, ["a", 1, 2])
        sheet.set_row(1, None, None, {"hidden": True})
        sheet.set_row(7, None, None, {"hidden": True})
        sheet.set_column("C:XFD", None, None, {"hidden": True})

    old, saved = xlwt.Workbook(), io.BytesIO()
    sheet = old.add_sheet("Stock")
    for row, column in product(range(3), range(3)):
        sheet.write(row, column, 1)
    sheet.row(1).hidden = sheet.row(7).hidden = sheet.col(2).hidden = sheet.col(9).hidden = True
    old.save(saved)
    cells = "<table:table-cell><text:p>a</text:p></table:table-cell>" * 3
    table = f"""<table:table-column table:number-columns-repeated="2"/>
        <table:table-column table:visibility="collapse" table:number-columns-repeated="9000"/>
        <table:table-row>{cells}</table:table-row>
        <table:table-row table:visibility="filter">{cells}</table:table-row>
        <table:table-row table:visibility="collapse" table:number-rows-repeated="1000000"/>"""

    for data in (xlsx(fill), saved.getvalue(), ods(table), zipped({"in.xlsx": xlsx(fill)})):
        [sheet] = opened(tmp_path, data)
        assert (sheet.hidden_rows, sheet.hidden_columns) == ({2}, {2})
