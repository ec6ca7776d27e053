"""A table's figures as a matrix of series by periods, and which of them contain others."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import Period
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.doubles.repeats import Path, TableFigures
from stocktake.readers.layouts.detect.totals.sums import Matrix, added, rounding_step


def fits(table: TableFigures) -> bool:
    return len(table.series) * len(table.periods) <= thresholds.LARGEST_MATRIX


class FigureMatrix:
    """`values` are in each measure's own unit, and NaN where there is no figure to add."""

    def __init__(self, table: TableFigures) -> None:
        self.table, self.series = table, table.series
        kinds = {measure.field: measure.kind for measure in table.feed.measures}
        adds = [not s.skip and kinds.get(s.field, Kind.SAMPLE) != Kind.SAMPLE for s in self.series]
        self.is_flow = np.array([kinds.get(s.field) is Kind.FLOW for s in self.series], np.bool_)
        self.is_flow[list(table.rates)] = False
        written = table.cells.values.value
        used = np.array(adds, np.bool_)[table.series_at] & table.is_dated & ~np.isnan(written)
        shape = len(self.series), len(table.periods)
        at = np.ravel_multi_index((table.series_at[used], table.period_at[used]), shape)
        self.counts = np.bincount(at, minlength=shape[0] * shape[1]).reshape(shape)
        sums = np.bincount(at, written[used], self.counts.size).reshape(shape)
        factors = np.array([series.factor for series in self.series])
        self.values: Matrix = np.where(self.counts, sums * factors[:, None], np.nan)
        self.steps: Matrix = rounding_step(written[used]) * factors
        days = [[p.start.toordinal(), p.end.toordinal()] if p else [0, 0] for p in table.periods]
        self._starts, self._ends = np.array(days).T

    @cached_property
    def paths(self) -> list[tuple[Path, ...]]:
        """Return each series' label paths, after a first one that is its field and measure."""
        return [
            ((s.field, s.measure or ""), *(tuple(filter(None, path)) for path in s.paths.values()))
            for s in self.series
        ]

    @cached_property
    def inner(self) -> dict[int, list[int]]:
        """Return the series that each series contains, if it contains any."""
        by_depths: dict[tuple[int, ...], dict[tuple[Path, ...], list[int]]] = defaultdict(dict)
        for number, paths in enumerate(self.paths):
            by_depths[tuple(map(len, paths))].setdefault(paths, []).append(number)
        inner = defaultdict(list)
        for depths, outer in by_depths.items():
            for number, paths in enumerate(self.paths):
                start = tuple(path[:depth] for path, depth in zip(paths, depths, strict=True))
                for total in outer.get(start, ()):
                    is_part = self.series[total].totals and not self.series[number].totals
                    if start != paths or is_part:
                        inner[total].append(number)
        return dict(inner)

    @cached_property
    def finest(self) -> Matrix:
        """Return the figures that have no parts in their period."""
        finest = self.values.copy()
        for total, parts in self.inner.items():
            finest[total, self.counts[parts].any(axis=0)] = np.nan
        return finest

    @cached_property
    def parts(self) -> Matrix:
        """Return the figures that would be added: the finest, unless they are worded as totals."""
        is_total = np.array([bool(series.totals) for series in self.series], np.bool_)
        return np.where(is_total[:, None], np.nan, self.finest)

    @cached_property
    def _is_shortest(self) -> Mask:
        inside = (self.within(period).sum() if period else 0 for period in self.table.periods)
        return np.fromiter((count == 1 for count in inside), np.bool_)

    def within(self, period: Period) -> Mask:
        start, end = period.start.toordinal(), period.end.toordinal()
        inside: Mask = (start <= self._starts) & (self._ends <= end)
        return inside

    def shorter(self, figures: Matrix, period: Period) -> Matrix:
        """Return each row's sum over the shortest of the table's periods inside another."""
        return added(figures[:, self.within(period) & self._is_shortest].T)

    def over(self, figures: Matrix, is_flow: Mask, periods: list[Period | None]) -> Matrix:
        """Return some rows' figures for another table's periods. Flows add up over time."""
        own = {period: at for at, period in enumerate(self.table.periods)}
        found = np.full((len(figures), len(periods)), np.nan)
        for at, period in enumerate(periods):
            if period and period in own:
                found[:, at] = figures[:, own[period]]
            elif period and (count := self.within(period).sum()):
                found[:, at] = np.where(
                    is_flow | (count == 1), self.shorter(figures, period), np.nan
                )
        return found
