"""Applies a resolved layout to a sheet. `TableBlock` has the steps in their order."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.melt import melt
from stocktake.readers.layouts.apply.numbers import Values, read_column
from stocktake.readers.layouts.apply.periods import with_date_format
from stocktake.readers.layouts.apply.rows import DataRows, data_rows
from stocktake.readers.layouts.apply.skipping import wanted_cells
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.labels import nested
from stocktake.readers.layouts.resolved import (
    Relabelling,
    ResolvedLayout,
    ResolvedRows,
    ResolvedTable,
)

Result = TypeVar("Result")


def apply_layout(sheets: Sequence[Sheet], layout: ResolvedLayout) -> Iterator[Cells]:
    """Yield a file's cells by a layout that was resolved earlier."""
    by_name = {sheet.name: sheet for sheet in sheets}
    for table in layout.tables:
        yield from _apply_table(by_name[table.sheet], table)


def _apply_table(sheet: Sheet, table: ResolvedTable) -> Iterator[Cells]:
    """Yield the cells of each run of rows, wherever the sheet's blocks happen to end."""
    if not table.runs:
        return
    needed = needed_columns(table) if table.streamed else None
    grids = map(Grid.of, sheet.blocks(table.runs[0].first_row, needed=needed))
    ahead: list[Grid] = []
    for run in table.runs:
        while (not ahead or ahead[-1].rows[-1] < run.last_row) and (more := next(grids, None)):
            ahead.append(more)
        grid = Grid.join(ahead)
        inside = (run.first_row <= grid.rows) & (grid.rows <= run.last_row)
        yield TableBlock(sheet, grid[inside], table).cells(run)[0]
        ahead = [grid[grid.rows > run.last_row]] if grid.rows[-1] > run.last_row else []


def needed_columns(table: ResolvedTable) -> set[int]:
    return {column.position for column in table.figures} | table.text_columns


class TableBlock:
    """A run of a table's rows, held in memory, and the steps that turn them into cells.

    Each step uses the step before it and one more decision of `run`. Detection calls the steps to
    see what its decisions so far give. Each step keeps its last result, so no work is done twice.
    """

    def __init__(self, sheet: Sheet, grid: Grid, table: ResolvedTable) -> None:
        self.sheet, self.grid, self.table = sheet, grid, table
        self._results: dict[str, tuple[object, object]] = {}

    def values(self, run: ResolvedRows) -> list[Values]:
        """Return the numbers in each column of figures."""
        return self._once(
            "values",
            run.decimal,
            lambda: [read_column(self.grid, f.position, run.decimal) for f in self.table.figures],
        )

    def rows(self, run: ResolvedRows) -> DataRows:
        return self._once(
            "rows",
            (run.decimal, run.choice),
            lambda: data_rows(
                self.grid, self.values(run), self.sheet.merged, self.table, run.choice
            ),
        )

    def melted(self, run: ResolvedRows) -> Cells:
        """Return a cell for every figure, with its dates as they are written."""
        return self._once(
            "melted",
            (run.decimal, run.choice, run.meanings),
            lambda: melt(self.rows(run), self.table, run.meanings),
        )

    def dated(self, run: ResolvedRows) -> Cells:
        cells = self.melted(run)
        return self._once(
            "dated",
            (run.decimal, run.choice, run.meanings, run.dates),
            lambda: cells.having("period", with_date_format(cells.about["period"], run.dates)),
        )

    def wanted(self, run: ResolvedRows) -> tuple[Cells, Counter[str]]:
        return self._once(
            "wanted",
            (run.decimal, run.choice, run.meanings, run.dates, run.skips),
            lambda: wanted_cells(self.dated(run), self.rows(run), self.table, run.skips),
        )

    def nested(self, run: ResolvedRows) -> Cells:
        """Return the wanted cells, with their labels under the totals of the setting `nesting`."""
        cells, _ = self.wanted(run)
        totals = dict(self.table.nesting)
        for name in cells.labels if totals and len(cells) else ():
            cells = cells.having(name, nested(cells.about[name].tidy(), totals))
        return cells

    def cells(self, run: ResolvedRows) -> tuple[Cells, Counter[str]]:
        """Return the finished cells, and the counts of those left out."""
        cells = self.nested(run)
        for change in run.relabellings:
            cells = cells.having(change.label, _relabelled(cells, change))
        if run.repeats:
            cells = cells[~np.isin(_cell_keys(cells), _keys(run.repeats))]
        return cells, self.wanted(run)[1]

    def _once(self, step: str, decisions: object, work: Callable[[], Result]) -> Result:
        if step not in self._results or self._results[step][0] != decisions:
            self._results[step] = decisions, work()
        return cast("Result", self._results[step][1])


def _relabelled(cells: Cells, change: Relabelling) -> Coded:
    new = dict(change.by_path)
    paths = cells.about[change.label].tidy().map(lambda path: new.get(path, path))
    if not change.by_cell:
        return paths
    own = Coded.listing([path for _, _, path in change.by_cell])
    at = np.searchsorted(_cell_keys(cells), _keys([cell[:2] for cell in change.by_cell]))
    codes = paths.codes.copy()
    codes[at] = len(paths.texts) + own.codes
    return Coded(codes, paths.texts + own.texts)


def _cell_keys(cells: Cells) -> NDArray[Any]:
    return _keys(np.column_stack([cells.row, cells.column - 1]))


def _keys(cells: Sequence[tuple[int, int]] | NDArray[np.int32]) -> NDArray[Any]:
    """Return one number for each pair of a row and a column."""
    rows, columns = np.array(cells, np.int64).T
    return np.asarray(rows << 32 | columns)
