"""Selects a table's data rows, and writes out their merged and filled-down cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stocktake.contracts.coded import Coded, Mask
from stocktake.readers.formats import Merge
from stocktake.readers.layouts.apply.numbers import Values
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.resolved import SECTION, ResolvedTable, RowChoice


@dataclass(frozen=True)
class DataRows:
    """The rows that have figures."""

    grid: Grid
    values: list[Values]  # One for each column of figures.
    texts: dict[int, Coded]  # The other columns that are read, by position.
    outlines: dict[str, Coded]  # By label.
    has_own_year: Mask | None  # Where a year that is filled down was written.

    def __len__(self) -> int:
        return len(self.grid)


def data_rows(
    grid: Grid,
    values: list[Values],
    merges: Sequence[Merge],
    table: ResolvedTable,
    choice: RowChoice,
) -> DataRows:
    texts = {
        at: section_headings(grid, choice.headings) if at == SECTION else grid.column(at)
        for at in table.text_columns
    }
    outlines = {outline.label: Coded.listing(outline.paths) for outline in choice.outlines}
    is_data = filled_rows(grid, values, table)
    is_data[np.searchsorted(grid.rows, choice.not_data)] = False
    if not is_data.all():
        grid, values = grid[is_data], [column[is_data] for column in values]
        texts = {at: cells[is_data] for at, cells in texts.items()}
        outlines = {name: paths[is_data] for name, paths in outlines.items()}
    has_own_year = None
    if len({column.role for column in table.period.columns}) > 1:
        at = table.period.columns[0].position
        has_own_year = texts[at].where(str.strip) if at in table.fill_down else None
    texts = {at: _unmerged(grid, at, cells, merges) for at, cells in texts.items()}
    texts |= _filled_down(texts, table.fill_down, dict(choice.carried), len(grid))
    return DataRows(grid, values, texts, outlines, has_own_year)


def filled_rows(grid: Grid, values: list[Values], table: ResolvedTable) -> Mask:
    """Return the rows that have any text in a column of figures or a column with a role."""
    is_filled: Mask = np.logical_or.reduce([~column.blank for column in values])
    if not is_filled.all():
        for at in set(table.role_columns) - {SECTION}:
            is_filled |= grid.column(at).where(str.strip)
    return is_filled


def section_headings(grid: Grid, headings: Sequence[tuple[int, str]]) -> Coded:
    """Return each row's heading, given the row at which each section starts."""
    codes = np.searchsorted([row for row, _ in headings], grid.rows, "right")
    return Coded(codes.astype(np.int32), ["", *(text for _, text in headings)])


def _unmerged(grid: Grid, at: int, cells: Coded, merges: Sequence[Merge]) -> Coded:
    own = [m for m in merges if m.first_column == at and m.last_row > m.first_row]
    if not own:
        return cells
    source = np.arange(len(grid))
    for merge in own:
        first, end = np.searchsorted(grid.rows, [merge.first_row, merge.last_row + 1])
        source[first:end] = first
    return cells[source]


def _filled_down(
    texts: dict[int, Coded], columns: Sequence[int], carried: dict[int, str], size: int
) -> dict[int, Coded]:
    """Repeat each text in the blanks below it. A new text further left starts a new group."""
    filled = {}
    restarts = np.zeros(size, np.bool_)
    for at in sorted(texts.keys() & columns):
        restarts = restarts | texts[at].where(str.strip)
        source = np.maximum.accumulate(np.where(restarts, np.arange(size), -1))
        filled[at] = texts[at][source].put(source < 0, carried.get(at, ""))
    return filled
