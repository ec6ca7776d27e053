"""Excel 97-2003 workbooks, by xlrd, which unlike calamine gives errors, indentation and formats."""

from collections.abc import Iterator
from functools import partial
from io import StringIO
from typing import Any

from stocktake.contracts.errors import Unreadable
from stocktake.readers import limits
from stocktake.readers.formats.content import Content
from stocktake.readers.formats.grid import BLANK, Cell, Held, Looks, ParsedSheet, Row, hold
from stocktake.readers.formats.sheet import CellKind, Merge, Sheet, damaged, encrypted
from stocktake.readers.formats.workbooks.markup import raised
from stocktake.readers.formats.workbooks.number_formats import (
    BUILT_IN,
    Style,
    number_cell,
    style_of,
)

_TEXT, _NUMBER, _DATE, _BOOLEAN, _ERROR = range(1, 6)  # xlrd's types of cell.
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_RIGHT = 3
_SUPERSCRIPT = 1


def xls_sheets(content: Content, prefix: str) -> list[Sheet]:
    book = _open(content.whole(limits.XLS_BYTES, "The workbook"))
    styles = [_style(book, look) for look in book.xf_list]
    return [
        ParsedSheet(
            prefix + sheet.name,
            "workbook",
            partial(_load, sheet, styles),
            hidden=bool(sheet.visibility),
        )
        for sheet in book.sheets()
    ]


def _open(data: bytes) -> Any:
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in data:  # How a protected XLSX is wrapped.
        raise encrypted()
    try:
        return xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=StringIO()
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise encrypted() from None
        if "Can't find workbook" in str(error):
            raise Unreadable(
                "format",
                "The file is an Office document but no workbook, or it is damaged. "
                "Deliver the table as CSV, XLSX or ODS.",
            ) from None
        raise damaged("workbook") from error


def _style(book: Any, look: Any) -> Style:
    known = book.format_map.get(look.format_key)
    code = (known and known.format_str) or BUILT_IN.get(look.format_key, "")
    alignment = look.alignment
    return style_of(code, 0 if alignment.hor_align == _RIGHT else alignment.indent_level)


def _load(sheet: Any, styles: list[Style]) -> Held:
    looks = Looks(
        merged=[
            Merge(top + 1, left, bottom, right - 1)
            for top, bottom, left, right in sheet.merged_cells
        ],
        hidden_columns={
            at for at, column in sheet.colinfo_map.items() if column.hidden or not column.width
        },
    )
    return hold(_rows(sheet, styles, looks)), looks


def _rows(sheet: Any, styles: list[Style], looks: Looks) -> Iterator[Row]:
    from_1904 = bool(sheet.book.datemode)
    for index in range(sheet.nrows):
        cells = []
        for column, stored in enumerate(sheet.row(index)):
            style = styles[stored.xf_index]
            cells.append(_cell(stored.ctype, stored.value, style, from_1904))
            if runs := sheet.rich_text_runlist_map.get((index, column)):
                cells[-1] = _with_raised(stored.value, runs, sheet.book.font_list), CellKind.TEXT
            if style.indent and stored.ctype == _TEXT and stored.value:
                looks.indents[index + 1, column] = style.indent
        while cells and not cells[-1][0]:
            cells.pop()
        if cells:
            if (row := sheet.rowinfo_map.get(index)) and row.hidden:
                looks.hidden_rows.add(index + 1)
            yield index + 1, cells


def _with_raised(text: str, runs: list[tuple[int, int]], fonts: list[Any]) -> str:
    ends = [start for start, _ in runs[1:]] + [len(text)]
    for (start, font), end in zip(runs, ends, strict=True):
        if font < len(fonts) and fonts[font].escapement == _SUPERSCRIPT:
            text = text[:start] + raised(text[start:end]) + text[end:]
    return text


def _cell(kind: int, value: Any, style: Style, from_1904: bool) -> Cell:
    if kind == _TEXT:
        return value, CellKind.TEXT
    if kind in (_NUMBER, _DATE):
        return number_cell(float(value), style, from_1904)
    if kind == _BOOLEAN:
        return "TRUE" if value else "FALSE", CellKind.TEXT
    if kind == _ERROR:
        return _ERRORS.get(value, "#N/A"), CellKind.ERROR
    return BLANK
