"""Small made-up files in each format, and a plain way to read them back."""

import io
import json
import zipfile
from datetime import date

import pyarrow as pa
import pyarrow.parquet
import xlsxwriter
import xlwt

from stocktake.readers.formats import CellKind, open_sheets


def opened(folder, data, name="delivered", **settings):
    path = folder / "original"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return open_sheets(path, name, **settings)


def body(sheet, start=1, **options):
    """Return the rows that are not blank by their number, without their trailing blanks."""
    rows = {}
    for block in sheet.blocks(start, **options):
        columns = [block.column(at).to_pylist() for at in range(max(block.columns, default=0) + 1)]
        for number, *cells in zip(block.rows.tolist(), *columns, strict=True):
            if cells := trimmed(cells):
                rows[number] = cells
    return rows


def kinds(sheet, start=1):
    """Return the kind of each cell, row by row."""
    return [
        [
            CellKind(block.kinds[at][row]) if at in block.kinds else CellKind.TEXT
            for at in block.columns
        ]
        for block in sheet.blocks(start)
        for row in range(len(block))
    ]


def trimmed(cells):
    cells = list(cells)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return data.getvalue()


def parquet(columns, **options):
    data = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), data, **options)
    return data.getvalue()


def xlsx(fill, **options):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, **options}) as book:
        fill(book, book.add_worksheet("Stock"))
    return data.getvalue()


# The next three hold the same workbook.
def census_xlsx(**options):
    def fill(book, sheet):
        def shown(code):
            return book.add_format({"num_format": code})

        sheet.merge_range("A1:C1", "Cabeças")
        sheet.write("A3", "Dairy", book.add_format({"indent": 2}))
        sheet.write_row("B3", [1.234, "1.234"])
        sheet.write_formula("A4", "=1/0", None, "#DIV/0!")
        sheet.write("B4", 107, shown("0000"))
        sheet.write("C4", 1234500, shown("#,##0,"))
        sheet.write("A5", date(2023, 4, 5), shown("dd/mm/yyyy"))
        sheet.write("B5", date(2023, 4, 1), shown("mmm-yy"))
        sheet.write("C5", 0, shown('0;-0;"[c]"'))
        sheet.set_row(3, None, None, {"hidden": True})
        book.add_worksheet("Notes").hide()

    return xlsx(fill, **options)


def census_xls():
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Stock")

    def shown(code):
        return xlwt.easyxf(num_format_str=code)

    sheet.write_merge(0, 0, 0, 2, "Cabeças")
    sheet.write(2, 0, "Dairy", xlwt.easyxf("align: indent 2"))
    sheet.write(2, 1, 1.234)
    sheet.write(2, 2, "1.234")
    sheet.row(3).set_cell_error(0, "#DIV/0!")
    sheet.write(3, 1, 107, shown("0000"))
    sheet.write(3, 2, 1234500, shown("#,##0,"))
    sheet.write(4, 0, date(2023, 4, 5), shown("dd/mm/yyyy"))
    sheet.write(4, 1, date(2023, 4, 1), shown("mmm-yy"))
    sheet.write(4, 2, 0, shown('0;-0;"[c]"'))
    sheet.row(3).hidden = True
    book.add_sheet("Notes").visibility = 1
    book.save(data)
    return data.getvalue()


def census_ods():
    styles = """
    <number:number-style style:name="N1"><number:number number:min-integer-digits="4"/>
      </number:number-style>
    <number:number-style style:name="N2"><number:number number:display-factor="1000"/>
      </number:number-style>
    <number:date-style style:name="N3"><number:month/><number:text>-</number:text><number:year/>
      </number:date-style>
    <style:style style:name="code" style:family="table-cell" style:data-style-name="N1"/>
    <style:style style:name="k" style:family="table-cell" style:data-style-name="N2"/>
    <style:style style:name="month" style:family="table-cell" style:data-style-name="N3"/>
    <style:style style:name="in" style:family="table-cell">
      <style:paragraph-properties fo:margin-left="0.706cm"/></style:style>
    <style:style style:name="off" style:family="table">
      <style:table-properties table:display="false"/></style:style>"""
    rows = """
    <table:table-row><table:table-cell table:number-columns-spanned="3">
      <office:annotation><text:p>A comment</text:p></office:annotation>
      <text:p>Cabe<text:span>ças</text:span></text:p></table:table-cell></table:table-row>
    <table:table-row><table:table-cell table:number-columns-repeated="16384"/></table:table-row>
    <table:table-row><table:table-cell table:style-name="in"><text:p>Dairy</text:p>
      </table:table-cell>
      <table:table-cell office:value-type="float" office:value="1.234"><text:p>1,2</text:p>
      </table:table-cell><table:table-cell><text:p>1.234</text:p></table:table-cell>
    </table:table-row>
    <table:table-row table:visibility="collapse">
      <table:table-cell table:formula="of:=1/0" office:value-type="float" office:value="0">
        <text:p>#DIV/0!</text:p></table:table-cell>
      <table:table-cell table:style-name="code" office:value-type="float" office:value="107"/>
      <table:table-cell table:style-name="k" office:value-type="float" office:value="1234500"/>
    </table:table-row>
    <table:table-row><table:table-cell office:value-type="date" office:date-value="2023-04-05"/>
      <table:table-cell table:style-name="month" office:value-type="date"
        office:date-value="2023-04-01T00:00:00"/>
      <table:table-cell office:value-type="float" office:value="0"><text:p>[c]</text:p>
      </table:table-cell></table:table-row>
    <table:table-row table:number-rows-repeated="1048571"><table:table-cell/></table:table-row>"""
    return ods(rows, styles, '<table:table table:name="Notes" table:style-name="off"/>')


def ods(rows, styles="", more=""):
    content = f"""<office:document-content>
      <office:automatic-styles>{styles}</office:automatic-styles>
      <office:body><office:spreadsheet><table:table table:name="Stock">{rows}</table:table>{more}
      </office:spreadsheet></office:body></office:document-content>"""
    return zipped({"META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def json_stat(**changes):
    units = {"n": {"label": "1000 head"}}
    animals = {"c": "Cattle", "d": "Dairy"}
    dataset = {
        "version": "2.0",
        "id": ["animal", "year", "measure"],
        "size": [2, 2, 1],
        "dimension": {
            "year": {"label": "Year", "category": {"index": {"2023": 1, "2022": 0}}},
            "animal": {"category": {"index": ["c", "d"], "label": animals, "child": {"c": ["d"]}}},
            "measure": {"category": {"label": {"n": "Stock"}, "unit": units}},
        },
        "value": [10.5, 11, None, 4],
        "status": {"2": "c"},
    }
    return json.dumps(dataset | changes)
