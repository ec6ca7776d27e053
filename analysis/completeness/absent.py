"""Finds the series that a year lacks although another year has them, and their likely size.

A series is followed from year to year. When it vanishes, it is missing at its last size, unless
series that appear at the same time take its place: a national figure for those of the regions,
dairy and other cattle for cattle, calculated figures for a reported one.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from stocktake.contracts.parsing.labels import lineage as kinds
from stocktake.contracts.parsing.labels import names
from stocktake.methods.categories import lineage, main_category
from stocktake.methods.engine.declaration import Array, Mask, Positions
from stocktake.methods.gases import AS_CO2E
from stocktake.methods.reported.splicing import ADDED, ALIKE, REMAINDER, WHOLE
from stocktake.methods.sectors.energy.fuel.products import BASE_FUELS

COMBUSTION = "1.A"


class Subject(NamedTuple):
    """What a series is of. It has one series for each region."""

    category: str
    item: str
    gas: str

    @property
    def is_reported(self) -> bool:
        return self.item in (WHOLE, REMAINDER)


Sizes = dict[Subject, float]  # Tonnes of CO2e, without their sign.
IsSettled = Callable[[int, Positions], Mask]  # Tells the series that need no figure in a year.


class Some(NamedTuple):
    """Some series by their numbers, with their sizes, and the year that each size is of."""

    series: Positions
    sizes: Array
    years: Positions

    def where(self, wanted: Mask | Positions) -> "Some":
        return Some(self.series[wanted], self.sizes[wanted], self.years[wanted])

    def beside(self, other: "Some") -> "Some":
        series, sizes = np.append(self.series, other.series), np.append(self.sizes, other.sizes)
        return Some(series, sizes, np.append(self.years, other.years))


class Subjects(NamedTuple):
    listed: list[Subject]
    of_series: Positions

    def sums(self, series: Positions, sizes: Array) -> Sizes:
        own = self.of_series[series]
        sums = np.bincount(own, sizes).tolist()
        return {self.listed[at]: sums[at] for at in np.flatnonzero(np.bincount(own)).tolist()}

    def each(self, series: Positions, find: Callable[[Subject], float]) -> Array:
        """Return a number for each of some series, asking once for each subject."""
        own, found = self.of_series[series], np.zeros(len(self.listed))
        for at in np.flatnonzero(np.bincount(own)).tolist():
            found[at] = find(self.listed[at])
        return found[own]


@cache
def scopes(category: str, gas: str) -> tuple[tuple[str, str], ...]:
    """Return each category and group of gases that contains these, the broadest first."""
    gases = kinds("gas", gas.removesuffix(AS_CO2E))
    return tuple((code, name) for code in lineage(category)[::-1] for name in gases)


@cache
def family(category: str) -> str:
    """Return the categories among which one item's emissions may move, as a fuel's do."""
    return COMBUSTION if COMBUSTION in lineage(category) else main_category(category)


@cache
def _kind(item: str) -> str:
    """Return the species or fuel that an item is a kind of. Other items may replace each other."""
    if item in names("species"):
        return kinds("species", item)[0]
    return BASE_FUELS.get(item, item) if item in (*names("product"), ADDED, WHOLE) else ""


def place(series: Subject) -> Hashable:
    """Return what two series have in common if one can take the other's place."""
    item = WHOLE if series.item == REMAINDER else series.item
    group = series.category if series.is_reported or item == ADDED else family(series.category)
    return group, _kind(item), series.gas


def absent(
    figures: Callable[[int], Some], subjects: Subjects, years: list[int], is_settled: IsSettled
) -> dict[int, Sizes]:
    """Return what each year lacks, given the series that have a figure in it."""
    until = dict(_carried(figures, subjects, years[::-1], is_settled))
    found = {}
    for year, earlier in _carried(figures, subjects, years, is_settled):
        later = until.pop(year)
        both, first, last = np.intersect1d(earlier.series, later.series, True, True)
        is_earlier = year - earlier.years[first] <= later.years[last] - year
        nearest = np.where(is_earlier, earlier.sizes[first], later.sizes[last])
        before, after = (own.where(~np.isin(own.series, both)) for own in (earlier, later))
        before = _not_replaced(subjects, before, after)
        found[year] = subjects.sums(
            np.concatenate([both, after.series, before.series]),
            np.concatenate([nearest, after.sizes, before.sizes]),
        )
    return found


def _carried(
    figures: Callable[[int], Some], subjects: Subjects, years: list[int], is_settled: IsSettled
) -> Iterator[tuple[int, Some]]:
    """Yield what each year lacks of the years before it, with the last size of each series."""
    count = len(subjects.of_series)
    known = Some(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.intp))
    for year in years:
        own, has, had = figures(year), np.zeros(count, bool), np.zeros(count, bool)
        has[own.series], had[known.series] = True, True
        gone = known.where(~has[known.series])
        if len(gone.series):
            gone = gone.where(~is_settled(year, gone.series))
            gone = _not_replaced(subjects, gone, own.where(~had[own.series]))
        yield year, gone
        known = gone.beside(own) if len(gone.series) else own


def _not_replaced(subjects: Subjects, gone: Some, new: Some) -> Some:
    """Return what is left of the series that are gone, once the new ones have taken their place."""
    if not (len(gone.series) and len(new.series)):
        return gone
    sides = [subjects.sums(own.series, own.sizes) for own in (gone, new)]
    every = [subject for side in sides for subject in side]
    reported = {scopes(each.category, each.gas)[-1] for each in every if each.is_reported}

    def group(subject: Subject) -> Hashable:
        wider = (scope for scope in scopes(subject.category, subject.gas) if scope in reported)
        return next(wider, None) or place(subject)

    lost: dict[Hashable, float] = defaultdict(float)
    gained: dict[Hashable, float] = defaultdict(float)
    for sums, side in zip((lost, gained), sides, strict=True):
        for subject, size in side.items():
            sums[group(subject)] += size

    def share_left(subject: Subject) -> float:
        if (own := group(subject)) not in gained:
            return 1
        return math.nan if gained[own] * ALIKE >= lost[own] else 1 - gained[own] / lost[own]

    left = subjects.each(gone.series, share_left)
    return gone._replace(sizes=gone.sizes * left).where(~np.isnan(left))
