"""Resolves one table, and records the settings that would read it the same way again."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.config.layout import RANGE, Layout, RecordedLayout
from stocktake.contracts.figures import BATCH_ROWS
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.table import TableBlock, needed_columns
from stocktake.readers.layouts.detect.columns.fill_down import columns_to_fill
from stocktake.readers.layouts.detect.columns.levels import choose_level
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.columns.resolving import resolve_columns
from stocktake.readers.layouts.detect.evidence.left_out import Forecasts, hidden_years
from stocktake.readers.layouts.detect.evidence.named_totals import NamedTotals
from stocktake.readers.layouts.detect.evidence.record import is_watched
from stocktake.readers.layouts.detect.rows.data_rows import choose_rows
from stocktake.readers.layouts.detect.rows.dates import DateDetector
from stocktake.readers.layouts.detect.rows.decimals import DecimalDetector
from stocktake.readers.layouts.detect.rows.meanings import find_meanings
from stocktake.readers.layouts.detect.rows.row_measures import RowMeasures
from stocktake.readers.layouts.detect.rows.skips import double_counts, non_figures
from stocktake.readers.layouts.detect.tables.finding import Bounds
from stocktake.readers.layouts.detect.tables.header import setting_name
from stocktake.readers.layouts.detect.totals.finding import Totals
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.resolved import ResolvedRows, ResolvedTable


class TableDetector:
    """Makes the decisions about a table whose columns have a plan.

    A table that is held in memory is resolved at once. A streamed table is resolved a block at a
    time as `runs` is iterated, since no sample can show which later rows are notes, or which units
    they have. Its columns are fixed by the sample, and its dates by the first block.
    """

    def __init__(self, plan: Plan) -> None:
        choose_level(plan)
        self.plan = plan
        self._is_recorded = isinstance(plan.layout, RecordedLayout)
        self._forecasts = Forecasts(plan)
        if not self._is_recorded:
            self._forecasts.leave_out_columns()
        self.named_totals = NamedTotals(plan)
        self._decimals = DecimalDetector(plan)
        self._dates = DateDetector(plan)
        self._fill_down = columns_to_fill(plan)
        self._table = resolve_columns(plan, self._fill_down)
        self._measures = RowMeasures(plan)
        self._totals = Totals(plan)
        self._carried: tuple[tuple[int, str], ...] = ()
        self._runs: list[ResolvedRows] = []
        self._whole = None
        if plan.table.whole:
            self._whole = TableBlock(plan.table.sheet, plan.table.body, self._table)
            self._runs.append(self._resolve(self._whole))

    @property
    def sheet(self) -> str:
        return self._table.sheet

    @property
    def resolved(self) -> ResolvedTable:
        """Return the table's layout. A streamed table's is complete once `runs` has ended."""
        return replace(self._table, runs=tuple(self._runs), notes=tuple(self.plan.notes))

    def runs(self) -> Iterator[tuple[TableBlock, ResolvedRows]]:
        """Yield each run of the table's rows with the decisions about it."""
        if self._whole:
            yield self._whole, self._runs[0]
            return
        for grid in self._stream():
            block = TableBlock(self.plan.table.sheet, grid, self._table)
            self._runs.append(self._resolve(block))
            yield block, self._runs[-1]

    def preview(self) -> tuple[Cells, Counter[str]]:
        """Return what the decisions so far give. Only for a table that is held in memory."""
        [(block, run)] = self.runs()
        return block.cells(run)

    def drop_repeats(self, cells: Cells, repeated: Mask) -> None:
        """Leave out those cells of `preview` that another table has too."""
        [run] = self._runs
        rows, columns = cells.row[repeated].tolist(), (cells.column[repeated] - 1).tolist()
        self._runs = [replace(run, repeats=(*run.repeats, *zip(rows, columns, strict=True)))]

    def _resolve(self, block: TableBlock) -> ResolvedRows:
        """Make each decision by looking at what the decisions before it give."""
        plan, grid, table = self.plan, block.grid, self._table
        run = ResolvedRows(int(grid.rows[0]), int(grid.rows[-1]), self._decimals.find(grid))
        choice = choose_rows(plan, table, grid, block.values(run))
        run = replace(run, choice=replace(choice, carried=self._carried))
        rows = block.rows(run)
        if not len(rows):
            return run
        filled = sorted(rows.texts.keys() & table.fill_down)
        self._carried = tuple((at, rows.texts[at].at(-1)) for at in filled)
        run = replace(run, meanings=find_meanings(rows, table, self._measures))
        run = replace(run, dates=self._dates.find(block.melted(run).about["period"]))
        run = replace(run, skips=non_figures(block.dated(run)))
        run = replace(run, skips=run.skips + double_counts(block.wanted(run)[0], plan.feed))
        if not self._is_recorded:
            cells = block.wanted(run)[0]
            unwanted = *self._forecasts.skips(rows), *hidden_years(plan, cells)
            run = replace(run, skips=run.skips + unwanted)
            totals = tuple(self.named_totals.skips(grid, block.wanted(run)[0]))
            run = replace(run, skips=run.skips + totals)
        if not self._totals.may_search:
            return run
        return replace(run, relabellings=self._totals.find(block.nested(run)))

    def _stream(self) -> Iterator[Grid]:
        """Yield the table's rows in blocks of at most one batch of cells."""
        table = self.plan.table
        last_row = Bounds.of(self.plan.layout.range).last_row
        figures = [column.position for column in self._table.figures]
        needed = needed_columns(self._table)
        texts = [c for c in self.plan.columns if not c.numeric and c.position not in needed]
        names = [c.position for c in texts if not is_watched(self.plan, c)]
        needed |= {column.position for column in texts}
        step = max(1, BATCH_ROWS // len(figures))
        raw = [*figures, *names]
        for block in table.sheet.blocks(int(table.body.rows[0]), numbers=raw, needed=needed):
            grid = Grid.of(block, raw)
            end = int(np.searchsorted(grid.rows, last_row, "right"))
            for start in range(0, end, step):
                yield grid if step >= end == len(grid) else grid[start : min(end, start + step)]

    def settings(self) -> Layout:
        """Return the source's settings, with those that detection worked out for this table."""
        plan, table = self.plan, self.plan.table
        columns = {
            role: [setting_name(plan.columns, column) for column in found]
            for role, found in plan.roles.items()
        }
        for figures in [] if plan.across else plan.figures:
            name = setting_name(plan.columns, figures.column)
            columns.setdefault(figures.field or "value", []).append(name)
        header = table.header.rows.tolist()
        found: dict[str, Any] = {
            "sheets": [self.sheet] * bool(self.sheet),
            "range": self._range(),
            "header_rows": list(dict.fromkeys([header[0], header[-1]])) if header else [0],
            "columns": columns | plan.layout.columns,
            "across": plan.across,
            "skip": self._foreign() | plan.layout.skip,
            "constants": plan.guessed | plan.layout.constants,
            "fill_down": [setting_name(plan.columns, c) for c in self._fill_down]
            or plan.layout.fill_down,
            "nesting": self._totals.nesting or plan.layout.nesting,
            "dates": self._dates.dates,
            "date_order": self._dates.order,
            "decimal": self._decimals.decimal,
        }
        return plan.layout.model_copy(update=found)

    def _foreign(self) -> dict[str, list[str]]:
        plan, foreign = self.plan, self._measures.foreign
        return {setting_name(plan.columns, plan.roles["measure"][0]): foreign} if foreign else {}

    def _range(self) -> str | None:
        table, given = self.plan.table, self.plan.layout.range
        if table.alone:
            return given
        left, _, right, _ = found.groups() if (found := RANGE.fullmatch(given or "")) else [""] * 4
        return f"{left}{table.first_row}:{right}{table.body.rows[-1]}"
