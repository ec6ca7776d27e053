"""Finding totals by arithmetic: a label whose figures are the sum of its neighbours' figures.

"State" among regions, or "Breeding herd" above its classes, says nowhere that it is a total.
Agreement is measured in significant digits: 300 + 200 = 500 may be chance, but a sum that matches
2,345,678 is not.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from stocktake.readers.layouts.detect import thresholds

Matrix = NDArray[np.float64]


def find_parents(figures: Matrix, is_named: Callable[[int], bool]) -> dict[int, int]:
    """Return each part's total, as rows of a matrix of labels by periods and other labels.

    `is_named` tells whether a label's words suggest a total, so that less proof will do.
    """
    search = _Search(figures, is_named)
    while len(figures) <= thresholds.MOST_LABELS and (search.runs(1) | search.runs(-1)):
        pass
    search.total_of_all()
    return search.parents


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
    shapes: dict[bytes, float] = {}  # Figures that are multiples of others are no new proof.
    for at in np.flatnonzero(telling)[: thresholds.FIGURES_WEIGHED]:
        numbers = np.round(np.nan_to_num(np.append(parts[:, at], total[at])) / step)
        grain = math.gcd(*map(int, numbers)) or 1
        miss = max(grain * step, abs(total[at] - sums[at]))
        shapes[(numbers / grain).tobytes()] = math.log10(max(1, abs(total[at]) / miss))
    return sum(shapes.values())


def rounding_step(figures: Matrix) -> float:
    """Return the last digit that figures are given to: 1, 0.1, ..."""
    numbers = figures[np.isfinite(figures)][: thresholds.ROUNDING_SAMPLE]
    for digits in range(thresholds.MOST_DECIMALS):
        if np.abs(numbers - np.round(numbers, digits)).max(initial=0) < 1e-7:
            return 10.0**-digits
    return 10.0**-thresholds.MOST_DECIMALS


class _Search:
    """Collapses runs of labels under their totals. `roots` are those without a total so far."""

    def __init__(self, figures: Matrix, is_named: Callable[[int], bool]) -> None:
        self.figures = figures
        self.filled = np.nan_to_num(figures)
        self.sizes: list[float] = self.filled.sum(axis=1).tolist()
        self.step = rounding_step(figures)
        self.is_named = is_named
        self.roots = list(range(len(figures)))
        self.parents: dict[int, int] = {}

    def runs(self, direction: int) -> bool:
        """Find totals above their parts (1) or below them (-1), the innermost first."""
        before = len(self.parents)
        order = self.roots[::direction]
        for at in range(len(order) - 3, -1, -1):
            if order[at] not in self.parents.values():
                parts = self._run(order[at], order[at + 1 :])
                self.parents |= dict.fromkeys(parts, order[at])
                del order[at + 1 : at + 1 + len(parts)]
        self.roots = order[::direction]
        return len(self.parents) > before

    def total_of_all(self) -> None:
        total = max(self.roots, key=self.sizes.__getitem__)
        parts = [root for root in self.roots if root != total]
        if len(parts) < 2 or total in self.parents.values():
            return
        if self.sizes[total] < thresholds.LEAST_TOTAL_OF_ALL * sum(
            self.sizes[part] for part in parts
        ):
            return
        digits = agreement(self.figures[total], self.figures[parts], self.step)
        enough = thresholds.DIGITS_FOR_ALL if len(parts) > 2 else thresholds.DIGITS_FOR_RUN
        if digits >= enough or (digits >= 0 and self.is_named(total)):
            self.parents |= dict.fromkeys(parts, total)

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
        if most >= enough or (most >= thresholds.DIGITS_IF_NAMED and self.is_named(total)):
            return list(following[:best])
        return []
