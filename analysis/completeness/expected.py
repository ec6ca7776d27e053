"""The table of completeness: what each year should have, and how much of it is estimated.

A year should have whatever any year of the inventory has, and whatever was delivered for it. A
category with no data in any year is outside the inventory's scope: `main_categories` names those.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from stocktake.analysis.completeness.absent import Series, Sizes, absent, place, scopes
from stocktake.analysis.completeness.unsized import parts_by_item, typical, unsized
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.figures import NOTHING_THERE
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
    emissions: Sequence[Row],
    activity: Sequence[Row],
    settings: Calculation,
    unmapped: Unmapped,
) -> list[Expected]:
    """Return the table for every year from the first to the last, given a snapshot's rows."""
    rows, inputs = _by_year(emissions), _by_year(activity)
    if not rows:
        return []
    first, last = settings.years or (min(rows), max(rows))
    years = list(range(first, last + 1))
    figures = {
        year: {_series(r): abs(r["co2e_tonnes"]) for r in own if r["co2e_tonnes"] is not None}
        for year, own in rows.items()
    }
    settled = _Settled(emissions, settings)
    gone = absent(figures, years, settled)
    fullest = _Fullest(emissions)
    table: dict[tuple[int, str, str, str], Expected] = {}

    def entry(year: int, series: Series) -> Expected:
        key = (year, series.category, series.item, series.gas)
        return table.get(key) or table.setdefault(key, Expected(*key))

    def lack(year: int, sizes: Sizes, why: Why) -> None:
        for series, size in sizes.items():
            own = entry(year, series)
            own.why = why if size >= own.missing else own.why
            own.missing += size

    for year in years:
        own, known = rows.get(year, []), figures.get(year, {})
        for row, share in _shares(own, inputs.get(year, [])):
            series = _series(row)
            found, size = entry(year, series), known[series]
            found.estimated, found.has_figure = found.estimated + size, True
            if "scaled" in row["filled"]:
                found.scaled += size * (1 - share)
            elif 0 < share < 1 and (series.is_reported or not settled(year, series)):
                rest = max(size / share, fullest.near(year, series)) - size
                lack(year, {series: rest}, Why.PART)
        lack(year, gone[year], Why.ABSENT)
        sized = {place(series) for series, size in gone[year].items() if size}
        blank = [
            series
            for row in own
            if row["co2e_tonnes"] is None and row["method"] != "reported"
            if not settled(year, series := _series(row)) and place(series) not in sized
            if not settled.is_stated(year, series)
        ]
        if blank:
            lack(year, unsized(blank, known, inputs.get(year, [])), Why.NEVER)
    for (year, feed), counts in unmapped.items():
        if year in years:
            size = _unmapped(feed, Held(*counts), rows.get(year, []), figures.get(year, {}))
            lack(year, {Series("", feed, ""): size} if size else {}, Why.UNMAPPED)
    return [table[key] for key in sorted(table)]


def _by_year(rows: Iterable[Row]) -> dict[int, list[Row]]:
    years = defaultdict(list)
    for row in rows:
        years[row["year"]].append(row)
    return dict(years)


def _series(row: Row) -> Series:
    return Series(row["category"], row["item"], row["gas"], row["region"])


def _shares(emissions: list[Row], activity: list[Row]) -> Iterator[tuple[Row, float]]:
    """Yield each figure with the share of its data that is in.

    A reported figure may list sources that its authors did not estimate. That leaves no gap in it.
    """
    short: dict[str, float] = {}
    for row in activity:
        if row["feed"] == "reported" and row["value"] is not None:
            short[row["item"]] = min(row["coverage"], short.get(row["item"], 1))
    for row in emissions:
        if row["co2e_tonnes"] is not None:
            is_reported = row["method"] == "reported"
            yield row, short.get(row["category"], 1) if is_reported else row["coverage"]


class _Settled:
    """Tells a series that needs no figure: it doesn't occur, or is counted elsewhere."""

    def __init__(self, emissions: Sequence[Row], settings: Calculation) -> None:
        self._stated = statements(emissions, settings)
        self._nothing: set[tuple[int, Series]] = set()
        self._within: dict[int, set[tuple[str, str]]] = defaultdict(set)
        for row in emissions:
            has_figure = row["co2e_tonnes"] is not None
            if has_figure or set(row["notation"].split(",")) <= NOTHING_THERE:
                series = _series(row)
                if series.is_reported:
                    self._within[row["year"]].add(scopes(series.category, series.gas)[-1])
                elif not has_figure:
                    self._nothing.add((row["year"], series))

    def __call__(self, year: int, series: Series) -> bool:
        if {(year, series), (year, series._replace(region=""))} & self._nothing:
            return True
        stated = self._stated.of(year, series.category)
        if stated and stated.key in NOTHING_THERE:
            return True
        return not self._within[year].isdisjoint(scopes(series.category, series.gas))

    def is_stated(self, year: int, series: Series) -> bool:
        return self._stated.of(year, series.category) is not None


class _Fullest:
    """The figures that have all their data, as a guide to the size of those that don't."""

    def __init__(self, emissions: Sequence[Row]) -> None:
        short = {_series(row) for row in emissions if row["coverage"] < 1}
        self._whole: dict[Series, dict[int, float]] = defaultdict(dict)
        for row in emissions if short else ():
            if row["coverage"] == 1 and row["co2e_tonnes"] and _series(row) in short:
                self._whole[_series(row)][row["year"]] = abs(row["co2e_tonnes"])

    def near(self, year: int, series: Series) -> float:
        """Return the smaller of the series' whole figures in the years on either side, or 0."""
        whole = self._whole.get(series, {})
        return min((whole[each] for each in (year - 1, year + 1) if each in whole), default=0)


def _unmapped(feed: str, held: Held, emissions: list[Row], figures: Sizes) -> float:
    """Return the size of held rows, taking each to be like the feed's others if it has any."""
    methods = {name for name, m in all_methods().items() if feed in m.feeds and m.emissions}
    if not methods or feed == "reported":
        return 0
    own = sum(abs(r["co2e_tonnes"] or 0) for r in emissions if methods & {*r["method"].split(",")})
    if own and held.in_force:
        return own * held.figures / held.in_force
    return max(held.rough, typical(parts_by_item(figures).values()))
