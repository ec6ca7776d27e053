"""OpenDocument spreadsheets, read from their XML: calamine gives no merges, errors or indents."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby, product
from operator import itemgetter
from typing import IO

from stocktake.readers import limits
from stocktake.readers.formats.content import Content
from stocktake.readers.formats.grid import BLANK, Cell, Held, Looks, ParsedSheet, Row, hold
from stocktake.readers.formats.sheet import Block, CellKind, Merge, Sheet, encrypted, reading
from stocktake.readers.formats.workbooks.markup import Attributes, LocalNames, feed, raised
from stocktake.readers.formats.workbooks.number_formats import (
    Style,
    is_mark,
    moment_cell,
    number_cell,
    style_of,
)
from stocktake.readers.formats.workbooks.ods_styles import Styles

_CELLS = ("table-cell", "covered-table-cell")
# Comments and drawings, whose text is not the cell's.
_ASIDES = ("annotation", "frame", "shapes", "custom-shape", "g", "rect", "ellipse", "line")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_ERROR = re.compile(r"#[A-Z/0!?]{3,}|Err:\d{3}")


@dataclass(eq=False)
class _Table:
    name: str
    hidden: bool
    looks: Looks = field(default_factory=Looks)
    blocks: list[Block] = field(default_factory=list)

    def held(self) -> Held:
        return self.blocks, self.looks


def ods_sheets(content: Content, prefix: str) -> list[Sheet]:
    """Read all sheets at once, since they share one stream."""
    parser = _Parser()
    with content.zip() as archive:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise encrypted()
        for part in ("styles.xml", "content.xml"):
            if part in archive.namelist():
                with archive.open(part) as stream:
                    for table, rows in groupby(parser.parse(stream), itemgetter(0)):
                        with reading("workbook", prefix + table.name):
                            table.blocks = hold(row for _, row in rows)
    return [
        ParsedSheet(prefix + table.name, "workbook", table.held, hidden=table.hidden)
        for table in parser.tables
    ]


class _Parser:
    def __init__(self) -> None:
        self.tables: list[_Table] = []
        self._names = LocalNames()
        self._styles = Styles()
        self._done: list[tuple[_Table, range, list[Cell]]] = []
        self._in_spreadsheet = False
        self._aside_depth = 0
        self._column_styles: list[str] = []
        self._rows = range(1, 1)
        self._row_style = ""
        self._is_hidden = False
        self._cells: list[Cell] = []
        self._column = 0
        self._cell: Attributes = {}
        self._lines: list[str] = []
        self._pieces: list[str] = []
        self._spans = [False]  # Whether each open span of text is raised.

    def parse(self, stream: IO[bytes]) -> Iterator[tuple[_Table, Row]]:
        for _ in feed(stream, self._start, self._end, self._text):
            for table, numbers, cells in self._done:
                yield from ((table, (number, cells)) for number in numbers)
            self._done.clear()

    def _text(self, text: str) -> None:
        if not self._aside_depth:
            self._pieces.append(raised(text) if self._spans[-1] else text)

    def _start(self, tag: str, prefixed: Attributes) -> None:
        tag = self._names[tag]
        if self._aside_depth or tag in _ASIDES:
            self._aside_depth += 1
            return
        attributes = {self._names[key]: value for key, value in prefixed.items()}
        if not self._in_spreadsheet:
            self._in_spreadsheet = tag == "spreadsheet"
            self._pieces.clear()
            self._styles.note(tag, attributes)
        elif tag in _CELLS:
            if "error" in (v for key, v in prefixed.items() if key.endswith(":value-type")):
                attributes["value-type"] = "error"
            self._cell, self._lines = attributes, []
        elif tag in ("p", "h"):
            self._pieces.clear()
        elif tag == "span":
            self._spans.append(attributes.get("style-name") in self._styles.raised)
        elif tag in _SPACES:
            count = int(attributes.get("c", 1))
            limits.check_cell(count, self._rows.start)
            self._pieces.append(_SPACES[tag] * count)
        elif tag == "table-row":
            self._start_row(attributes)
        elif tag == "table-column":
            count = min(_count(attributes, "columns-repeated"), limits.COLUMNS)
            if (first := len(self._column_styles)) < limits.COLUMNS:
                if _is_hidden(attributes):
                    self.tables[-1].looks.hidden_columns.update(range(first, first + count))
                self._column_styles += [attributes.get("default-cell-style-name", "")] * count
        elif tag == "table":
            hidden = attributes.get("style-name") in self._styles.hidden_sheets
            self.tables.append(_Table(attributes.get("name", ""), hidden))
            self._rows, self._column_styles = range(1, 1), []

    def _start_row(self, attributes: Attributes) -> None:
        self._rows = range(self._rows.stop, self._rows.stop + _count(attributes, "rows-repeated"))
        self._row_style = attributes.get("default-cell-style-name", "")
        self._is_hidden = _is_hidden(attributes)
        self._cells, self._column = [], 0

    def _end(self, tag: str) -> None:
        if self._aside_depth:
            self._aside_depth -= 1
            return
        tag = self._names[tag]
        if tag in ("p", "h"):
            self._lines.append("".join(self._pieces))
        elif tag == "span" and self._in_spreadsheet:
            self._spans.pop()
        elif tag in _CELLS:
            self._end_cell()
        elif tag == "table-row" and self._cells:
            limits.check_extent(len(self._rows), len(self._cells))
            limits.check_rows(self._rows[-1], limits.SHEET_ROWS)
            self._done.append((self.tables[-1], self._rows, self._cells))
            if self._is_hidden:
                self.tables[-1].looks.hidden_rows.update(self._rows)
        elif tag in ("text", "currency-symbol") and not self._in_spreadsheet:
            self._styles.note_literal("".join(self._pieces))

    def _end_cell(self) -> None:
        row, column = self._rows.start, self._column
        self._column += _count(self._cell, "columns-repeated")
        looks = self.tables[-1].looks
        down, across = _count(self._cell, "rows-spanned"), _count(self._cell, "columns-spanned")
        if down > 1 or across > 1:
            looks.merged.append(Merge(row, column, row + down - 1, column + across - 1))
        inherited = self._row_style or "".join(self._column_styles[column : column + 1])
        style = self._styles[self._cell.get("style-name", inherited)]
        cell = _cell(self._cell, self._lines, style)
        if not cell[0]:
            return
        limits.check_columns(self._column, row)
        self._cells += [BLANK] * (column - len(self._cells)) + [cell] * (self._column - column)
        if style.indent and cell[1] == CellKind.TEXT:
            limits.check_extent(len(self._rows), self._column)
            places = product(self._rows, range(column, self._column))
            looks.indents.update(dict.fromkeys(places, style.indent))


def _is_hidden(attributes: Attributes) -> bool:
    return attributes.get("visibility") in ("collapse", "filter")


def _count(attributes: Attributes, what: str) -> int:
    count = int(attributes.get(f"number-{what}", 1))
    if count < 1:
        raise ValueError(f"{what} below 1")
    return count


def _cell(attributes: Attributes, lines: list[str], style: Style) -> Cell:
    shown = "\n".join(lines)
    kind, formula = attributes.get("value-type"), attributes.get("formula")
    if kind == "error" or (formula and _ERROR.fullmatch(shown)):
        return shown or attributes.get("string-value") or "#N/A", CellKind.ERROR
    if kind in ("float", "percentage", "currency") and "value" in attributes:
        value = float(attributes["value"])
        if value == 0 and is_mark(shown):
            return shown.strip(), CellKind.TEXT
        if kind == "percentage" and not style.sections:
            style = style_of("0%")
        return number_cell(value, replace(style, shows="") if style.shows else style)
    if kind == "date":
        moment = datetime.fromisoformat(attributes["date-value"])
        return moment_cell(moment.replace(tzinfo=None), style.shows)
    # LibreOffice stores an empty result as an empty paragraph with no type.
    if formula and kind != "string" and not lines:
        return "=" + formula.partition("=")[2], CellKind.FORMULA
    return shown or attributes.get("string-value", ""), CellKind.TEXT
