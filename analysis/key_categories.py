"""Key categories (2006 IPCC Guidelines and their 2019 Refinement, Vol. 1, Chapter 4)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from stocktake.analysis import tiers
from stocktake.analysis.completeness.absent import scopes
from stocktake.analysis.uncertainty.worksheet import MOST_UNRANGED, unranged_share
from stocktake.analysis.wording import joined
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage
from stocktake.methods.gases import grouped
from stocktake.methods.reported.splicing import REMAINDER, WHOLE
from stocktake.methods.sectors.energy.fuel.products import PRODUCTS
from stocktake.warehouse.snapshots.parts import Row

THRESHOLDS = {1: 0.95, 2: 0.90}  # By approach.
LETTERS = {"level": "L", "base_level": "B", "trend": "T"}
# The levels at which CRT Table 7 ranks categories, where that is not the second.
DEPTHS = {"1.A.3": 4, "1.B.2": 4, "1.A": 3, "1.B": 3, "2": 3, "3.D": 3, LAND_USE: 3}
BY_FUEL = ("1.A.1", "1.A.2", "1.A.3.d", "1.A.4", "1.A.5")


class Name(NamedTuple):
    category: str
    fuel: str
    gas: str


class Rank(NamedTuple):
    at: int  # The position among the values that were ranked.
    share: float
    cumulative: float
    is_key: bool


@dataclass
class CategoryEstimate:
    """One category, fuel and gas. Tonnes of CO2e and half ranges are by year."""

    tonnes: dict[int, float] = field(default_factory=dict)
    half_ranges: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    rows: list[Row] = field(default_factory=list)

    def uncertainty_pct(self, *years: int) -> float | None:
        """Return the uncertainty in the first of the given years that has one."""
        for year in years:
            if self.half_ranges[year] and self.tonnes.get(year):
                return 100 * math.hypot(*self.half_ranges[year]) / abs(self.tonnes[year])
        return None


@dataclass(frozen=True)
class KeyCategories:
    categories: list[Row]  # As the view `key_categories`, the largest first.
    ranks: list[Row]  # As the view `key_category_ranks`.


def trend_2006(base: Sequence[float], latest: Sequence[float]) -> list[float]:
    """Return how far each category's trend departs from the total's (Equations 4.2 and 4.3)."""
    gross, net = math.fsum(map(abs, base)), math.fsum(base)
    if not net:
        return [0.0] * len(base)
    overall = (math.fsum(latest) - net) / abs(net)
    return [
        abs(last - first - abs(first) * overall) / gross
        for first, last in zip(base, latest, strict=True)
    ]


def trend_2019(base: Sequence[float], latest: Sequence[float]) -> list[float]:
    """Return each category's change (Equation 4.2).

    The equation also divides by the change in the total. That doesn't alter the ranking, and is
    left out because it may be 0.
    """
    return [abs(last - first) for first, last in zip(base, latest, strict=True)]


def rank(values: Sequence[float], threshold: float) -> list[Rank]:
    """Rank by size. Rows are key up to and including the one that reaches the threshold."""
    total = math.fsum(map(abs, values))
    ranks, before = [], 0.0
    for at in sorted(range(len(values)), key=lambda at: -abs(values[at])):
        if values[at]:
            share = abs(values[at]) / total
            ranks.append(Rank(at, share, before + share, round(before, 12) < threshold))
            before += share
    return ranks


def assess(
    emissions: Iterable[Row],
    by_category: Iterable[Row],
    by_item: Iterable[Row],
    years: tuple[int, int],
    edition: int,
    national: tiers.Shares | None = None,
    has_trend: bool = True,
) -> KeyCategories:
    """Assess a base year and a latest year, given the half ranges by category and by item.

    Without `has_trend` the two years can't be compared, and only the latest is ranked.
    """
    base_year, year = years
    estimates = _estimates(emissions, by_category, by_item, years, has_trend)
    ranks: list[Row] = [
        row | {"with_land_use": with_land_use}
        for with_land_use in (True, False)
        for row in _ranked(
            {n: e for n, e in estimates.items() if with_land_use or n.category[0] != LAND_USE},
            years if has_trend else (year, year),
            edition,
        )
    ]
    met: dict[tuple[object, ...], list[str]] = defaultdict(list)
    for row in ranks:
        if row["is_key"]:
            criterion = f"{LETTERS[row['assessment']]}{row['approach']}"
            met[row["category"], row["fuel"], row["gas"], row["with_land_use"]].append(criterion)
    categories: list[Row] = []
    for name, estimate in estimates.items():
        labels = _labels(name)
        criteria = [", ".join(met[*labels.values(), scope]) or None for scope in (True, False)]
        assessed = year if estimate.tonnes.get(year) else base_year
        shares = tiers.by_tier((r for r in estimate.rows if r["year"] == assessed), national or {})
        categories.append(
            labels
            | {
                "title": CATEGORIES[name.category].title,
                "base_year": base_year,
                "year": year,
                "base_co2e_tonnes": estimate.tonnes.get(base_year),
                "co2e_tonnes": estimate.tonnes.get(year),
                "uncertainty_pct": estimate.uncertainty_pct(year, base_year),
                "is_key": any(criteria),
                "criteria": criteria[0],
                "criteria_without_land_use": criteria[1],
                "tier": min(filter(None, shares), default=None),
                "tiers": tiers.described(shares),
                "method": joined(row["method"] for row in estimate.rows),
                "filled": joined(row["filled"] for row in estimate.rows),
            }
        )
    categories.sort(key=lambda row: -abs(row["co2e_tonnes"] or 0))
    return KeyCategories(categories, ranks)


def _name(row: Row) -> Name:
    return _named(row["category"], row.get("item") or "", row["gas"])


@cache
def _named(code: str, item: str, gas: str) -> Name:
    above = lineage(code)
    depth = next((DEPTHS[each] for each in above if each in DEPTHS), 2)
    category = above[::-1][:depth][-1]
    product = PRODUCTS.get(item)
    return Name(
        category, product.fuel_type if product and category in BY_FUEL else "", grouped(gas)
    )


def _wider(emissions: list[Row], years: tuple[int, int]) -> dict[Name, Name]:
    """Map each row that one year has only within a wider reported figure to that figure.

    Ranked apart, the part would seem to rise from nothing, and the rest of the whole to fall.
    """
    own = {year: {_name(row) for row in emissions if row["year"] == year} for year in years}
    found = {}
    for year, other in (years, years[::-1]):
        wholes = {
            scopes(name.category, name.gas)[-1]: name
            for row in emissions
            if row["year"] == other and row["item"] in (WHOLE, REMAINDER) and row["co2e_tonnes"]
            for name in [_name(row)]
        }
        for name in own[year] - own[other]:
            if within := [wholes[at] for at in scopes(name.category, name.gas) if at in wholes]:
                found[name] = within[-1]
    return found


def _labels(name: Name) -> Row:
    return {"category": name.category, "fuel": name.fuel or None, "gas": name.gas}


def _estimates(
    emissions: Iterable[Row],
    by_category: Iterable[Row],
    by_item: Iterable[Row],
    years: tuple[int, int],
    has_trend: bool,
) -> dict[Name, CategoryEstimate]:
    estimates: dict[Name, CategoryEstimate] = defaultdict(CategoryEstimate)
    emissions = [row for row in emissions if row["year"] in years]
    wider = _wider(emissions, years) if has_trend else {}
    for row in emissions:
        if row["co2e_tonnes"] is not None:
            estimate = estimates[wider.get(name := _name(row), name)]
            estimate.tonnes[row["year"]] = estimate.tonnes.get(row["year"], 0) + row["co2e_tonnes"]
            estimate.rows.append(row)
    # Prefer a category's own range, which allows for the factors that its items share.
    # The gases of one group mostly share theirs, so their ranges add up.
    ranges: dict[tuple[Name, int, tuple[str, ...]], float] = defaultdict(float)
    for rows, wants_fuel in ((by_category, False), (by_item, True)):
        for row in rows:
            own = _name(row)
            name = wider.get(own, own)
            is_known = row["half_range_tonnes"] is not None and name in estimates
            if is_known and (own.category in BY_FUEL) == wants_fuel:
                source = row["category"], row.get("item", ""), own.gas
                ranges[name, row["year"], source] += row["half_range_tonnes"]
    for (name, year, _), tonnes in ranges.items():
        estimates[name].half_ranges[year].append(tonnes)
    return {name: own for name, own in sorted(estimates.items()) if any(own.tonnes.values())}


def _ranked(
    estimates: dict[Name, CategoryEstimate], years: tuple[int, int], edition: int
) -> Iterator[Row]:
    base_year, year = years
    base, latest = ([own.tonnes.get(each, 0) for own in estimates.values()] for each in years)
    assessments = {"level": (latest, year)}
    if base_year != year:
        trend = trend_2019 if edition == 2019 else trend_2006
        assessments |= {"base_level": (base, base_year), "trend": (trend(base, latest), year)}
    names = list(estimates)
    for approach, threshold in THRESHOLDS.items():
        for assessment, (values, when) in assessments.items():
            if approach == 2:
                weights = [own.uncertainty_pct(when, base_year) or 0 for own in estimates.values()]
                sizes = np.array(base if when != year else latest)
                if unranged_share(sizes, np.where(weights, 0, np.nan)) > MOST_UNRANGED:
                    continue  # The few rows with a range would all be key.
                values = [value * weight for value, weight in zip(values, weights, strict=True)]
            for position, found in enumerate(rank(values, threshold), start=1):
                yield _labels(names[found.at]) | {
                    "assessment": assessment,
                    "approach": approach,
                    "rank": position,
                    "share": found.share,
                    "cumulative_share": found.cumulative,
                    "is_key": found.is_key,
                }
