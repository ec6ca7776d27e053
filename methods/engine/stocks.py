"""Carries values from year to year, for a method that declares `earlier`.

Only the steps that those values need are run year by year. The method then runs as any other does,
with the earlier values as further inputs.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from stocktake.methods.engine.declaration import Array, Earlier, Mask, Method, Positions, Step

Advance = Callable[[Step, Mask, dict[str, Array]], object]  # Adds a step's result to the values.


class Stocks:
    """A method's series. Its rows are sorted by year, and no series skips one."""

    def __init__(
        self, method: Method, years: Positions, series: Positions, applies: Sequence[Mask]
    ) -> None:
        self.method, self.series, self._applies = method, series, applies
        self._years = years - years[0]
        self._row_at = np.full((series.max() + 1, self._years[-1] + 2), -1)  # Last: before all.
        self._row_at[series, self._years] = np.arange(len(years))
        ends = [0, *(np.flatnonzero(np.diff(years)) + 1).tolist(), len(years)]
        self._slices = [slice(*each) for each in pairwise(ends)]
        reads = [not method.earlier.keys().isdisjoint(s.arguments.values()) for s in method.steps]
        self.start = reads.index(True)  # The steps before it need no earlier year.
        self.needs = {name for each in method.earlier.values() for name in each.reads}
        self.yearly: list[int] = []  # The steps that are run year by year.
        for index in reversed(range(self.start, len(method.steps))):
            if (step := method.steps[index]).name in self.needs:
                if step.summed:
                    raise TypeError(f"{step.name} is carried from year to year, so can't be summed")
                self.yearly.insert(0, index)
                self.needs |= {*step.arguments.values()}

    def of_rows(self, rows: Positions) -> "Stocks":
        """Return the stocks of some whole series, or of their first years."""
        series = np.unique(self.series[rows], return_inverse=True)[1]
        return Stocks(
            self.method, self._years[rows], series, [each[rows] for each in self._applies]
        )

    def carry(self, values: Mapping[str, Array], advance: Advance) -> dict[str, Array]:
        """Return the earlier values of every row, given the values before the step `start`."""
        earlier = self.method.earlier
        given = {name: values[name] for name in self.needs - earlier.keys() if name in values}
        shape = np.broadcast_shapes(self.series.shape, *(each.shape for each in given.values()))
        kept = {each.name: np.zeros(shape) for each in earlier.values()}
        found = {name: np.zeros(shape) for name in earlier}
        for rows in self._slices:
            own = {name: each[..., rows] for name, each in given.items()}
            for name, each in earlier.items():
                own[name] = found[name][..., rows] = self._before(each, kept[each.name], rows, own)
            for index in self.yearly:
                advance(self.method.steps[index], self._applies[index][rows], own)
            for name, each_year in kept.items():
                each_year[..., rows] = own[name]
        return found

    def by_origin(
        self,
        name: str,
        row: int,
        values: Mapping[str, Array],
        inflows: Sequence[str],
        advance: Advance,
    ) -> tuple[Positions, Array]:
        """Return the earlier rows of a series, and what each one's inflows add to a row's value.

        The years are added one after another, so the parts add up even if the steps are not linear.
        """
        rows = self._row_at[self.series[row], : self._years[row] + 1]
        rows = rows[rows >= 0]
        own = {key: each[rows] for key, each in values.items()}
        is_added = np.tri(len(rows), k=-1, dtype=bool)
        own |= {key: np.where(is_added, own[key], 0) for key in inflows}
        found = np.broadcast_to(self.of_rows(rows).carry(own, advance)[name][..., -1], len(rows))
        return rows[:-1], np.diff(found)

    def _before(self, earlier: Earlier, kept: Array, rows: slice, own: dict[str, Array]) -> Array:
        series, year = self.series[rows], self._years[rows.start]
        if isinstance(earlier.years, int):
            at = self._row_at[series, max(year - earlier.years, -1)]
            return np.where(at < 0, 0, kept[..., at])
        lag = np.broadcast_to(np.maximum(own[earlier.years], 1), kept[..., rows].shape)
        whole = np.nan_to_num(lag).astype(int)

        def back(years: Positions) -> Array:
            at = self._row_at[series, np.maximum(year - years, -1)]
            return np.where(at < 0, 0, np.take_along_axis(kept, at, axis=-1))

        nearer = back(whole)
        found: Array = nearer + (lag - whole) * (back(whole + 1) - nearer)
        return found
