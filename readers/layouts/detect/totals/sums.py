"""Finding totals by arithmetic: a label whose figures are the sum of its neighbours' figures.

"State" among regions, or "Breeding herd" above its classes, says nowhere that it is a total.
Agreement is measured in significant digits: 300 + 200 = 500 may be chance, but a sum that matches
2,345,678 is not. Where the digits alone are too few, position adds to them: a total is the first
or last of its rows, and subtotals follow one another with no rows left over.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stocktake.readers.layouts.detect import thresholds

Matrix = NDArray[np.float64]
SIDES = BELOW, ABOVE = -1, 1  # Where a total stands, seen from its parts.

NEAR = 0.05  # The share by which a total may be a little above or below its parts.
FAIRLY_NEAR = 0.1  # A first or last row that is this near to the sum of the rest gets a warning.
DIGITS_IF_PLACED = 2.2  # For a total of all that is the first or last row.
DIGITS_IN_THE_MIDST = 1.3  # The further digits for one that is not.
DIGITS_TO_WARN = 0.9  # With at most this many digits too few, there is a warning instead.
DIGITS_AT_EDGE = 0.5  # Added for a chain's end beside a subtotal, and taken for one beside none.
DIGITS_FOR_MANY = 1.5  # Added for each tenfold of the number of parts.
DIGITS_BY_CHANCE = 0.7  # Of each exact sum, those that are no proof.
DIGITS_PER_MISS = 0.3  # Taken from the exact sums' digits for each sum that is only near.
DIGITS_PER_GROUP = 1.1  # Of each subtotal's digits, those that are no proof.
DIGITS_FOR_CHAIN = 1.6  # For subtotals that follow one another.
DIGITS_IF_STEADY = 1.5  # The most that is added if the difference stays while the parts move.
DIGITS_IF_LEFT_OUT = 1.0  # Added for a chain where a first or last row totals only some rows.
ALIKE = 2  # Shares that differ by no more than this many times a sum's miss are the same.
LARGE = 1000  # In its last digit. A smaller total's shares may be the same by rounding.
RUNS_TRIED = 3  # Of the runs that come nearest to a subtotal.
RECURRING_NAMES = 3  # This many names may be in any number of rows, as "Subtotal" is.
DIGITS_IN_A_NAME = 1.5  # Added for a subtotal that is worded as one.


@dataclass
class Siblings:
    """Labels that have the same parent, in their order."""

    figures: Matrix  # A row for each label, and a column for each period, species and so on.
    names: list[str]
    is_named: Callable[[int], bool]  # Whether a label's words suggest a total.
    groups: dict[int, Matrix]  # Those that have labels under them, with the figures of those.
    # The digits that other evidence adds or takes. With None, position counts for nothing.
    credit: float | None = None


def find_parents(siblings: Siblings) -> tuple[dict[int, int], list[int]]:
    """Return each part's total, and the rows that may be totals though too little shows it."""
    search = _Search(siblings)
    while len(siblings.figures) <= thresholds.MOST_LABELS and search.subtotals():
        pass
    search.total_of_all()
    return search.parents, sorted(search.doubts - set(search.parents.values()))


def agreement(total: Matrix, parts: Matrix, step: float) -> float:
    """Return in how many digits a total agrees with its parts; -1 if it clearly disagrees."""
    sums = np.nansum(parts, axis=0)
    stated = ~np.isnan(total)
    slack = np.maximum(step * (len(parts) + 1) / 2, np.abs(total) * thresholds.TOTAL_TOLERANCE)
    equal = stated & (np.abs(total - sums) <= slack)
    wrong = stated & ~equal & ((sums > total) | ~np.isnan(parts).any(axis=0))
    telling = equal & ((np.nan_to_num(parts) != 0).sum(axis=0) > 1)
    if wrong.sum() > thresholds.MAY_DISAGREE * (telling.sum() + wrong.sum()):
        return -1
    return sum(_digits(total, parts, step, telling))


def closeness(total: Matrix, parts: Matrix, step: float) -> float:
    """Return the digits that show a total, though it may be a little off or in part mistyped.

    Each exact sum is proof of its own. Near misses are not, since a large region keeps its share
    from year to year, and so they count once.
    """
    sums = np.nansum(parts, axis=0)
    miss = np.abs(total - sums)
    exact = (total > 0) & (miss <= step * math.sqrt(len(parts) + 1))  # Roundings mostly cancel.
    near = exact | ((total > 0) & (miss <= NEAR * total))
    wrong = int(((miss > 0) & ~near & ((sums > total) | ~np.isnan(parts).any(axis=0))).sum())
    if not near.any() or wrong > near.sum():
        return -math.inf
    if len(parts) > 1:
        exact &= (np.nan_to_num(parts) != 0).sum(axis=0) > 1
    proof = DIGITS_BY_CHANCE + sum(d - DIGITS_BY_CHANCE for d in _digits(total, parts, step, exact))
    proof -= DIGITS_PER_MISS * int((near & ~exact).sum())
    shares = np.nan_to_num(parts[:, near]) / total[near]
    movement = math.sqrt(shares.var(axis=1).sum())
    steadiness = math.log10(max(1, movement / max(shares.sum(axis=0).std(), 1e-4)))
    once = float(np.median(_digits(total, parts, step, near))) + min(steadiness, DIGITS_IF_STEADY)
    return max(proof, once) - wrong * min(1, 3 / int(near.sum()))


def _digits(total: Matrix, parts: Matrix, step: float, chosen: NDArray[np.bool_]) -> list[float]:
    """Return the digits of agreement in some columns. Multiples of others are no new proof.

    Nor is a column whose parts have an earlier one's shares, to within what it misses by. Towns
    that grow alike would agree in every year, if they did in one by chance.
    """
    shapes: dict[bytes, float] = {}
    seen = np.zeros((0, len(parts)))
    for at in np.flatnonzero(chosen)[: thresholds.FIGURES_WEIGHED]:
        numbers = np.round(np.nan_to_num(np.append(parts[:, at], total[at])) / step)
        grain = math.gcd(*map(int, numbers)) or 1
        if len(parts) == 1:  # Equal numbers divide each other, however many digits they have.
            grain = math.gcd(grain, 10**thresholds.MOST_DECIMALS)
        miss = max(grain * step, abs(total[at] - np.nansum(parts[:, at])))
        if len(parts) > 1 and abs(numbers[-1]) >= LARGE:
            shares = numbers[:-1] / numbers[-1]
            if (np.abs(seen - shares).max(axis=1) <= ALIKE * miss / abs(total[at])).any():
                continue
            seen = np.vstack([seen, shares])
        shapes[(numbers / grain).tobytes()] = math.log10(max(1, abs(total[at]) / miss))
    return list(shapes.values())


def added(figures: Matrix) -> Matrix:
    """Return the sum of some rows, which is NaN only where they all are."""
    return np.where(np.isnan(figures).all(axis=0), np.nan, np.nansum(figures, axis=0))


def rounding_step(figures: Matrix) -> float:
    """Return the last digit that figures are given to: 1, 0.1, ..."""
    numbers = figures[np.isfinite(figures)][: thresholds.ROUNDING_SAMPLE]
    for digits in range(thresholds.MOST_DECIMALS):
        if np.abs(numbers - np.round(numbers, digits)).max(initial=0) < 1e-7:
            return 10.0**-digits
    return 10.0**-thresholds.MOST_DECIMALS


class _Found(NamedTuple):
    """Some subtotals, each with its parts, and how well they fit."""

    score: float
    runs: dict[int, list[int]]


def _best(*options: _Found) -> _Found:
    return max(options, key=lambda option: option.score)


class _Search:
    """Collapses runs of labels under their totals. `roots` are those without a total so far.

    An `order` is the roots, turned so that a total comes before its parts.
    """

    def __init__(self, siblings: Siblings) -> None:
        self.siblings, self.figures = siblings, siblings.figures
        self.sizes: list[float] = np.nansum(self.figures, axis=1).tolist()
        self.step = rounding_step(self.figures)
        self.roots = list(range(len(self.figures)))
        self.parents: dict[int, int] = {}
        self.totals: dict[int, int] = {}  # Those found, each with where it stands.
        self.doubts: set[int] = set()
        uses = Counter(siblings.names).most_common(RECURRING_NAMES)
        self._shared = [name for name, count in uses if count > 1]
        # The names that several rows have, and that are those of totals.
        self._recurring = {n for n in self._shared if siblings.is_named(siblings.names.index(n))}

    def subtotals(self) -> bool:
        """Find more subtotals by the surest means that finds any. Say whether one did."""
        self.doubts.clear()
        if self.siblings.credit is None:
            return self._exact(ABOVE) | self._exact(BELOW)
        if any(self._place(partial(self._tiles, name)) for name in self._shared):
            return True
        # The largest waits, or it might take the parts of an inexact subtotal and leave that out.
        largest, others = self._largest()
        if self._exact(ABOVE, largest) | self._exact(BELOW, largest):
            return True
        if self._is_proved(largest, others):
            return self._exact(ABOVE) | self._exact(BELOW)
        orders = [self.roots[::side] for side in SIDES]
        is_beyond = any(o[0] == largest and self._run(largest, o[1:]) for o in orders)
        return (
            self._place(partial(self._chains, DIGITS_IF_LEFT_OUT * is_beyond))
            or self._exact(ABOVE) | self._exact(BELOW)
            or self._place(self._between_names)
        )

    def _place(self, way: Callable[[list[int], int], _Found]) -> bool:
        """Try one way of finding subtotals on each side, and keep what fits best."""
        found = {side: _best(*(way(o, side) for o in self._orders(side))) for side in SIDES}
        side = max(SIDES, key=lambda side: found[side].score)
        self._collapse(found[side].runs, side)
        return bool(found[side].runs)

    def total_of_all(self) -> None:
        total, parts = self._largest()
        if self._is_proved(total, parts):
            self.doubts.clear()
            self.parents |= dict.fromkeys(parts, total)
            return
        if self._is_fairly_near(total, parts):
            self.doubts.add(total)
        # One mistyped figure may make another row the largest.
        leaders = Counter(np.nan_to_num(self.figures[self.roots]).argmax(axis=0).tolist())
        for row in dict.fromkeys([total, *(self.roots[at] for at, _ in leaders.most_common(2))]):
            parts = self._others(row)
            lacking = DIGITS_IF_PLACED - self._placed(row, parts)
            if lacking <= 0:
                self.parents |= dict.fromkeys(parts, row)
                return
            if lacking <= DIGITS_TO_WARN:
                self.doubts.add(row)

    def _others(self, total: int) -> list[int]:
        """Return the other roots, if a root could be their total."""
        parts = [root for root in self.roots if root != total]
        is_whole = len(parts) > 1 or any(map(self._is_group, parts))
        return parts if is_whole and total not in self.totals else []

    def _largest(self) -> tuple[int, list[int]]:
        """Return the largest root, and the others if it is large enough to be their total."""
        total = max(self.roots, key=lambda root: (self.sizes[root], root not in self.totals))
        parts = self._others(total)
        least = thresholds.LEAST_TOTAL_OF_ALL * sum(self.sizes[part] for part in parts)
        return total, parts if self.sizes[total] >= least else []

    def _is_proved(self, total: int, parts: list[int]) -> bool:
        if len(parts) < 2:
            return False
        digits = agreement(self.figures[total], self.figures[parts], self.step)
        enough = thresholds.DIGITS_FOR_ALL if len(parts) > 2 else thresholds.DIGITS_FOR_RUN
        least = thresholds.DIGITS_IF_NAMED * self._is_open_name(total)
        return digits >= enough or (digits >= least and self.siblings.is_named(total))

    def _placed(self, total: int, parts: list[int]) -> float:
        """Return the digits for a total of all. One row seldom equals very many others."""
        if not parts or self.siblings.credit is None or total in self.siblings.groups:
            return -math.inf
        rows = [row for row in range(len(self.figures)) if row != total and row not in self.totals]
        finest = np.vstack([self.siblings.groups.get(row, self.figures[row]) for row in rows])
        digits = max(self._closeness(total, parts), self._closeness(total, parts, finest))
        digits += DIGITS_FOR_MANY * math.log10(
            max(1, int(np.count_nonzero(np.nansum(finest, 1))) - 1)
        )
        return digits - DIGITS_IN_THE_MIDST * (total not in (self.roots[0], self.roots[-1]))

    def _is_fairly_near(self, total: int, parts: list[int]) -> bool:
        if len(parts) < 3 or self.siblings.credit is None or self.siblings.credit < 0:
            return False
        if total in self.siblings.groups or total not in (self.roots[0], self.roots[-1]):
            return False
        own, others = self.figures[total], self.figures[parts]
        beyond = (own - np.nansum(others, axis=0))[own > 0] / own[own > 0]
        has_gap = np.isnan(others[:, own > 0]).any(axis=0)
        return len(beyond) > 0 and bool(
            ((np.abs(beyond) <= FAIRLY_NEAR) | (has_gap & (beyond > 0) & (beyond < 0.5))).all()
        )

    def _closeness(self, total: int, parts: list[int], finest: Matrix | None = None) -> float:
        figures = self.figures[parts] if finest is None else finest
        digits = closeness(self.figures[total], figures, self.step)
        is_named = self.siblings.is_named(total)
        digits += (self.siblings.credit or 0) + DIGITS_IN_A_NAME * is_named
        if len(parts) > 1 or parts[0] in self.siblings.groups:
            return digits
        # Two rows may well be alike. A group of one row can only continue a chain.
        if self.sizes[total] != self.sizes[parts[0]]:
            return -math.inf
        return digits if is_named or parts[0] in self.totals else min(digits, DIGITS_PER_GROUP)

    def _is_group(self, row: int) -> bool:
        return row in self.totals or row in self.siblings.groups

    def _is_open_name(self, row: int) -> bool:
        """Say whether a row is surely a total, and its parts are still to be found."""
        return self.siblings.names[row] in self._recurring and row not in self.totals

    def _collapse(self, runs: dict[int, list[int]], side: int) -> None:
        for total, parts in runs.items():
            self.parents |= dict.fromkeys(parts, total)
            self.totals[total] = side
            self._recurring |= {self.siblings.names[total]}.intersection(self._shared)
        self.roots = [root for root in self.roots if root not in self.parents]

    def _exact(self, side: int, waiting: int | None = None) -> bool:
        """Find the totals that their digits prove, the innermost first."""
        runs = {}
        order = self.roots[::side]
        for at in range(len(order) - 3, -1, -1):
            is_open = order[at] not in self.totals and order[at] != waiting
            if is_open and (parts := self._run(order[at], order[at + 1 :])):
                runs[order[at]] = parts
                del order[at + 1 : at + 1 + len(parts)]
        self._collapse(runs, side)
        return bool(runs)

    def _run(self, total: int, following: Sequence[int]) -> list[int]:
        best, most, size = 0, 0.0, 0.0
        for count, part in enumerate(following, start=1):
            size += self.sizes[part]
            if size > self.sizes[total] * thresholds.LARGEST_RUN:
                break
            if count > 1 and size >= self.sizes[total] * thresholds.LEAST_RUN:
                parts = self.figures[list(following[:count])]
                digits = agreement(self.figures[total], parts, self.step)
                if digits >= most:  # A further part may be suppressed throughout.
                    best, most = count, digits
        enough = thresholds.DIGITS_FOR_RUN + math.log10(len(self.figures))
        is_named = most >= thresholds.DIGITS_IF_NAMED and self.siblings.is_named(total)
        return list(following[:best]) if most >= enough or is_named else []

    def _orders(self, side: int) -> Iterator[list[int]]:
        """Yield the order, and the same without an end row that may be the total of all."""
        order = self.roots[::side]
        yield order
        largest = max(order, key=self.sizes.__getitem__)
        if largest in (order[0], order[-1]) and not self._is_group(largest):
            yield [row for row in order if row != largest]

    def _chains(self, credit: float, order: list[int], side: int) -> _Found:
        """Find subtotals that are too inexact or too short to be told one at a time.

        A chain is groups with no rows between them. It needs more digits for an end that is in the
        midst of plain rows, since it could be in many such places, and fewer beside a subtotal.
        """
        if credit and len(order) == len(self.roots):  # The row that earned it is no link.
            return _Found(0, {})
        loose = math.log10(len(order)) / 2 + DIGITS_AT_EDGE if order else 0
        costs = [
            -DIGITS_AT_EDGE if self.totals.get(row) == side else loose * (not self._is_group(row))
            for row in order
        ]
        ends = [min(pair) for pair in pairwise([0, *costs, 0])]
        outside = _Found(0, {})  # The best so far, with no chain under way.
        inside = [_Found(-math.inf, {})] * len(ends)  # The best with a chain up to each place.
        for at, end in enumerate(ends):
            ended = _Found(inside[at].score - end, inside[at].runs)
            if ended.score > outside.score - DIGITS_TO_WARN:
                self.doubts.update(ended.runs)
            outside = _best(outside, ended)
            if at == len(order) or self._is_group(order[at]):
                continue
            for parts in self._near_runs(order[at], order[at + 1 :]):
                start = _Found(
                    outside.score - end - DIGITS_FOR_CHAIN + credit,
                    outside.runs,
                )
                score, runs = _best(start, inside[at])
                score += self._closeness(order[at], parts) - DIGITS_PER_GROUP
                after = at + 1 + len(parts)
                inside[after] = _best(inside[after], _Found(score, runs | {order[at]: parts}))
        return outside

    def _near_runs(self, total: int, following: list[int]) -> list[list[int]]:
        """Return the runs of rows that come nearest to a subtotal, but never all the rows."""
        size, misses = 0.0, {}
        for count, part in enumerate(following[: len(self.roots) - 2], start=1):
            size += self.sizes[part]
            if size > self.sizes[total] * thresholds.LARGEST_RUN or self._is_open_name(part):
                break
            if size > self.sizes[total] * thresholds.LEAST_RUN:
                misses[-count] = abs(size - self.sizes[total])
        nearest = sorted(misses, key=lambda count: (misses[count], count))[:RUNS_TRIED]
        return [following[:-count] for count in nearest]

    def _blocks(self, order: list[int], marks: set[int]) -> dict[int, list[int]]:
        """Return the rows from each mark to the next: plain rows, one group, or subtotals."""
        blocks = {}
        for at, row in enumerate(order):
            if row in marks:
                parts = list(takewhile(lambda part: part not in marks, order[at + 1 :]))
                if parts and parts[0] not in self.totals:
                    plain = takewhile(lambda part: not self._is_group(part), parts)
                    parts = list(plain) or parts[:1]
                blocks[row] = parts
        return blocks

    def _tiles(self, name: str, order: list[int], _: int) -> _Found:
        """Find a name that recurs, in any language, each time beside the rows that it adds up."""
        marks = {row for row in order if self.siblings.names[row] == name} - set(self.totals)
        blocks = {row: parts for row, parts in self._blocks(order, marks).items() if parts}
        digits = {
            row: closeness(self.figures[row], self.figures[parts], self.step)
            for row, parts in blocks.items()
        }
        runs = {row: parts for row, parts in blocks.items() if digits[row] > 0}
        is_rule = len(runs) > 1 and len(runs) * 2 > len(blocks)
        return _Found(sum(digits[row] for row in runs), runs) if is_rule else _Found(0, {})

    def _between_names(self, order: list[int], side: int) -> _Found:
        """Give each total of a recurring name the rows up to the next, whatever their sum."""
        names = self.siblings.names
        sides = {at for row, at in self.totals.items() if names[row] in self._recurring}
        blocks = self._blocks(order, set(filter(self._is_open_name, order)))
        whole, others = self._largest()
        if whole in blocks and self._placed(whole, others) > 0:
            del blocks[whole]
        misfit = NEAR * (len(order) < len(self.roots))
        for row, parts in blocks.items():
            miss = abs(sum(self.sizes[part] for part in parts) - self.sizes[row])
            misfit += min(1, miss / (self.sizes[row] or 1)) + (not parts)
        runs = {row: parts for row, parts in blocks.items() if parts}
        return _Found(-misfit, runs) if runs and side in (sides or SIDES) else _Found(-math.inf, {})
