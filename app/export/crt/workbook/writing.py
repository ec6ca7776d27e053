"""Writes pages as sheets, with the cells where the reporting tool puts them."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import Any

from stocktake.export.crt.workbook.layouts import Layout
from stocktake.export.crt.workbook.page import Block, Line, Page
from stocktake.export.sums import Cell
from stocktake.export.workbook import FILLED, INCOMPLETE

INDEX = "Index"
SHADE, WARNING, LINK = "#969696", "#9C0006", "#0000FF"
SECTORAL, BACKGROUND, SUMMARY = "#CCFFCC", "#FFCC99", "#CCFFFF"  # As the tool colours them.
LABELS, HEADER_ROW = 1, 7  # Counted from 0.
FIGURE_WIDTH, LINE_POINTS, LETTER_WIDTH = 13, 12, 0.9
PAGE_WIDTH = 300  # In characters. A wider table prints on several pages.


class Writer:
    """Every text is written as a string, so that none becomes a formula or a link."""

    def __init__(self, book: Any, corner: Sequence[str], warning: str) -> None:
        self._book, self._corner, self._warning = book, corner, warning
        self._colour = SUMMARY
        base = {"font_name": "Times New Roman", "font_size": 9, "valign": "vcenter"}
        self._format = cache(lambda **own: book.add_format(base | own))

    def index(
        self, sheets: Sequence[tuple[Layout, bool]], facts: Sequence[tuple[str, str]]
    ) -> None:
        """Write the first sheet: what the workbook is, and each table with whether it is there."""
        sheet, widths = self._book.add_worksheet(INDEX), [20, 120]
        wrapped = self._format(text_wrap=True, valign="top")
        sheet.write_string(0, LABELS, "INDEX", self._format(bold=True, font_size=12))
        for row, (name, text) in enumerate(facts, 2):
            sheet.write_string(row, LABELS, name, self._format(bold=True, valign="top"))
            sheet.write_string(row, LABELS + 1, text, wrapped)
            sheet.set_row(row, _height([text], widths[1:]))
        for row, (layout, is_there) in enumerate(sheets, len(facts) + 3):
            text = ": ".join(filter(None, (layout.title, layout.subtitle)))
            if is_there:
                self._link(sheet, row, layout.name, layout.name)
            else:
                sheet.write_string(row, LABELS, layout.name, wrapped)
                text = f"Left out, as nothing is calculated for it: {layout.subtitle or text}"
            sheet.write_string(row, LABELS + 1, text, wrapped)
            sheet.set_row(row, _height([text], widths[1:]))
        self._set_up(sheet, widths)

    def add(self, layout: Layout, place: str, page: Page) -> None:
        sheet, first = self._book.add_worksheet(layout.name), page.blocks[0]
        self._colour = _colour(layout)
        widths = [first.stub_width, *(c.text_width or FIGURE_WIDTH for c in first.columns)]
        titles = [text for text in (layout.title, layout.subtitle, place) if text]
        for row, text in enumerate(titles):
            sheet.write_string(row, LABELS, text, self._format(bold=True, font_size=10))
        widths[0] += max(0, math.ceil(len(layout.title) * 1.3 + widths[-1]) - sum(widths))
        for row, text in enumerate(self._corner):
            sheet.write_string(row, len(widths), text, self._format(align="right", shrink=True))
        if self._warning:
            self._paragraph(sheet, 4, self._warning, widths, bold=True, color=WARNING)
        self._link(sheet, HEADER_ROW - 1, INDEX, "Back to Index")
        row = HEADER_ROW
        for block in page.blocks:
            row = self._header(sheet, row, block, widths)
            if len(page.blocks) == 1:
                sheet.freeze_panes(row, LABELS + 1)
                sheet.repeat_rows(HEADER_ROW, row - 1)
            for line in block.lines:
                self._line(sheet, row, block, line, widths)
                row += 1
            row += 1
        for at, note in enumerate(page.notes, row):
            self._paragraph(sheet, at, f"Note: {note}", widths)
        self._set_up(sheet, widths)

    def _link(self, sheet: Any, row: int, target: str, text: str) -> None:
        look = self._format(color=LINK, underline=1, valign="top")
        sheet.write_url(row, LABELS, f"internal:'{target}'!A1", look, text)

    def _paragraph(self, sheet: Any, row: int, text: str, widths: list[int], **look: Any) -> None:
        count = min(len(widths), 8)
        self._merged(sheet, (row, LABELS, row, count), text, text_wrap=True, valign="top", **look)
        sheet.set_row(row, _height([text], [sum(widths[:count]) * 0.9]))

    def _header(self, sheet: Any, top: int, block: Block, widths: list[int]) -> int:
        """Write a block's header, and return the row below it."""
        depth = max(len(column.headings) for column in block.columns)
        has_units = any(column.unit for column in block.columns)
        look = {"bold": True, "border": 1, "bg_color": self._colour, "text_wrap": True}
        bottom = top + depth - 1 + has_units
        self._merged(sheet, (top, LABELS, bottom, LABELS), block.stub, **look)
        heights = [float(LINE_POINTS)] * (depth + has_units)
        for first, last, start, end, text in _header_cells(block, depth, has_units):
            area = top + first, LABELS + 1 + start, top + last, LABELS + 1 + end
            self._merged(sheet, area, text, align="center", **look)
            need = _height([text], [sum(widths[start + 1 : end + 2]) * 0.72])
            heights[last] = max(heights[last], need - sum(heights[first:last]))
        for row, height in enumerate(heights, top):
            sheet.set_row(row, height + 3)
        return bottom + 1

    def _merged(self, sheet: Any, area: tuple[int, int, int, int], text: str, **look: Any) -> None:
        if area[:2] != area[2:]:
            sheet.merge_range(*area, "", self._format(**look))
        sheet.write_string(*area[:2], text, self._format(**look))

    def _line(self, sheet: Any, row: int, block: Block, line: Line, widths: list[int]) -> None:
        if not line.label:
            return
        look: dict[str, object]
        look = {"border": 1, "bold": line.is_bold, "text_wrap": True, "indent": line.level}
        look["bg_color"] = self._colour
        sheet.write_string(row, LABELS, line.label, self._format(**look))
        cells = line.cells or [None] * len(block.columns)
        texts = [" " * 3 * line.level + line.label]
        for at, (column, cell) in enumerate(zip(block.columns, cells, strict=True), LABELS + 1):
            self._cell(sheet, row, at, cell, is_text=bool(column.text_width))
            texts.append(str(cell.value or "") if cell and column.text_width else "")
        sheet.set_row(row, _height(texts, widths) + 1)

    def _cell(self, sheet: Any, row: int, at: int, cell: Cell | None, *, is_text: bool) -> None:
        look: dict[str, object] = {"border": 1}
        look |= {"text_wrap": True, "indent": 1} if is_text else {"align": "right"}
        if cell is None:
            look["bg_color"] = SHADE
        elif cell.is_filled or cell.is_incomplete:
            look |= {"italic": cell.is_filled}
            look["bg_color"] = INCOMPLETE if cell.is_incomplete else FILLED
        if cell and isinstance(cell.value, int | float):
            digits = _digits(abs(cell.value))
            sheet.write_number(row, at, cell.value, self._format(**look, num_format=digits))
        elif cell and cell.value:
            sheet.write_string(row, at, cell.value, self._format(**look))
        else:
            sheet.write_blank(row, at, None, self._format(**look))

    def _set_up(self, sheet: Any, widths: Sequence[int]) -> None:
        sheet.set_column(0, 0, 1)
        for at, width in enumerate(widths, LABELS):
            sheet.set_column(at, at, width)
        sheet.hide_gridlines(2)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD20"})
        sheet.set_paper(9)  # A4.
        sheet.set_margins(0.4, 0.4, 0.5, 0.6)
        if sum(widths) > 180:
            sheet.set_landscape()
        sheet.fit_to_pages(math.ceil(sum(widths) / PAGE_WIDTH), 0)
        if sum(widths) > PAGE_WIDTH:
            sheet.repeat_columns(0, LABELS)


def _colour(layout: Layout) -> str:
    if "SECTORAL REPORT" in layout.title:
        return SECTORAL
    return BACKGROUND if layout.kind in ("background", "reference", "approaches") else SUMMARY


def _digits(size: float) -> str:
    """Return a number format with enough digits that a small figure does not show as 0."""
    if not size or size >= 0.1:
        return "#,##0.00"
    return "0.00000" if size >= 1e-4 else "0.00E+00"


def _header_cells(
    block: Block, depth: int, has_units: bool
) -> Iterator[tuple[int, int, int, int, str]]:
    """Yield the first and last row and column of each cell of a header, and its text."""
    for level in range(depth + has_units):
        keys = [
            (*c.headings[: level + 1], at * (level == len(c.headings) - 1))
            if level < depth
            else (*c.headings[:-1], c.unit or at)
            for at, c in enumerate(block.columns)
        ]
        for _, run in groupby(range(len(keys)), keys.__getitem__):
            own = list(run)
            column = block.columns[own[0]]
            if level == depth:
                yield level, level, own[0], own[-1], column.unit
            elif level < len(column.headings):
                last = depth - 1 if level == len(column.headings) - 1 else level
                yield level, last, own[0], own[-1], column.headings[level]


def _height(texts: Sequence[str], widths: Sequence[float]) -> float:
    pairs = zip(texts, widths, strict=True)
    return LINE_POINTS * max(1, *(math.ceil(len(t) * LETTER_WIDTH / width) for t, width in pairs))
