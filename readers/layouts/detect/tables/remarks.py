"""The texts around a table's figures, with their cells: its titles and its notes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stocktake.contracts.text import letter
from stocktake.readers.layouts.detect.tables.finding import Table
from stocktake.readers.layouts.detect.tables.sample import (
    BLANK,
    MARK,
    NUMBER,
    TEXT,
    YEAR,
    Sample,
    shape_of,
)

TITLE, HEADER, NOTE, SIDE_CELL, CELL = "title", "header", "note", "side cell", "cell"
MOST_NOTES = 200  # Rows below a table that are examined.

# A full stop after a short word may end an abbreviation, as in "Thous. Heads".
_SENTENCE_END = re.compile(r"(?:(?<=\w{6}[.;])|(?<=[a-z)\d][.;])(?= \w+ \w+ \w))\s+")


class Remark(NamedTuple):
    """A text and its cell, as far as that is known."""

    kind: str
    text: str
    row: int | None = None
    position: int | None = None
    is_distant: bool = False  # Whether it may be about another table.
    sheet: str = ""  # Its sheet, if that is not the table's.

    @property
    def cell(self) -> str:
        if self.row is None or self.position is None or self.position < 0:
            return ""
        return f"cell {letter(self.position)}{self.row}"


def sentences(note: str) -> list[str]:
    return _SENTENCE_END.split(note)


def located(remark: Remark, grid: Sample) -> Remark:
    """Find a remark's cell. A title may join a name and its value, so its end counts too."""

    def is_it(cell: str) -> bool:
        text = " ".join(cell.split())
        return text == remark.text or bool(text and remark.text.endswith(f": {text}"))

    if remark.row is not None:
        return remark
    positions = grid.columns if remark.position is None else [remark.position]
    masks = {at: grid.column(at).where(is_it) for at in positions}
    cells = [(int(grid.rows[mask.argmax()]), at) for at, mask in masks.items() if mask.any()]
    row, position = min(cells, default=(None, remark.position))
    return remark._replace(row=row, position=position)


def titles_of(table: Table) -> list[Remark]:
    """Return the lines above a table, from the top, and the remarks between its header's rows."""
    lines = dict.fromkeys([*table.sheet_title, *table.title])
    found = [Remark(TITLE, line, is_distant=line not in table.title) for line in lines]
    top, first = np.searchsorted(table.grid.rows, [table.first_row, table.body.rows[0]]).tolist()
    between = [at for at in range(top, first) if table.grid.rows[at] not in table.header.rows]
    found += [remark._replace(kind=TITLE) for remark in lines_in(table.grid, between)]
    return [remark for remark in found if shape_of(remark.text) == TEXT or remark.text == "1000"]


def notes_of(table: Table) -> list[Remark]:
    """Return the lines below a table, and those at the end of its sheet."""
    if not table.whole:
        return []
    grid = table.grid
    filled, numbers = (grid.shapes != BLANK).sum(axis=1), (grid.shapes == NUMBER).sum(axis=1)
    is_row = (numbers > 0) & (filled > 1)
    end = int(np.searchsorted(grid.rows, table.body.rows[-1], "right"))
    # Figures such as 1900 and 2050 look like years, and a small table may have no others.
    has_key = (grid.shapes == MARK).any(axis=1) & (grid.shapes == YEAR).any(axis=1) & (filled > 2)
    own = np.flatnonzero((is_row | has_key)[:end] if is_row[:end].any() else filled[:end] > 1)
    start = max(own[-1] + 1 if len(own) else end, np.searchsorted(grid.rows, table.body.rows[0]))
    # A name with one number, such as "Power of 10" and 3, is no row of a further table.
    later = start + np.flatnonzero((is_row & ((filled > 2) | np.roll(is_row, 1)))[start:])
    if not len(later):
        return list(lines_in(grid, _filled(filled, start, len(grid))))
    has_header = bool(((filled > 1) & ~is_row)[start : later[-1]].any())
    # Of the lines before the next table, only those directly below this one are its own.
    gaps = start + np.flatnonzero(filled[start : later[0]] != 1)
    near = _filled(filled, start, gaps[0]) if len(gaps) and not filled[gaps[0]] else []
    last = lines_in(grid, _filled(filled, later[-1] + 1, len(grid)))
    return [*lines_in(grid, near), *(note._replace(is_distant=has_header) for note in last)]


def outside_range(table: Table) -> Iterator[Remark]:
    """Yield the texts beside a table that the setting `range` cuts off, if they head no figures."""
    outside = sorted(table.grid.columns.keys() - table.body.columns.keys())
    if not outside or (table.grid.shapes[:, outside] == NUMBER).any():
        return
    grid = table.grid[
        (table.first_row <= table.grid.rows) & (table.grid.rows <= table.body.rows[-1])
    ]
    for at in outside:
        for text in list(grid.column(at).counts())[:MOST_NOTES]:
            if shape_of(text) == TEXT:
                yield Remark(SIDE_CELL, " ".join(text.split()), None, at, is_distant=True)


def _filled(filled: NDArray[np.intp], start: int, end: int) -> list[int]:
    rows: list[int] = (start + np.flatnonzero(filled[start:end])).tolist()
    return rows[:MOST_NOTES]


def lines_in(grid: Sample, indexes: list[int]) -> Iterator[Remark]:
    """Yield the texts of some rows. A name and its value are one, in one row or in two."""
    name = ""
    for index in indexes:
        cells = [(at, text) for at, text in enumerate(grid.cells(index)) if text]
        if len(cells) == 2 and (cells[1][1].isdigit() or len(cells[0][1].split()) < 3):
            cells = [(cells[1][0], f"{cells[0][1].removesuffix(':')}: {cells[1][1]}")]
        for at, text in cells:
            if text.endswith(":") and len(text.split()) < 4 and len(cells) == 1:
                name = name or f"{text} "
            elif shape_of(line := name + text) == TEXT:
                yield Remark(NOTE, line, int(grid.rows[index]), at)
                name = ""
