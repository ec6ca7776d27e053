"""Moving windows over many short series at once. SQL's windows take ten times as long for this."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Numbers = NDArray[np.float64]  # An unknown one is NaN.
Flags = NDArray[np.bool_]
Places = NDArray[np.intp]

PIECE = 100_000  # The rows that are worked on at a time,
WINDOWS = 8192  # and those whose windows are in memory.


def pieces(series: NDArray[Any]) -> list[slice]:
    """Cut sorted rows into at least one piece, each of whole series."""
    cuts = np.unique(np.searchsorted(series, series[PIECE::PIECE])).tolist()
    return [slice(start, end) for start, end in pairwise([0, *cuts, len(series)])]


class Runs:
    """Rows in which those of one series follow one another, in order. No window leaves its run."""

    def __init__(self, series: NDArray[Any]) -> None:
        is_first = np.ones(len(series), bool)
        is_first[1:] = series[1:] != series[:-1]
        self.number = np.cumsum(is_first, dtype=np.int32) - 1  # Of each row's run.
        firsts = np.flatnonzero(is_first).astype(np.int32)
        self.earlier = np.arange(len(series), dtype=np.int32) - firsts[self.number]
        self.later = np.bincount(self.number).astype(np.int32)[self.number] - self.earlier - 1

    def previous(self, values: NDArray[Any]) -> Numbers:
        return np.where(self.earlier > 0, np.roll(values, 1), np.nan)

    def next(self, values: NDArray[Any]) -> Numbers:
        return np.where(self.later > 0, np.roll(values, -1), np.nan)

    def last_known(self, values: Numbers) -> Numbers:
        """Return the nearest earlier value that is known."""
        previous = self.previous(values)
        is_end = ~np.isnan(previous) | (self.earlier == 0)
        return previous[np.maximum.accumulate(np.arange(len(values)) * is_end)]

    def count(self, flags: Flags, before: int | None = None) -> Places:
        """Return how many flags are set in each row's run, or in so many rows before it."""
        if before is None:
            counts: Places = np.bincount(self.number[flags], minlength=len(flags))[self.number]
            return counts
        so_far: Places = np.cumsum(flags) - flags
        start: Places = so_far[np.arange(len(flags)) - np.minimum(self.earlier, before)]
        return so_far - start

    def quantiles(
        self, values: Numbers, shares: list[float], before: int, after: int, wanted: Flags
    ) -> tuple[Numbers, Places]:
        """Return quantiles of the known values around each wanted row, and how many those are.

        A row's own value is left out.
        """
        found, known = np.full((len(shares), len(values)), np.nan), np.zeros(len(values), np.intp)
        rows = np.flatnonzero(wanted)
        if not len(rows):
            return found, known
        # Unknown values are infinite, so that they are sorted last.
        padded = np.pad(np.where(np.isnan(values), np.inf, values), (before, after))
        windows = sliding_window_view(padded, before + 1 + after)
        offsets = np.arange(-before, after + 1, dtype=np.int32)
        for own in np.array_split(rows, len(rows) // WINDOWS + 1):
            around = windows[own]
            around[(offsets < -self.earlier[own, None]) | (offsets > self.later[own, None])] = (
                np.inf
            )
            around[:, before] = np.inf
            around.sort()
            known[own] = around.argmax(axis=1)
            some = np.flatnonzero(known[own])
            place = np.outer(shares, known[own[some]] - 1)
            low, high = (around[some, to(place).astype(int)] for to in (np.floor, np.ceil))
            found[:, own[some]] = low + (high - low) * (place % 1)
        return found, known

    def median(self, values: Numbers, before: int, after: int, wanted: Flags) -> Numbers:
        medians: Numbers = self.quantiles(values, [0.5], before, after, wanted)[0][0]
        return medians
