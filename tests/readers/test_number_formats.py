"""What a cell's number format does to its figure, in each kind of workbook."""

import io

import pytest
import xlwt
from layouts import amounts, read
from sample_files import ods, opened, xlsx

HELD = None
CELLS = {
    "Quantity (kg)": [
        (5, '0" kg"', 5),
        (5000, '0," t"', 5000),
        (5000, '0,"k"', 5000),
        (5, '0" thousand"', 5000),
        (5, '0" (p)";(0)', 5),
        (0, '0" [c]"', "C"),
        (-1, '0;".."', "NE"),
        (5, '0" f"', "forecast"),
        (5, '"<"0', "below_limit"),
        (5, '0" (t)"', HELD),
        (5, '0" L"', HELD),
        (5, "[$€-407] 0", HELD),
        (5, '0" Fass"', HELD),
        (0.05, "0%", HELD),
    ],
    "Quantity (thousand kg)": [
        (5000, '#,##0,\\ "r"', 5000),
        (-5000, "#,##0,_);(#,##0,)", -5000),
        (5000, '[=0]"-";#,##0.0,', 5000),
        (400, '[<500]"<1";0,', 400),
        (5000, '_-* #,##0,_-;\\-* #,##0,_-;_-* "-"??_-;_-@_-', 5000),
        (5000, '0,"k"', HELD),
        (500, "[>=1000]0,;0", HELD),
    ],
}


def table(header):
    rows = [[year, "Diesel", (v, code)] for year, (v, code, _) in enumerate(CELLS[header], 2001)]
    return [["Year", "Product", header], *rows]


def as_xlsx(rows):
    def fill(book, sheet):
        for row, cells in enumerate(rows):
            for at, cell in enumerate(cells):
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.write(row, at, value, book.add_format({"num_format": code}))

    return xlsx(fill)


def as_xls(rows):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Stock")
    for row, cells in enumerate(rows):
        for at, cell in enumerate(cells):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.write(row, at, value, xlwt.easyxf(num_format_str=code))
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("save", [as_xlsx, as_xls])
@pytest.mark.parametrize("header", CELLS)
def test_a_format_is_applied_or_holds_its_cell(tmp_path, header, save):
    found = read(tmp_path, save(table(header)), "fuel_sales")
    assert amounts(found) == [amount for _, _, amount in CELLS[header]]


def test_a_percentage_is_what_the_cell_shows(tmp_path):
    shares = [(0.35, "0%"), (35, '0"%"'), 35]
    rows = [["period", "sample", "adf_pct"], *([2020, f"S{n}", s] for n, s in enumerate(shares))]
    assert amounts(read(tmp_path, as_xlsx(rows), "forage")) == [35, 35, 35]


def test_ods_formats_have_sections_units_and_percentages_too(tmp_path):
    thousands = '<number:number number:display-factor="1000"/>'
    formats = {
        "plus": f"{thousands}<number:text> p</number:text>",
        "signed": """<number:text>-</number:text>
            <style:map style:condition="value()&gt;0" style:apply-style-name="Nplus"/>""",
        "litres": "<number:number/><number:text> L</number:text>",
        "money": "<number:currency-symbol>€</number:currency-symbol><number:number/>",
    }
    styles = "".join(
        f"""<number:number-style style:name="N{name}">{parts}</number:number-style><style:style
        style:name="{name}" style:family="table-cell" style:data-style-name="N{name}"/>"""
        for name, parts in formats.items()
    )
    cell = '<table:table-cell table:style-name="{}" office:value-type="{}" office:value="{}"/>'
    cells = [("signed", "float", 5000), ("signed", "float", 0), ("litres", "float", 5)]
    cells += [("money", "currency", 5), ("", "percentage", 0.05)]
    text = "<table:table-cell><text:p>{}</text:p></table:table-cell>".format
    rows = [text("Year") + text("Product") + text("Quantity (t)")]
    rows += [text(2001 + n) + text("Diesel") + cell.format(*c) for n, c in enumerate(cells)]
    data = ods("".join(f"<table:table-row>{row}</table:table-row>" for row in rows), styles)

    assert amounts(read(tmp_path, data, "fuel_sales")) == [5000, 0, HELD, HELD, HELD]
    assert "shown divided by 1,000" in [each.value for each in opened(tmp_path, data)[0].evidence]
