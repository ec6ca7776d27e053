"""Chooses what else to withhold in one year, and which sums of withheld figures may be shown.

A reader is taken to know every factor and every figure that is shown. So each strand (see
`strands.py`) is one unknown, and each aggregate is one equation. A strand is protected if it could
be a tenth larger or smaller with every aggregate unchanged, while no other strand falls below
nothing or doubles. The others that make up for it are its cover: in statistics, the secondary
suppressions. A linear programme finds the nearest.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cache
from operator import or_

import numpy as np
from scipy.optimize import linprog

from stocktake.analysis.completeness.years import GASES
from stocktake.analysis.national import Key
from stocktake.methods.categories import LAND_USE, lineage, main_category
from stocktake.methods.engine.declaration import Array

MARGIN = 0.1
TOLERANCE = 1e-6  # The share of an equation's terms that may be left over from rounding.
FARTHER = 4  # How much more a cover costs for each level up to the category that it shares.
CHEAP = 1e-4  # The cost of a strand that is withheld anyway, against that of the nearest other.

Strand = Mapping[tuple[str, str], float]  # Tonnes of CO2e by category and gas.


@dataclass(frozen=True)
class Grouping:
    """Which withheld figures are added together. At first, those of one main category and gas."""

    sectors: frozenset[str] = frozenset()  # Those whose main categories are taken together.
    f_gases: bool = False
    nation: bool = False  # All sectors but land use.
    all_gases: bool = False
    land_use: bool = False  # With the other sectors.

    def group(self, category: str, gas: str) -> tuple[str, str]:
        sector = category[0]
        place = sector if sector in self.sectors else main_category(category)
        if self.land_use or (self.nation and sector != LAND_USE):
            place = ""
        return place, "" if self.all_gases else "F" if self.f_gases and gas not in GASES else gas

    def groups(self, figures: Iterable[Key]) -> tuple[frozenset[Key], ...]:
        found = defaultdict(set)
        for key in figures:
            found[self.group(key[1], key[3])].add(key)
        return tuple(frozenset(found[name]) for name in sorted(found))

    def __or__(self, other: "Grouping") -> "Grouping":
        """Return the narrowest grouping that splits no group of either."""
        return Grouping(*map(or_, astuple(self), astuple(other)))

    def wider(self, strand: Strand) -> Iterator["Grouping"]:
        """Yield itself, and then ever wider groupings. None of them splits one of its groups."""
        yield self
        yield (own := replace(self, sectors=self.sectors | {code[0] for code, _ in strand}))
        if any(gas not in GASES for _, gas in strand):
            yield (own := replace(own, f_gases=True))
        yield (own := replace(own, nation=True))
        yield replace(own, all_gases=True)
        yield replace(own, land_use=True)
        yield replace(own, land_use=True, all_gases=True)


def cover(
    strands: Mapping[int, Strand],
    secret: Collection[int],
    withheld: Collection[int],
    may_cover: Callable[[int, int], bool] = lambda strand, other: True,
    weights: Mapping[int, float] | None = None,
    narrowest: Grouping | None = None,
) -> tuple[set[int], Grouping | None]:
    """Return all strands to withhold, and their grouping: None if not even the total is safe.

    `weights` make some strands dearer or cheaper as a cover.
    """
    hidden, grouping = {*secret, *withheld}, narrowest or Grouping()
    names = sorted(strands)
    sizes = np.array([sum(map(abs, strands[name].values())) for name in names])

    @cache
    def equations(grouping: Grouping) -> Array:
        rows: dict[tuple[str, str], Array] = {}
        for at, name in enumerate(names):
            for cell, tonnes in strands[name].items():
                rows.setdefault(grouping.group(*cell), np.zeros(len(names)))[at] += tonnes
        return np.array([rows[group] for group in sorted(rows)])

    def cost(name: int, other: int) -> float:
        if other in hidden:
            return CHEAP
        far: float = FARTHER ** _distance(strands[name], strands[other])
        return far * (weights or {}).get(other, 1)

    for at in np.argsort(-sizes, kind="stable").tolist():
        if (name := names[at]) not in secret or not sizes[at]:
            continue
        others = [n for n, o in enumerate(names) if n != at and sizes[n] and may_cover(name, o)]
        free = [n for n in others if names[n] in hidden]
        for wider in grouping.wider(strands[name]):
            matrix = equations(wider)
            change = MARGIN * matrix[:, at]
            if _is_covered(matrix[:, free], change):
                break
            # By the tonne that it makes up for, a strand costs least if it is of the same size.
            ratios = sizes[others] / sizes[at]
            costs = ratios * np.maximum(ratios, 1 / ratios) ** 0.1
            costs *= [cost(name, names[n]) for n in others]
            if (found := _cheapest(matrix[:, others], change, costs)) is not None:
                hidden.update(names[others[n]] for n in found)
                break
        else:
            return hidden, None
        grouping = wider
    return hidden, grouping


def _distance(strand: Strand, other: Strand) -> int:
    """Return the levels from a strand's largest figure up to the category that has another's."""
    first, second = (max(each, key=lambda cell: abs(each[cell]))[0] for each in (strand, other))
    return len(set(lineage(first)) - set(lineage(second)))


def _scaled(matrix: Array, change: Array) -> tuple[Array, Array]:
    """Scale the equations, so that a solver takes no trace gas for nothing."""
    smallest = np.where(matrix != 0, np.abs(matrix), np.inf).min(axis=1, initial=np.inf)
    scale = np.where(change != 0, np.abs(change), smallest)
    kept = np.isfinite(scale)
    return matrix[kept] / scale[kept, None], change[kept] / scale[kept]


def _solves(matrix: Array, change: Array, shares: Array) -> bool:
    left = np.abs(matrix @ shares - change)
    is_equal = left <= TOLERANCE * (np.abs(matrix) @ np.abs(shares) + np.abs(change)) + 1e-12
    return bool(is_equal.all() and (np.abs(shares) <= 1 + TOLERANCE).all())


def _is_covered(matrix: Array, change: Array) -> bool:
    """Try least squares, which settles most of a source with many figures, and quickly."""
    matrix, change = _scaled(matrix, change)
    return _solves(matrix, change, np.linalg.lstsq(matrix, change)[0].astype(float))


def _cheapest(matrix: Array, change: Array, costs: Array) -> list[int] | None:
    """Return the columns that make up for a change at the least cost, if any can."""
    if not len(costs):
        return None
    matrix, change = _scaled(matrix, change)
    both = np.hstack([matrix, -matrix])
    found = linprog(np.tile(costs, 2), A_eq=both, b_eq=change, bounds=(0, 1))
    if not found.success:
        return None
    shares = found.x[: len(costs)] - found.x[len(costs) :]
    return np.flatnonzero(shares).tolist() if _solves(matrix, change, shares) else None
