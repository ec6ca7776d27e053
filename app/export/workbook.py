"""A snapshot as an Excel workbook: summary and sectoral tables by CRT category."""

import io
import math
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import Any

import xlsxwriter

from stocktake.analysis.completeness.years import GASES
from stocktake.analysis.wording import spans, title
from stocktake.export import tables
from stocktake.export.contents import Contents
from stocktake.export.sums import Cell, Sums
from stocktake.export.tables import CODE, KILO, ExportTable, TableColumn, TableRow
from stocktake.methods.categories import CATEGORIES, MAIN
from stocktake.warehouse.snapshots.parts import Row

ACCENT, WASH, RULE, SOFT = "#1F5F5B", "#EAF3F1", "#D9DEDB", "#5C6562"
FILLED, INCOMPLETE = "#E1ECFA", "#FBF2D9"
WIDEST = {"long": 58, "text": 28}
NUMBERS = {"year": "0", "amount": "#,##0.00", "percent": "#,##0.0", "factor": "#,##0.00"}
HEADER_ROW = 3
LINE_POINTS = 14
LETTER_WIDTH, PADDING = 0.92, 3  # In widths of a digit.
LEGEND = "Blue italics: based on filled-in activity data. Yellow: some of its data is missing."


def workbook(contents: Contents) -> bytes:
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    made = datetime.fromisoformat(contents.snapshot.created_at)
    book.set_properties({"title": f"Greenhouse gas inventory: {contents.country}", "created": made})
    sheets = {name: table for name, table in _tables(contents) if table.lines}
    writer = _Writer(book, f"{contents.country}, snapshot {contents.id}")
    for name, table in ({"About": _about(contents, sheets)} | sheets).items():
        writer.add(name, table)
    book.close()
    return buffer.getvalue()


def _tables(contents: Contents) -> Iterator[tuple[str, ExportTable]]:
    sums = Sums([*contents.emissions, *contents.memo_items], contents.completeness)
    codes, gwp = {*MAIN, *sums.categories}, contents.settings.gwp
    note = f"In kt CO2e by {gwp}. A category includes those indented below it. {LEGEND}"
    by_gas = [(contents.year, gas) for gas in (*sums.gases, "")]
    columns = [*CODE, *map(TableColumn, sums.gases), TableColumn("Total")]
    lines = tables.tree(sums, codes, by_gas, "co2e_tonnes")
    yield "Summary", ExportTable(f"Emissions and removals in {contents.year}", note, columns, lines)
    columns = [*CODE, *(TableColumn(str(year)) for year in contents.years)]
    lines = tables.tree(sums, codes, [(year, "") for year in contents.years], "co2e_tonnes")
    yield "Trends", ExportTable("All gases by year", note, columns, lines)
    for gas in (gas for gas in GASES if gas in sums.gases):
        own = {
            r["category"] for r in (*contents.emissions, *contents.memo_items) if r["gas"] == gas
        }
        lines = tables.tree(sums, own, [(year, gas) for year in contents.years], "tonnes")
        yield gas, ExportTable(f"{gas} by year", f"In kt of {gas}. {LEGEND}", columns, lines)
    rows = contents.implied_factors
    for code, name in tables.SECTORS.items():
        sector = [row for row in rows if row["category"][0] == code and not row["memo"]]
        yield f"{code} {name}", _sectoral(CATEGORIES[code].title, sector, sums)
    yield "Memo items", _sectoral("Memo items", [row for row in rows if row["memo"]], sums)
    yield "Key categories", tables.key_categories(contents, only_key=False)
    yield "Uncertainty", tables.uncertainty(contents)
    yield "Total and trend", tables.total_and_trend(contents, sums)
    yield "Completeness", tables.completeness(contents, sums)
    if found := contents.recalculation:
        yield "Recalculations", tables.recalculations(found)
        yield "Changes", tables.changes(found)
    yield "Comparison", tables.comparison(contents.comparison)
    yield "Reference approach", tables.approaches(contents)
    yield "Factors", tables.factors(contents.parameters)
    yield "Failures", tables.failures(contents)


def _sectoral(name: str, rows: list[Row], sums: Sums) -> ExportTable:
    def line(row: Row) -> TableRow:
        is_short = sums.is_incomplete(row["category"], row["year"], item=row["item"])
        is_short = row["coverage"] < 1 if row["memo"] else is_short
        marks = bool(row["filled"]), is_short and row["tonnes"] is not None
        amounts = [row[n] and row[n] / per for n, per in (("tonnes", 1), ("co2e_tonnes", KILO))]
        return TableRow(
            [
                row["year"],
                row["category"],
                title(row["category"]),
                tables.words(row["item"]),
                tables.words(row["gas"]),
                row["activity"],
                Cell(tables.shown(row, row["activity_value"]), *marks),
                row["activity_unit"],
                tables.shown(row, row["implied_factor"]),
                row["implied_factor_unit"],
                *(Cell(row["notation"] or amount, *marks) for amount in amounts),
                row["filled"],
                row["method"],
            ]
        )

    columns = [
        TableColumn("Year", "year"),
        *CODE,
        TableColumn("Item", "text"),
        TableColumn("Gas", "code"),
    ]
    columns += [TableColumn("Activity", "text"), TableColumn("Amount"), TableColumn("Unit", "code")]
    columns += [TableColumn("Implied factor", "factor"), TableColumn("Factor's unit", "code")]
    columns += [TableColumn("Tonnes of gas"), TableColumn("kt CO2e")]
    columns += [TableColumn("Filled", "code"), TableColumn("Method", "text")]
    note = f"No row includes another, but an activity is repeated for each gas. {LEGEND}"
    return ExportTable(
        f"{name}: activity data and implied factors", note, columns, [*map(line, rows)]
    )


def _about(contents: Contents, sheets: dict[str, ExportTable]) -> ExportTable:
    errors = len(contents.snapshot.errors)
    facts = {
        "Snapshot": f"{contents.id}, made on {contents.snapshot.created_at[:10]}",
        "Release": ", ".join(contents.releases) or "Not released",
        "Status": f"Provisional. Errors open: {errors}" if errors else "Clean: no error is open",
        "Scope": tables.scope(contents) or "Every main category has a figure or a notation key.",
        "Incomplete years": spans(contents.completeness.incomplete_years) or "None",
        "GWP": f"{contents.settings.gwp}, over 100 years",
        "Categories": "Those of the Common Reporting Tables (CRT). This is not a CRT submission.",
        "Notation keys": f"{tables.NOTATIONS}. A removal is negative.",
        "Marks": LEGEND,
    }
    if notes := contents.withheld.notes:
        facts["Confidentiality"] = " ".join(notes)
    lines = [TableRow([name, text]) for name, text in facts.items()]
    lines.append(TableRow(["Sheet", "Contents"], is_total=True))
    lines += [TableRow([name, table.title]) for name, table in sheets.items()]
    columns = [TableColumn("About", "text"), TableColumn("", "long")]
    return ExportTable(
        f"Greenhouse gas inventory: {contents.country}", "Made by Stocktake.", columns, lines
    )


class _Writer:
    """Writes tables as sheets that read well on screen and print one page wide."""

    def __init__(self, book: Any, footer: str) -> None:
        self._book, self._footer = book, footer.replace("&", "&&")
        base = {"font_name": "Arial", "font_size": 10, "valign": "top"}
        self._format = cache(lambda **own: book.add_format(base | own))

    def add(self, name: str, table: ExportTable) -> None:
        sheet = self._book.add_worksheet(name)
        widths = [_width(table, at) for at in range(len(table.columns))]
        sheet.write_string(0, 0, table.title, self._format(bold=True, font_size=14, color=ACCENT))
        sheet.set_row(0, 22)
        self._note(sheet, table.note, widths)
        for at, (column, width) in enumerate(zip(table.columns, widths, strict=True)):
            sheet.set_column(at, at, width)
            look = {"bold": True, "color": "white", "bg_color": ACCENT, "text_wrap": True}
            sheet.write_string(HEADER_ROW, at, column.title, self._format(**look, **_side(column)))
        titles = [column.title for column in table.columns]
        sheet.set_row(HEADER_ROW, _height(titles, widths) + 4)
        for row, line in enumerate(table.lines, start=HEADER_ROW + 1):
            for at, (column, value) in enumerate(zip(table.columns, line.values, strict=True)):
                self._cell(sheet, row, at, column, line, value)
            sheet.set_row(row, _height(line.values, widths) + 1)
        is_tree = any(line.level for line in table.lines)
        sheet.freeze_panes(HEADER_ROW + 1, 2 if is_tree else 0)
        if table.columns[0].kind == "year":
            sheet.autofilter(HEADER_ROW, 0, HEADER_ROW + len(table.lines), len(widths) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        self._page(sheet, sum(widths), is_tree)

    def _note(self, sheet: Any, note: str, widths: list[float]) -> None:
        last = next((at for at in range(1, len(widths)) if sum(widths[:at]) > 100), len(widths)) - 1
        sheet.merge_range(1, 0, 1, last, "", self._format())
        sheet.write_string(1, 0, note, self._format(color=SOFT, text_wrap=True))
        sheet.set_row(1, _height([note], [sum(widths[: last + 1])]))
        sheet.set_row(2, 6)

    def _cell(
        self,
        sheet: Any,
        row: int,
        at: int,
        column: TableColumn,
        line: TableRow,
        value: tables.Value,
    ) -> None:
        cell = value if isinstance(value, Cell) else Cell(value)
        look: dict[str, object] = {"bottom": 1, "bottom_color": RULE, **_side(column)}
        if line.is_total or line.level == 1:
            look |= {"bold": True, "bg_color": WASH}
        if column.kind in WIDEST:
            look |= {"text_wrap": True, "indent": max(1, line.level)}
        if cell.is_filled:
            look |= {"italic": True, "bg_color": FILLED}
        if cell.is_incomplete:
            look["bg_color"] = INCOMPLETE
        if isinstance(cell.value, int | float):
            number = _digits(column, cell.value)
            sheet.write_number(row, at, cell.value, self._format(**look, num_format=number))
        elif cell.value:  # As a string, so that users' text never becomes a formula.
            look |= {"color": SOFT} if column.kind in NUMBERS else {}
            sheet.write_string(row, at, cell.value, self._format(**look))
        else:
            sheet.write_blank(row, at, None, self._format(**look))

    def _page(self, sheet: Any, width: float, is_tree: bool) -> None:
        sheet.hide_gridlines(2)
        sheet.set_paper(9)  # A4.
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        if width > 125:
            sheet.set_landscape()
        sheet.fit_to_pages(math.ceil(width / 230) if is_tree else 1, 0)
        sheet.repeat_rows(HEADER_ROW)
        if is_tree:
            sheet.repeat_columns(0, 1)
        sheet.set_footer(f"&L&8 {self._footer}&R&8 &A, page &P")


def _side(column: TableColumn) -> dict[str, object]:
    is_right = column.kind in NUMBERS and column.kind != "year"
    return {"align": "right"} if is_right else {"align": "left", "indent": 1}


def _digits(column: TableColumn, value: float) -> str:
    """Return a number format with enough digits that a small figure does not show as 0."""
    if column.kind == "factor" and 0 < abs(value) < 1:
        return "0.00#####"
    if column.kind == "amount" and 0 < abs(value) < 0.005:
        return "0.0E+00"
    return NUMBERS[column.kind]


def _width(table: ExportTable, at: int) -> float:
    column = table.columns[at]
    lengths = [len(word) + 1 for word in column.title.split()]
    for line in table.lines:
        value = line.values[at]
        value = value.value if isinstance(value, Cell) else value
        text = f"{value:,.2f}" if isinstance(value, float) else str(value or "")
        lengths.append(len(text) + (line.level if column.kind == "long" else 0))
    return min(max(lengths) * LETTER_WIDTH + PADDING, WIDEST.get(column.kind, 24))


def _height(values: Any, widths: list[float]) -> float:
    """Return the height of a row with wrapped text, which Excel does not always fit by itself."""
    pairs = zip(values, widths, strict=True)
    lines = [
        math.ceil(len(v) * LETTER_WIDTH / (width - PADDING + 0.01))
        for v, width in pairs
        if isinstance(v, str)
    ]
    return LINE_POINTS * max([1, *lines])
