"""Finds the series that a year lacks although another year has them, and their likely size.

A series is followed from year to year. When it vanishes, it is missing at its last size, unless
series that appear at the same time take its place: a national figure for those of the regions,
dairy and other cattle for cattle, calculated figures for a reported one.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache
from typing import NamedTuple

from stocktake.contracts.parsing.labels import lineage as kinds
from stocktake.contracts.parsing.labels import names
from stocktake.methods.categories import lineage, main_category
from stocktake.methods.gases import AS_CO2E
from stocktake.methods.reported.splicing import ADDED, ALIKE, REMAINDER, WHOLE
from stocktake.methods.sectors.energy.fuel.products import BASE_FUELS

COMBUSTION = "1.A"


class Series(NamedTuple):
    category: str
    item: str
    gas: str
    region: str = ""

    @property
    def is_reported(self) -> bool:
        return self.item in (WHOLE, REMAINDER)


Sizes = dict[Series, float]  # Tonnes of CO2e, without their sign.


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


def place(series: Series) -> Hashable:
    """Return what two series have in common if one can take the other's place."""
    item = WHOLE if series.item == REMAINDER else series.item
    group = series.category if series.is_reported or item == ADDED else family(series.category)
    return group, _kind(item), series.gas


def absent(
    figures: Mapping[int, Sizes], years: list[int], is_settled: Callable[[int, Series], bool]
) -> dict[int, Sizes]:
    """Return what each year lacks. `is_settled` tells a series that needs no figure in a year."""
    since, until = (_carried(figures, order, is_settled) for order in (years, years[::-1]))
    found = {}
    for year in years:
        earlier, later = since[year], until[year]
        both = {
            s: min(earlier[s], later[s], key=lambda at: abs(at[0] - year))[1]
            for s in earlier.keys() & later.keys()
        }
        before = {s: size for s, (_, size) in earlier.items() if s not in both}
        after = {s: size for s, (_, size) in later.items() if s not in both}
        found[year] = both | after | _not_replaced(before, after)
    return found


def _carried(
    figures: Mapping[int, Sizes], years: Iterable[int], is_settled: Callable[[int, Series], bool]
) -> dict[int, dict[Series, tuple[int, float]]]:
    """Return what each year lacks of the years before it, with the last year and size of each."""
    found = {}
    known: dict[Series, tuple[int, float]] = {}
    for year in years:
        own = figures.get(year, {})
        gone = {s: size for s, (_, size) in known.items() if s not in own}
        gone = {s: size for s, size in gone.items() if not is_settled(year, s)}
        new = {s: size for s, size in own.items() if s not in known} if gone else {}
        found[year] = {s: (known[s][0], size) for s, size in _not_replaced(gone, new).items()}
        known = found[year] | {s: (year, size) for s, size in own.items()}
    return found


def _not_replaced(gone: Sizes, new: Sizes) -> Sizes:
    """Return what is left of the series that are gone, once the new ones have taken their place."""
    if not (gone and new):
        return gone
    reported = {scopes(s.category, s.gas)[-1] for s in (*gone, *new) if s.is_reported}

    def group(series: Series) -> Hashable:
        wider = (scope for scope in scopes(series.category, series.gas) if scope in reported)
        return next(wider, None) or place(series)

    groups = {series: group(series) for series in (*gone, *new)}
    lost: dict[Hashable, float] = defaultdict(float)
    gained: dict[Hashable, float] = defaultdict(float)
    for sums, sizes in ((lost, gone), (gained, new)):
        for series, size in sizes.items():
            sums[groups[series]] += size
    replaced = {groups[s] for s in new if gained[groups[s]] * ALIKE >= lost[groups[s]]}
    return {
        series: size * (1 - gained[own] / lost[own]) if size else 0
        for series, size in gone.items()
        if (own := groups[series]) not in replaced
    }
