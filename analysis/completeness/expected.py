"""The table of completeness: what each year should have, and how much of it is estimated.

A year should have whatever any year of the inventory has, and whatever was delivered for it. A
category with no data in any year is outside the inventory's scope: `main_categories` names those.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from stocktake.analysis.completeness.absent import (
    COMBUSTION,
    Sizes,
    Subject,
    Subjects,
    absent,
    family,
    place,
    scopes,
)
from stocktake.analysis.completeness.series import Series, Year, subject_of
from stocktake.analysis.completeness.unsized import parts_by_item, typical, unsized
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.figures import NOTHING_THERE, leaves_no_gap
from stocktake.methods.engine.declaration import Mask, Positions
from stocktake.methods.engine.registry import all_methods
from stocktake.methods.notation import statements
from stocktake.warehouse.snapshots.parts import Row


class Held(NamedTuple):
    """What a feed has held in a year, that its activity doesn't show."""

    figures: int  # With an unknown label, or totals over several kinds that have no parts.
    in_force: int
    rough: float = 0  # The tonnes of CO2e of all that is held, if the feed counts in no year.


Unmapped = Mapping[tuple[int, str], Held]  # By year and feed.


class Why(StrEnum):
    ABSENT = "absent"  # Other years have a figure.
    NEVER = "never estimated"  # It was delivered, but lacks a number or a factor in every year.
    PART = "part"  # Its figure covers only part of the year, or of the rows.
    UNMAPPED = "unmapped"  # Rows are held that have no category.


@dataclass
class Expected:
    """One category, item and gas in one year. Amounts are tonnes of CO2e, without their sign."""

    year: int
    category: str
    item: str  # For unmapped rows, their feed.
    gas: str
    estimated: float = 0
    scaled: float = 0  # The part of the estimate that was scaled up from part of the year.
    missing: float = 0
    why: Why | None = None
    has_figure: bool = False


def expected(
    series: Series,
    activity: Callable[[int], Sequence[Row]],
    settings: Calculation,
    unmapped: Unmapped,
) -> list[Expected]:
    """Return the table for every year from the first to the last.

    `activity` gives a year's rows, whose regions may be added up.
    """
    if not series.years:
        return []
    first, last = settings.years or (series.years[0], series.years[-1])
    years, subjects = list(range(first, last + 1)), series.subjects
    settled = _Settled(series, settings)
    gone = absent(lambda year: series[year].figures, subjects, years, settled.or_nil)
    table: dict[tuple[int, str, str, str], Expected] = {}

    def entry(year: int, subject: Subject) -> Expected:
        key = (year, *subject)
        return table.get(key) or table.setdefault(key, Expected(*key))

    def lack(year: int, sizes: Sizes, why: Why) -> None:
        for subject, size in sizes.items():
            own = entry(year, subject)
            own.why = why if size >= own.missing else own.why
            own.missing += size

    for year in years:
        own, inputs = series[year], cache(partial(activity, year))
        shares, known = _shares(own.kinds, inputs), defaultdict[Subject, float](float)
        sums = np.bincount(own.kind, own.sizes).tolist()
        for row, share, size in zip(own.kinds, shares, sums, strict=True):
            if row["co2e_tonnes"] is not None:
                found = entry(year, subject_of(row))
                known[subject_of(row)] += size
                found.estimated, found.has_figure = found.estimated + size, True
                found.scaled += size * (1 - share) if "scaled" in row["filled"] else 0
        lack(year, _rests(series, own, shares, settled), Why.PART)
        lack(year, _baseless(own, series[year + 1], shares, known), Why.PART)
        lack(year, gone[year], Why.ABSENT)
        if blank := _blank(subjects, own, gone[year], settled):
            lack(year, unsized(blank, known, _medians(own, blank), inputs), Why.NEVER)
        for (when, feed), counts in unmapped.items():
            if when == year and (size := _unmapped(feed, Held(*counts), own.kinds, sums, known)):
                lack(year, {Subject("", feed, ""): size}, Why.UNMAPPED)
    return [table[key] for key in sorted(table)]


def _shares(kinds: list[Row], activity: Callable[[], Sequence[Row]]) -> list[float]:
    """Return the share of each figure's data that is in.

    A reported figure may list sources that its authors did not estimate. That leaves no gap in it.
    """
    short: dict[str, float] = {}
    for row in activity() if any(row["method"] == "reported" for row in kinds) else ():
        if row["feed"] == "reported" and row["value"] is not None:
            short[row["item"]] = min(row["coverage"], short.get(row["item"], 1))
    return [
        short.get(row["category"], 1) if row["method"] == "reported" else row["coverage"]
        for row in kinds
    ]


class _Settled:
    """Tells the series that need no figure: they don't occur, or are counted elsewhere."""

    def __init__(self, series: Series, settings: Calculation) -> None:
        self._series, self._stated = series, statements(series.rows, settings)
        self._within: dict[int, set[tuple[str, str]]] = defaultdict(set)
        self._balanced = {row["year"] for row in series.rows if _is_of_whole_balance(row)}
        for row in series.rows:
            if subject_of(row).is_reported and (row["co2e_tonnes"] is not None or _is_nothing(row)):
                self._within[row["year"]].add(scopes(row["category"], row["gas"])[-1])

    def __call__(self, year: int, series: Positions) -> Mask:
        found = self._series.subjects.each(series, partial(self._is_covered, year)) > 0
        own = self._series[year]
        rows = own.of_kinds(_is_nothing(r) and not subject_of(r).is_reported for r in own.kinds)
        if len(nothing := own.series[rows]):
            found |= np.isin(series, nothing) | np.isin(
                self._series.without_region(series), nothing
            )
        return found

    def or_nil(self, year: int, series: Positions) -> Mask:
        """Also tell the fuel that a year's energy balance has no row for, which is nil."""
        found = self(year, series)
        if year in self._balanced:
            own = self._series[year]
            unknown = own.series[own.of_kinds(row["co2e_tonnes"] is None for row in own.kinds)]
            is_fuel = self._series.subjects.each(series, lambda s: family(s.category) == COMBUSTION)
            found |= (is_fuel > 0) & ~np.isin(series, unknown)
        return found

    def is_stated(self, year: int, category: str) -> bool:
        return self._stated.of(year, category) is not None

    def _is_covered(self, year: int, subject: Subject) -> bool:
        stated = self._stated.of(year, subject.category)
        if stated and stated.key in NOTHING_THERE:
            return True
        return not self._within[year].isdisjoint(scopes(subject.category, subject.gas))


def _is_of_whole_balance(row: Row) -> bool:
    """Tell a figure that only a balance with final consumption has."""
    is_final = row["category"].startswith(("1.A.3", "1.A.4"))
    return is_final and "fuel_combustion_balance" in row["method"].split(",")


def _is_nothing(row: Row) -> bool:
    return row["co2e_tonnes"] is None and leaves_no_gap(row["notation"])


def _rests(series: Series, own: Year, shares: list[float], settled: _Settled) -> Sizes:
    """Return what the figures lack that have only part of their data.

    Each is taken to be at least the smaller of its whole figures in the years on either side.
    """
    rows = own.of_kinds(
        row["co2e_tonnes"] is not None and "scaled" not in row["filled"] and 0 < share < 1
        for row, share in zip(own.kinds, shares, strict=True)
    )
    if not len(rows):
        return {}
    is_reported = series.subjects.each(own.series[rows], lambda subject: subject.is_reported) > 0
    rows = rows[is_reported | ~settled(own.year, own.series[rows])]
    near = np.full(len(series.subjects.of_series), np.nan)
    for other in (series[own.year - 1], series[own.year + 1]):
        whole = other.some(other.of_kinds(row["coverage"] == 1 for row in other.kinds))
        whole = whole.where(whole.sizes > 0)
        near[whole.series] = np.fmin(near[whole.series], whole.sizes)
    short = own.some(rows)
    sizes = np.fmax(short.sizes / np.array(shares)[own.kind[rows]], near[short.series])
    return series.subjects.sums(short.series, sizes - short.sizes)


def _baseless(own: Year, following: Year, shares: list[float], known: Sizes) -> Sizes:
    """Return what the zeros lack that rest on no data, as in the first year of a landfill's.

    Each is taken to be as large as the next year's whole figure, or else as the year's others.
    """
    rows = zip(own.kinds, shares, strict=True)
    zeros = [subject_of(row) for row, share in rows if row["co2e_tonnes"] == 0 and not share]
    wholes = {
        subject_of(row): abs(row["co2e_tonnes"]) / row["coverage"]
        for row in (following.kinds if zeros else ())
        if row["co2e_tonnes"] and row["coverage"]
    }
    return {each: wholes.get(each) or typical(parts_by_item(known).values()) for each in zeros}


def _blank(subjects: Subjects, own: Year, gone: Sizes, settled: _Settled) -> Sizes:
    """Count the regions that lack a figure to which no other year gives a size."""
    sized = {place(subject) for subject, size in gone.items() if size}
    rows = own.of_kinds(
        row["co2e_tonnes"] is None
        and row["method"] != "reported"
        and place(subject_of(row)) not in sized
        and not settled.is_stated(own.year, row["category"])
        for row in own.kinds
    )
    series = own.series[rows]
    series = series[~settled(own.year, series)] if len(series) else series
    return subjects.sums(series, np.ones(len(series)))


def _medians(own: Year, wanted: Iterable[Subject]) -> Sizes:
    subjects = [row["co2e_tonnes"] is not None and subject_of(row) for row in own.kinds]
    return {
        subject: float(np.median(own.sizes[own.of_kinds(each == subject for each in subjects)]))
        for subject in wanted
        if subject in subjects
    }


def _unmapped(feed: str, held: Held, kinds: list[Row], sums: list[float], figures: Sizes) -> float:
    """Return the size of held rows, taking each to be like the feed's others if it has any."""
    methods = {name for name, m in all_methods().items() if feed in m.feeds and m.emissions}
    if not methods or feed == "reported":
        return 0
    own = sum(
        size
        for row, size in zip(kinds, sums, strict=True)
        if row["co2e_tonnes"] is not None and methods & {*row["method"].split(",")}
    )
    if own and held.in_force:
        return own * held.figures / held.in_force
    return max(held.rough, typical(parts_by_item(figures).values()))
