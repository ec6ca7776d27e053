"""Turning a planned table's rows into cells, one per figure."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from stocktake.contracts.coded import Coded, Mask, combine
from stocktake.contracts.figures import BATCH_ROWS, NESTING
from stocktake.contracts.parsing.periods import is_period
from stocktake.contracts.parsing.values import notation_of
from stocktake.readers.layouts.across import NO_MEASURE, NO_PERIOD
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.numbers import NumberReader, Values, join_values
from stocktake.readers.layouts.apply.periods import PeriodReader
from stocktake.readers.layouts.apply.row_measures import RowMeasures
from stocktake.readers.layouts.apply.rows import Filler, data_rows, ragged_rows
from stocktake.readers.layouts.dates import join_period
from stocktake.readers.layouts.filters import filters
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.header import SECTION
from stocktake.readers.layouts.headings import fold, is_other, means
from stocktake.readers.layouts.nesting import TOTAL, joined, outline
from stocktake.readers.layouts.plan import Figures, Plan
from stocktake.readers.layouts.sections import sections
from stocktake.readers.layouts.tables import Bounds


class Melter:
    """Reads one table. What it worked out on the way is in its readers afterwards."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.skipped: Counter[str] = Counter()
        self.numbers = NumberReader(plan)
        self.periods = PeriodReader(plan)
        self.filler = Filler(plan)
        self.filters = list(filters(plan))
        self.measures = RowMeasures(plan)
        stubs = {column.position for columns in plan.roles.values() for column in columns}
        self._stubs = stubs | {f.position for f in self.filters if f.position is not None}

    def batches(self) -> Iterator[Cells]:
        for grid in self._grids():
            cells = self._melt(grid)
            if cells is not None and len(cells):
                yield cells

    def _grids(self) -> Iterator[Grid]:
        table = self.plan.table
        if table.whole:
            yield table.body
            return
        bounds = Bounds.of(self.plan.layout.range)
        figures = [f.column.position for f in self.plan.figures]
        needed = {*figures, *self._stubs}
        step = max(1, BATCH_ROWS // len(figures))
        for block in table.sheet.blocks(int(table.body.rows[0]), numbers=figures, needed=needed):
            grid = Grid.of(block, figures)
            end = int(np.searchsorted(grid.rows, bounds.last_row, "right"))
            for start in range(0, end, step):
                yield grid if step >= end == len(grid) else grid[start : min(end, start + step)]

    def _melt(self, grid: Grid) -> Cells | None:
        plan = self.plan
        values = self.numbers.read(grid)
        is_data = data_rows(plan, grid, values)
        stubs = {at: sections(grid) if at == SECTION else grid.column(at) for at in self._stubs}
        trees = self._trees(grid, values, is_data)
        if not is_data.any():
            return None
        if not is_data.all():
            grid, values = grid[is_data], [part[is_data] for part in values]
            stubs = {at: cells[is_data] for at, cells in stubs.items()}
            trees = {name: paths[is_data] for name, paths in trees.items()}
        own_year = self._own_year(stubs)
        stubs = self.filler.fill(grid, stubs)
        by_row = {"period": self.periods.of_rows(stubs, own_year, len(grid))}
        by_row |= self._labels(stubs, trees)
        spread = _Spread(plan.figures, len(grid))
        cells = Cells(
            plan.table.sheet.name,
            np.tile(grid.rows, len(values)),
            np.repeat(np.array([f.column.position + 1 for f in plan.figures], np.int32), len(grid)),
            self._about(spread, by_row, stubs),
            self._marked(join_values(values), grid, stubs, spread),
        )
        cells = cells.having("period", self.periods.settle(cells.about["period"]))
        wanted = self._wanted(cells, stubs, spread)
        if len(values) > 1:  # Row by row, as a person reads.
            order = np.arange(len(cells)).reshape(len(values), -1).T.ravel()
            cells = cells[order[wanted[order]]]
        elif not wanted.all():
            cells = cells[wanted]
        return cells

    def _trees(self, grid: Grid, values: list[Values], is_data: Mask) -> dict[str, Coded]:
        """Return the labels that are laid out as trees. A parent with no figures is no data."""
        plan, trees = self.plan, {}
        for name in plan.feed.label_names:
            found = outline(plan, grid, name) if name in plan.roles else None
            if found:
                trees[name], heads = found
                is_data &= ~(heads & np.logical_and.reduce([part.blank for part in values]))
        return trees

    def _own_year(self, stubs: dict[int, Coded]) -> Mask | None:
        roles = self.plan.time_roles
        column = self.plan.roles[roles[0]][0] if len(roles) > 1 else None
        return (
            stubs[column.position].where(str.strip)
            if column in self.filler.columns and column
            else None
        )

    def _labels(self, stubs: dict[int, Coded], trees: dict[str, Coded]) -> dict[str, Coded]:
        plan, labels = self.plan, {}
        for name in plan.feed.label_names:
            if name in plan.roles:
                columns = [stubs[column.position] for column in plan.roles[name]]
                labels[name] = trees[name] if name in trees else joined(columns)
        if any("" in texts.texts for texts in labels.values()):
            return _with_totals(labels)
        return labels

    def _about(
        self, spread: "_Spread", by_row: dict[str, Coded], stubs: dict[int, Coded]
    ) -> dict[str, Coded]:
        plan = self.plan
        about = {"period": spread.rows(by_row["period"])}
        if "period" in plan.across:
            in_header = spread.columns(lambda figures: "\n".join(figures.period))
            about["period"] = combine(
                [about["period"], in_header], lambda own, top: join_period(own, *top.split("\n"))
            )
        for name in plan.feed.label_names:
            parts = [spread.rows(by_row[name])] if name in by_row else []
            if name in plan.across:
                parts.append(spread.columns(lambda f, name=name: f.labels.get(name, "")))  # type: ignore[misc]
            constant = plan.constants.get(name)
            if parts:
                about[name] = parts[0] if len(parts) == 1 else joined(parts)
                if constant:
                    about[name] = about[name].map(lambda text, c=constant: text or c)  # type: ignore[misc]
            elif constant is not None:
                about[name] = Coded.same(constant, spread.size)
        sides: dict[str, Coded] = {
            role: spread.rows(stubs[plan.roles[role][0].position])
            for role in ("measure", "unit", "scale")
            if role in plan.roles
        }
        field, unit = spread.columns(lambda f: f.field), spread.columns(lambda f: f.unit)
        about["field"], about["unit"] = self.measures.read(field, unit, sides)
        return about

    def _marked(
        self, values: Values, grid: Grid, stubs: dict[int, Coded], spread: "_Spread"
    ) -> Values:
        """Return the values with what their rows say of them: a flag, a slipped cell."""
        if "flag" in self.plan.roles:
            flags = spread.rows(stubs[self.plan.roles["flag"][0].position])
            for key in {notation_of(flag) for flag in flags.texts} - {"", "NE"}:
                is_flagged = flags.where(lambda flag, key=key: notation_of(flag) == key)  # type: ignore[misc]
                values = replace(
                    values, notation=values.notation.put(is_flagged & values.blank, key)
                )
        ragged = ragged_rows(self.plan, grid)
        if ragged is not None:
            ragged = np.tile(ragged, len(self.plan.figures))
            values = replace(values, problem=values.problem.put(ragged, "ragged_row"))
        return values

    def _wanted(self, cells: Cells, stubs: dict[int, Coded], spread: "_Spread") -> Mask:
        """Return the cells to hand on, and count the others by their reason."""
        plan = self.plan
        wanted = np.ones(len(cells), np.bool_)
        if len(plan.figures) > 1 and not plan.across:
            blank = cells.values.blank.reshape(len(plan.figures), -1)
            blank[0] &= ~blank.all(axis=0)  # A row with no measure at all is one that is missing.
            wanted = ~blank.ravel()
        for reason, texts, test in self._reasons(cells, stubs, spread):
            if any(map(test, texts.texts)):
                dropped = texts.where(test) & wanted
                self.skipped[reason] += int(dropped.sum())
                wanted &= ~dropped
        return wanted

    def _reasons(
        self, cells: Cells, stubs: dict[int, Coded], spread: "_Spread"
    ) -> Iterator[tuple[str, Coded, Callable[[str], object]]]:
        plan = self.plan
        for each in self.filters:
            by_column = each.position is not None
            texts = spread.rows(stubs[each.position or 0]) if by_column else cells.about[each.name]
            yield each.reason, texts, each.drops
        for reason in dict.fromkeys(figures.skip for figures in plan.figures if figures.skip):
            yield reason, spread.columns(lambda figures: figures.skip), reason.__eq__
        yield NO_MEASURE, cells.about["field"], "".__eq__
        period = cells.about["period"]
        yield NO_MEASURE, period, lambda text: not is_period(text) and is_other(text, "")
        yield NO_PERIOD, period, lambda text: not is_period(text) and _is_summary(text)
        for name in cells.labels:
            yield NO_MEASURE, cells.about[name], _is_derived
        if "" in period.texts:
            for name in cells.labels:
                both = combine([period, cells.about[name]], lambda p, label: "" if p else label)
                yield NO_PERIOD, both, lambda text: means("summary", text)


def _is_summary(period: str) -> bool:
    """Say whether what stands in place of a period is "Total" or "Average 2010-2019"."""
    first = fold(period).partition(" ")[0]
    return means("summary", period) or (means("summary", first) and not means("year", first))


@lru_cache(maxsize=65_536)
def _is_derived(label: str) -> bool:
    """Say whether a row is a percentage or a mean of the others."""
    return bool(
        re.match(r"(?i)%|per ?cent\b|percentage\b|(?:average|mean)$", label.rpartition(NESTING)[2])
    )


def _with_totals(labels: dict[str, Coded]) -> dict[str, Coded]:
    """In a row that says "Total" once, the labels that are left blank are totals too."""
    is_total = np.logical_or.reduce(
        [
            texts.where(lambda text: text.lower() in ("total", "grand total"))
            for texts in labels.values()
        ]
    )
    if not is_total.any():
        return labels
    return {
        name: texts.put(is_total & ~texts.where(bool), TOTAL)
        if texts[~is_total].where(bool).all()
        else texts
        for name, texts in labels.items()
    }


class _Spread:
    """Gives every cell its row's or its column's text. Cells come column by column."""

    def __init__(self, figures: list[Figures], rows: int) -> None:
        self._figures, self._rows = figures, rows
        self.size = len(figures) * rows

    def rows(self, texts: Coded) -> Coded:
        if len(self._figures) == 1:
            return texts
        return Coded(np.tile(texts.codes, len(self._figures)), texts.texts)

    def columns(self, text: Callable[[Figures], str]) -> Coded:
        listed = Coded.listing([text(figures) for figures in self._figures])
        if len(listed.texts) == 1:
            return Coded.same(listed.texts[0], self.size)
        return Coded(np.repeat(listed.codes, self._rows), listed.texts)
