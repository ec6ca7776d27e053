"""An excerpt of a delivered file, showing one cell with its header and the rows around it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import StocktakeError
from stocktake.desk.visit import Visitor
from stocktake.readers.formats import Sheet, open_sheets
from stocktake.warehouse.raw import archive

ROWS_AROUND = 3
COLUMNS_AROUND = 3
MOST_COLUMNS = 12
LABEL_COLUMNS = 3
MOST_HEADER_ROWS = 4
BINARY_NOISE = re.compile(r"-?(?=[\d.]{17,}$)\d+\.\d*(?:00000|99999)\d+")
SHOWN_AT_ONCE_BYTES = 300_000  # A larger file's excerpt is loaded after the rest of the page.


@dataclass(frozen=True)
class Excerpt:
    """Some cells of a sheet. Rows and columns count from 1, and None stands for those left out."""

    sheet: str
    columns: list[int | None]
    rows: list[tuple[int | None, dict[int, str]]]
    header: list[int]
    row: int | None
    column: int | None


def is_small(visit: Visitor, delivery: int) -> bool:
    path = archive.original(visit.folder, visit.history.deliveries[delivery].sha256)
    return not path.exists() or path.stat().st_size < SHOWN_AT_ONCE_BYTES


def excerpt(
    visit: Visitor, delivery: int, sheet: str, row: int | None, column: int | None, text: str
) -> Excerpt:
    """Return the header and the rows around `row`, or the start of the sheet if there is no row.

    The marked cell is the one with `text`, if the row has one, or else the one in `column`.
    """
    arrived = visit.history.deliveries[delivery]
    path = archive.original(visit.folder, arrived.sha256)
    if not path.exists():
        raise StocktakeError(f"The original of {arrived.file} is lost. Restore it from a backup.")
    layout = Layout.model_validate(visit.history.readings.get(delivery, {}).get("layout") or {})
    sheets = open_sheets(path, arrived.file, encoding=layout.encoding, separator=layout.separator)
    found = next((each for each in sheets if each.name == sheet), sheets[0])
    header = _header_rows(layout, found, row)
    middle = row or 2 * ROWS_AROUND
    around = range(middle - ROWS_AROUND if row else 1, middle + ROWS_AROUND + 1)
    cells = _cells(found, {*header, *around})
    own = cells.get(row or 0, {})
    if text and own.get(column or 0, "").strip() != text:
        column = next((at for at, cell in own.items() if cell.strip() == text), column)
    filled = sorted({at for line in cells.values() for at, cell in line.items() if cell})
    if len(filled) > MOST_COLUMNS:
        near = [at for at in filled if abs(at - (column or 0)) <= COLUMNS_AROUND]
        filled = filled[:LABEL_COLUMNS] + near if column else filled[:MOST_COLUMNS]
    cells = {at: {n: _rounded(text) for n, text in line.items()} for at, line in cells.items()}
    rows = [(number, cells.get(number or 0, {})) for number in _with_gaps(cells)]
    columns = _with_gaps(filter(None, [*filled, column]))
    return Excerpt(found.name, columns, rows, header, row, column)


def _header_rows(layout: Layout, sheet: Sheet, row: int | None) -> list[int]:
    """Return the header rows above a row, from the layout. Failing that, the first wide row."""
    stated = [
        each.header_rows
        for each in layout.alternatives
        if each.header_rows and (not each.sheets or sheet.name in each.sheets)
    ]
    if above := [rows for rows in stated if rows[-1] < (row or 0)]:
        rows = max(above)
        return list(filter(None, range(rows[0], rows[-1] + 1)))[-MOST_HEADER_ROWS:]
    widths = [sum(map(bool, cells)) for cells in sheet.head(min(row or 0, 30))] if row else []
    return [at for at, width in enumerate(widths, 1) if width * 2 > max(widths)][:1]


def _cells(sheet: Sheet, wanted: set[int]) -> dict[int, dict[int, str]]:
    cells: dict[int, dict[int, Any]] = {}
    for block in sheet.blocks():
        for index in np.flatnonzero(np.isin(block.rows, list(wanted))).tolist():
            line = {at + 1: column[index].as_py() for at, column in block.columns.items()}
            cells[int(block.rows[index])] = line
        if block.rows[-1] >= max(wanted):
            break
    return cells


def _rounded(text: str) -> str:
    """Show a workbook's 3188.5099999999998 as a spreadsheet does, to 15 digits."""
    return f"{float(text):.15g}" if BINARY_NOISE.fullmatch(text or "") else text


def _with_gaps(numbers: Iterable[int]) -> list[int | None]:
    """Return numbers in order, with None wherever some are skipped."""
    shown = set(numbers)
    with_gap = ([n] if n - 1 in shown or n == min(shown) else [None, n] for n in sorted(shown))
    return list(chain.from_iterable(with_gap))
