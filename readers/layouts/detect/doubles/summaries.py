"""Tables whose figures are other tables' figures, or sums of them, whatever their headings."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.figures import Period
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.doubles.matrix import FigureMatrix
from stocktake.readers.layouts.detect.doubles.repeats import Path
from stocktake.readers.layouts.detect.totals.sums import (
    DIGITS_FOR_MANY,
    NEAR,
    Matrix,
    added,
    closeness,
)

DIGITS_FOR_REPEAT = 4.0  # In which a table must agree with others, beyond what chance explains.
DIGITS_IF_NEAR = 2.0  # The same, for one that is only near the sum of all the others.
EXACTLY = 1e-4  # The share by which two breakdowns of one whole may differ, beyond rounding.
SERIES_TRIED = 30  # A table is a repeat only if most of this many of its series are found.

Key = tuple[object, ...]  # What the series of a sum have in common. It starts with their measure.


@dataclass(frozen=True)
class Repeat:
    """The cells of a table that others have, and those others."""

    cells: Mask
    of: list["Sums"]
    is_whole: bool  # False if some of its other figures may be repeats too, and may not.


class Sums:
    """A table's series, and each sum of them that a summary might give."""

    def __init__(self, matrix: FigureMatrix) -> None:
        self.matrix = matrix

    @cached_property
    def _rows(self) -> tuple[list[Key], Matrix, Mask]:
        matrix, groups = self.matrix, defaultdict(list)
        names = list(matrix.series[0].paths)
        for number, (measure, *paths) in enumerate(matrix.paths):
            own = dict(zip(names, paths, strict=True))
            item = matrix.table.items[number][1]
            others = [
                (name, path[:depth])
                for name, path in own.items()
                for depth in range(1, len(path) + 1)
            ]
            for key in dict.fromkeys(_keys(measure, item, others)):
                groups[key].append(number)
        parts = matrix.parts if np.nansum(matrix.parts) else matrix.finest
        singles: list[Key] = [(paths[0], id(self), n) for n, paths in enumerate(matrix.paths)]
        rows = np.vstack([matrix.values, *(added(parts[group]) for group in groups.values())])
        is_flow = matrix.is_flow[[*range(len(singles)), *(group[0] for group in groups.values())]]
        return [*singles, *groups], rows, is_flow

    def over(self, periods: list[Period | None]) -> Iterator[tuple[Key, Matrix]]:
        keys, rows, is_flow = self._rows
        found = self.matrix.over(rows, is_flow, periods)
        return ((keys[at], found[at]) for at in np.flatnonzero(np.nansum(found, axis=1)))


def _keys(measure: Path, item: Path, labels: list[tuple[str, Path]]) -> Iterator[Key]:
    for depth in range(len(item) + 1):
        yield measure, item[:depth], None
        yield from ((measure, item[:depth], label) for label in labels)


def find_repeat(table: Sums, others: list[Sums]) -> Repeat | None:
    """Return how a table repeats others, if most of its series are theirs or sums of theirs."""
    matrix = table.matrix
    own = np.flatnonzero(np.nansum(matrix.finest, axis=1)).tolist()
    pool = _Pool(others, matrix.table.periods)
    own = [row for row in own if pool.has_period[~np.isnan(matrix.finest[row])].any()]
    tried = own[:: max(1, len(own) // SERIES_TRIED)]
    matches = [match for row in tried if (match := pool.match(matrix, row))]
    digits = sum(dict(matches).values())
    if len(matches) * 2 <= len(tried) or digits < DIGITS_FOR_REPEAT:
        return _same_whole(matrix, pool)
    repeated, sources = np.zeros(matrix.values.shape, np.bool_), Counter[Sums]()
    for row in own:
        if match := pool.match(matrix, row):
            repeated[row] = ~np.isnan(pool.rows[match[0]])
            sources.update(pool.tables[match[0]])
    unsure = _unsure(matrix, repeated, _Pool(list(sources), matrix.table.periods))
    return Repeat(_cells(matrix, repeated), list(sources), not unsure)


def _by_item(matrix: FigureMatrix) -> dict[Key, list[int]]:
    items: dict[Key, list[int]] = defaultdict(list)
    for row, paths in enumerate(matrix.paths):
        items[paths[0], matrix.table.items[row][1][:1], None].append(row)
    return items


def _same_whole(matrix: FigureMatrix, pool: "_Pool") -> Repeat | None:
    """Find a table that breaks the others' whole down in another way, or gives just the whole.

    One series that is about the sum of several tables is their total, even if it is a little off.
    """
    repeated, sources = np.zeros(matrix.values.shape, np.bool_), Counter[Sums]()
    exact, near = 0.0, 0.0
    for key, rows in _by_item(matrix).items():
        own, step = added(matrix.parts[rows]), float(matrix.steps[rows].max())
        if key not in pool.joint or not (shared := (own > 0) & (pool.joint[key] > 0)).any():
            continue
        tables = pool.by_key[key]
        digits, joined = max(
            (
                (closeness(own, theirs[None], step), joined)
                for theirs, joined in [
                    *((r, [t]) for t, r in tables.items()),
                    (pool.joint[key], [*tables]),
                ]
            ),
            key=lambda found: found[0],
        )
        if digits <= 0:
            return None
        theirs = added(np.array([tables[table] for table in joined]))
        is_exact = np.abs(own - theirs)[shared] <= EXACTLY * own[shared] + step * len(rows)
        exact += digits * bool(is_exact.mean() > 0.5)
        if len(joined) > 1 and np.count_nonzero(np.nansum(matrix.parts[rows], axis=1)) == 1:
            near += digits + DIGITS_FOR_MANY * np.log10(len(joined) - 1)
        repeated[rows] = ~np.isnan(theirs)
        sources.update(joined)
    if exact < DIGITS_FOR_REPEAT and near < DIGITS_IF_NEAR:
        return None
    return Repeat(_cells(matrix, repeated), list(sources), True)


def _cells(matrix: FigureMatrix, repeated: Mask) -> Mask:
    """Return the cells of the repeated figures, of their totals, and of the blanks among them."""
    is_empty = matrix.counts == 0
    repeated |= is_empty & (repeated.any(axis=1) | is_empty.all(axis=1))[:, None]
    for total, parts in matrix.inner.items():
        repeated[total] |= repeated[parts].any(axis=0)
    return repeated[matrix.table.series_at, matrix.table.period_at]


def _unsure(matrix: FigureMatrix, repeated: Mask, pool: "_Pool") -> bool:
    """Mark as repeated the unmatched figures of items that the others have just as much of.

    Say whether the table has more of such an item, so that some of its figures would be lost.
    """
    for key, rows in _by_item(matrix).items():
        if key in pool.joint:
            covered = ~np.isnan(pool.joint[key])
            is_left = (np.nan_to_num(matrix.parts[rows]) != 0) & ~repeated[rows] & covered
            limit = pool.joint[key] * (1 + NEAR)
            if (is_left.any(axis=0) & (added(matrix.parts[rows]) > limit)).any():
                return True
            repeated[rows] |= covered
    return False


class _Pool:
    """The sums of some tables for another's periods: each table's own, and those of them all."""

    def __init__(self, tables: list[Sums], periods: list[Period | None]) -> None:
        by_key: dict[Key, dict[Sums, Matrix]] = defaultdict(dict)
        for table in tables:
            for key, row in table.over(periods):
                by_key[key][table] = row
        self.by_key = by_key
        found = [(key, [t], row) for key, each in by_key.items() for t, row in each.items()]
        self.joint = {key: row for key, _, row in found}
        for key, each in by_key.items():
            if len(each) > 1:
                self.joint[key] = added(np.array(list(each.values())))
                found.append((key, list(each), self.joint[key]))
        self.tables = [tables for _, tables, _ in found]
        self.rows = np.array([row for _, _, row in found]).reshape(-1, len(periods))
        self.has_period = ~np.isnan(self.rows).all(axis=0)
        self._measures: dict[object, list[int]] = defaultdict(list)
        for at, (key, _, _) in enumerate(found):
            self._measures[key[0]].append(at)

    def match(self, matrix: FigureMatrix, row: int) -> tuple[int, float] | None:
        """Return the sum that a series equals in most periods, and the digits beyond chance."""
        own, step = matrix.finest[row], matrix.steps[row]
        among = np.array(self._measures[matrix.paths[row][0]], np.intp)
        at = np.flatnonzero((np.nan_to_num(own) != 0) & self.has_period)
        at = at[:: max(1, len(at) // thresholds.PERIODS_COMPARED)]
        own, theirs = np.abs(own[at]), np.abs(self.rows[np.ix_(among, at)])
        miss = np.abs(theirs - own)
        equal = miss <= np.maximum(step, thresholds.REPEAT_TOLERANCE * own)
        fitting = np.flatnonzero(equal.sum(axis=1) * 2 > (~np.isnan(theirs)).sum(axis=1))
        if not len(fitting):
            return None
        grain = np.gcd(np.round(own / step).astype(np.int64), 10**thresholds.MOST_DECIMALS) * step
        digits = np.log10(np.maximum(1, own / np.maximum(miss[fitting], grain)))
        _, distinct = np.unique(own, return_index=True)
        exact = miss[fitting] <= step
        # Near misses in several periods are one proof, since two series may stay alike.
        sums = np.where(exact, digits, 0)[:, distinct].sum(axis=1)
        sums = np.maximum(sums, np.where(equal[fitting], digits, 0).max(axis=1))
        return int(among[fitting[sums.argmax()]]), float(sums.max() - np.log10(len(among)))
