"""The texts around a table's figures: its titles, its notes and the cells beside it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stocktake.contracts.text import letter
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.tables.header import Column, named
from stocktake.readers.layouts.detect.tables.sample import TEXT, Sample, shape_of
from stocktake.readers.layouts.grid import Grid

TITLE, HEADER, NOTE, SIDE_CELL, CELL = "title", "header", "note", "side cell", "cell"
MOST_NOTES = 200  # A table's notes that are examined.
FEW_TEXTS = 12  # A column with no more texts sorts rows into kinds.


class Remark(NamedTuple):
    """A text and its place. A row or a position that is not known is None."""

    kind: str
    text: str
    row: int | None = None
    position: int | None = None


def place(remark: Remark, grid: Sample) -> tuple[str, int | None]:
    """Return a remark's cell, as "cell B4", and its row. Both are searched for if not known."""
    row, position = remark.row, remark.position
    if row is None:
        row, position = min(_cells_with(remark, grid), default=(None, position))
    if row is None or position is None or position < 0:
        return f"row {row}" if row else "", row
    return f"cell {letter(position)}{row}", row


def _cells_with(remark: Remark, grid: Sample) -> Iterator[tuple[int, int]]:
    """A title may join a name and its value, so the cell with its end counts too."""

    def is_it(cell: str) -> bool:
        text = " ".join(cell.split())
        return text == remark.text or bool(text and remark.text.endswith(f": {text}"))

    for at in grid.columns if remark.position is None else [remark.position]:
        if (found := grid.column(at).where(is_it)).any():
            yield int(grid.rows[found.argmax()]), at


def title_remarks(plan: Plan) -> list[Remark]:
    lines = dict.fromkeys([*plan.table.title, *plan.table.sheet_title])
    return [Remark(TITLE, line) for line in lines if shape_of(line) == TEXT]


def texts_in_rows(grid: Grid, rows: tuple[int, ...]) -> Iterator[Remark]:
    """Yield the texts of rows that are not data, as notes."""
    for row, index in zip(rows, np.searchsorted(grid.rows, rows).tolist(), strict=True):
        for at, cells in sorted(grid.columns.items()):
            if shape_of(text := " ".join(cells.at(index).split())) == TEXT:
                yield Remark(NOTE, text, row, at)


def unread_columns(plan: Plan) -> list[Column]:
    return [column for column in plan.free if not column.empty]


def is_filtered(plan: Plan, column: Column) -> bool:
    """Say whether `keep` or `skip` chooses rows by a column."""
    names = (*plan.layout.keep, *plan.layout.skip)
    return any(column in named(plan.columns, name) for name in names)


def is_side_column(column: Column) -> bool:
    """Say whether an unread column has remarks beside the rows, and does not describe each row."""
    return not column.numeric and (
        len(column.counts) == 1 or (not column.name and len(column.counts) <= FEW_TEXTS)
    )
