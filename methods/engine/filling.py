"""Fills the missing years of a series (2006 IPCC Guidelines, Vol. 1, Section 5.3.3).

Only a whole species, product or plant is filled, never a single row. A region or class that seems
to be missing from a census may be in it under another label, and filling it would count it twice.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from statistics import fmean, linear_regression
from typing import Any

import pandas as pd

from stocktake.contracts.config.filling import Filling
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import leaves_no_gap
from stocktake.contracts.parsing.labels import lineage, normal
from stocktake.contracts.reference.vocabulary import load

Row = dict[str, Any]
Items = dict[str, list[Row]]  # One year's rows, by item.
Held = Collection[tuple[str, int, str]]  # Feed, year and item; the item is "" if it is not known.

MARKS = {
    "interpolation": "interpolated",
    "extrapolation": "extrapolated",
    "surrogate": "surrogate",
    "overlap": "overlap",
}
TREND_YEARS = 5  # Extrapolation extends the trend of this many nearest reported years.
# If two censuses have different labels and totals that differ by more than this factor, they may
# not count the same things.
WIDEST_RATIO = 1.5
WIDEST_RATIO_IF_DIVIDED = 3  # The factor where several rows replace one, such as regions a nation.


def interpolate(*, before: float, after: float, share: float) -> float:
    """Return the value at a share of the way along a straight line."""
    return before + (after - before) * share


def extrapolate(series: dict[int, float], year: int) -> float:
    """Extend the least-squares trend of the nearest years from the nearest figure."""
    years = sorted(series, key=lambda other: abs(other - year))[:TREND_YEARS]
    slope = linear_regression(years, [series[y] for y in years]).slope if years[1:] else 0
    return series[years[0]] + slope * (year - years[0])


def surrogate(series: dict[int, float], driver: dict[int, float], year: int) -> float:
    """Scale the nearest figure by a driver: y0 = yt * s0 / st (Equation 5.2)."""
    shared = [other for other in sorted(series) if driver.get(other)]
    if not shared or year not in driver:
        return math.nan
    nearest = min(shared, key=lambda other: abs(other - year))
    return series[nearest] * driver[year] / driver[nearest]


def overlap(series: dict[int, float], old: dict[int, float], year: int) -> float:
    """Splice an older series on: y0 = x0 * mean(yi / xi) (Equation 5.1)."""
    ratios = [value / old[other] for other, value in series.items() if old.get(other)]
    return old[year] * fmean(ratios) if ratios and year in old else math.nan


def fill(activity: pd.DataFrame, choices: Sequence[Filling] = (), held: Held = ()) -> pd.DataFrame:
    """Return the activity with the filled rows, each marked in `filled`.

    The `[[filling]]` choices apply in order, and then stocks are interpolated. A year that was
    reported as NE is filled only by such a choice. A year with a held figure is never filled.
    """
    added: list[pd.DataFrame] = []
    replaced: list[int] = []
    for name in activity["feed"].unique():
        feed, own = FEEDS[name], [choice for choice in choices if choice.feed == name]
        stocks = stocks_of(feed)
        if not (own or stocks):
            continue
        rows = activity[activity["feed"] == name]
        drivers = [_driver(choice, activity, choices, held) for choice in own]
        for herd in _herds(feed, rows if own else _with_gaps(feed, rows), held):
            for choice, driver in zip(own, drivers, strict=True):
                herd.apply(choice, driver)
            herd.interpolate(stocks, Filling.model_construct(feed=name), is_chosen=False)
            if herd.added:
                new = pd.DataFrame(herd.added).reindex(columns=activity.columns, fill_value="")
                added.append(new.astype(activity.dtypes.to_dict()))
            replaced += herd.replaced
    if not added:
        return activity
    new = pd.concat(added).sort_values(list(activity.columns))
    whole = pd.concat([activity.drop(index=replaced), new])
    return whole.sort_values(["feed", "year"], kind="stable", ignore_index=True)


def subject_of(feed: Feed) -> str:
    """Return the label that identifies a feed's series: the species, the product or the plant."""
    return feed.subject.name


def _kinds(feed: Feed, item: str) -> tuple[str, ...]:
    vocabulary = feed.subject.vocabulary
    return lineage(vocabulary, item) if vocabulary else (normal(item),)


def stocks_of(feed: Feed) -> set[str]:
    return {measure.name for measure in feed.measures if measure.kind is Kind.STOCK}


def may_fill(feed: Feed, years: Mapping[str, set[int]], choices: Sequence[Filling]) -> bool:
    """Say whether `fill` could change a feed, given the years of each of its subjects."""
    is_chosen = any(choice.feed == feed.name for choice in choices)
    return is_chosen or bool(stocks_of(feed) and _lacking(feed, years))


def _lacking(feed: Feed, years: Mapping[str, set[int]]) -> list[str]:
    """Return the subjects of the herds that have gaps. Most have the same items in every year."""
    herds = defaultdict(list)
    for subject in years:
        herds[_kinds(feed, subject)[0]].append(subject)
    found = []
    for subjects in herds.values():
        every = set().union(*(years[subject] for subject in subjects))
        if any(len(years[subject]) <= max(every) - min(every) for subject in subjects):
            found += subjects
    return found


def _with_gaps(feed: Feed, rows: pd.DataFrame) -> pd.DataFrame:
    years: dict[str, set[int]] = defaultdict(set)
    for subject, year in rows[[subject_of(feed), "year"]].drop_duplicates().to_numpy():
        years[subject].add(year)
    return rows[rows[subject_of(feed)].isin(_lacking(feed, years))]


def _herds(feed: Feed, rows: pd.DataFrame, held: Held) -> Iterator["_Herd"]:
    """Yield the herds one by one, since a census's rows would not all fit in memory."""
    subject, others = subject_of(feed), {n for each in FEEDS.values() for n in each.label_names}
    names = [name for name in rows.columns if name in feed.label_names or name not in others]
    kinds = {item: _kinds(feed, item) for item in rows[subject].unique()}
    roots = rows[subject].map({item: path[0] for item, path in kinds.items()})
    for root, own in rows[names].groupby(roots):
        herd = _Herd(feed)
        for at, *values in zip(own.index, *(own[name].tolist() for name in names), strict=True):
            row: Row = dict(zip(names, values, strict=True), at=at)
            herd.years[row["year"]].setdefault(kinds[row[subject]][-1], []).append(row)
        for _, year, item in (each for each in held if each[0] == feed.name):
            if not (item and subject == feed.item) or _kinds(feed, item)[0] == root:
                herd.held.add(year)
        yield herd


def _driver(
    choice: Filling, activity: pd.DataFrame, choices: Sequence[Filling], held: Held
) -> dict[int, float]:
    """Return a driver's values by year. From an activity series, only complete years count."""
    if not isinstance(choice.driver, str):
        return choice.driver or {}
    name, item, measure = choice.driving_series
    feed, rows = FEEDS[name], activity[activity["feed"] == name]
    if rows.empty:
        return {}
    if feed.measure(measure).drives:
        rows = fill(rows, [each for each in choices if not isinstance(each.driver, str)], held)
    alike = [m.name for m in feed.measures if m.field == feed.measure(measure).field]
    wanted = rows[subject_of(feed)].map(lambda each: _is_of(feed, each, item))
    years = rows[wanted & rows["name"].isin(alike)].groupby("year")
    return {
        int(group["year"].iloc[0]): math.fsum(group["value"].dropna())
        for _, group in years
        if (group["coverage"] == 1).all() and (group["name"] == measure).all()
    }


def _is_of(feed: Feed, item: str, wanted: str) -> bool:
    return not wanted or _kinds(feed, wanted)[-1] in _kinds(feed, item)


class _Herd:
    """All the years of one top-level item, such as cattle, however each year subdivides it."""

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self.years: dict[int, Items] = defaultdict(dict)
        self.held: set[int] = set()
        self.closed: set[tuple[int, str]] = set()  # Years and items that are to stay empty.
        self.added: list[Row] = []
        self.replaced: list[int] = []

    def apply(self, choice: Filling, driver: dict[int, float]) -> None:
        measures = {m.name for m in self.feed.measures if m.kind is not Kind.SAMPLE}
        if choice.technique == "interpolation":
            self.interpolate(measures, choice, is_chosen=True)
        elif choice.technique == "none":
            items = {item for items in self.years.values() for item in items}
            wanted = [item for item in items if _is_of(self.feed, item, choice.item)]
            self.closed |= {(year, item) for year in self._span(choice) for item in wanted}
        else:
            span = self._span(choice) if choice.years or not driver else sorted(driver)
            for year in span:
                self._add(year, list(self._scaled(year, measures, choice, driver)))

    def interpolate(self, measures: set[str], choice: Filling, is_chosen: bool) -> None:
        # Fill the years with the most items first. If turkeys are counted less often than ducks,
        # the years with ducks get their turkeys, and then serve as end points for the other years.
        for year in sorted(self._span(choice), key=lambda year: -len(self.years[year])):
            ends = self._beyond(year, choice, is_chosen)
            first = max((other for other in ends if other < year), default=None)
            last = min((other for other in ends if other > year), default=None)
            if first is None or last is None:
                continue
            share = (year - first) / (last - first)
            rows = [
                row | {"filled": MARKS["interpolation"]}
                for before, after in self._matched(ends[first], ends[last])
                for measure in sorted(measures)
                for row in self._between(_of(before, measure), _of(after, measure), share)
            ]
            self._add(year, rows)

    def _span(self, choice: Filling) -> range:
        years = [year for year, items in self.years.items() if items]
        first, last = choice.years or (min(years), max(years))
        return range(first, last + 1)

    def _beyond(self, year: int, choice: Filling, is_chosen: bool) -> dict[int, Items]:
        """Return the items that a year lacks, from each other year that has all of its items.

        Other years can't be compared with it: its "other poultry" may include what they list as
        ducks.
        """
        if year in self.held:
            return {}

        def stated(items: Items) -> set[str]:
            return {item for item, rows in items.items() if not (is_chosen and _is_blank(rows))}

        own = stated(self.years[year])
        found = {
            other: {
                item: items[item]
                for item in sorted(stated(items) - own)
                if _is_of(self.feed, item, choice.item) and (year, item) not in self.closed
                if not any(self._meet(item, each) for each in own)
            }
            for other, items in self.years.items()
            if other != year and own <= stated(items)
        }
        return {other: items for other, items in found.items() if items}

    def _meet(self, one: str, other: str) -> bool:
        return one in _kinds(self.feed, other) or other in _kinds(self.feed, one)

    def _matched(self, before: Items, after: Items) -> Iterator[tuple[list[Row], list[Row]]]:
        """Yield the rows of two censuses that count the same animals."""
        for item in sorted(before.keys() & after.keys()):
            yield before[item], after[item]
        gone, new = sorted(before.keys() - after.keys()), sorted(after.keys() - before.keys())
        if not any(item.startswith("other_") for item in (*gone, *new)):
            gone, new = (
                [item for item in gone if any(self._meet(item, other) for other in new)],
                [item for item in new if any(self._meet(item, other) for other in gone)],
            )
        rows = [row for i in gone for row in before[i]], [row for i in new for row in after[i]]
        if self._is_half(gone, new) or self._is_half(new, gone):
            rows = list(map(_unknown, rows[0])), list(map(_unknown, rows[1]))
        yield rows

    def _is_half(self, wholes: list[str], parts: list[str]) -> bool:
        """Say whether one census has a whole and the other only a part, such as dairy cattle."""
        vocabulary = self.feed.subject.vocabulary
        rests = [load(vocabulary).rest(item) for item in wholes] if vocabulary else []
        return any(rest and (rest not in parts or len(parts) < 2) for rest in rests)

    def _between(self, before: list[Row], after: list[Row], share: float) -> Iterator[Row]:
        """Yield rows whose sum is the linear interpolation of two censuses' sums."""
        if not (before and after):
            return
        ends = [{self._labels(row): row for row in rows} for rows in (before, after)]
        gone = [row for labels, row in ends[0].items() if labels not in ends[1]]
        new = [row for labels, row in ends[1].items() if labels not in ends[0]]
        is_divided = gone and new and len(gone) + len(new) > 2
        low, high = sorted((_sum(before), _sum(after)))
        if high > low * (WIDEST_RATIO_IF_DIVIDED if is_divided else WIDEST_RATIO):
            gone, new = list(map(_unknown, gone)), list(map(_unknown, new))
        for labels in ends[0].keys() & ends[1].keys():
            yield from _pooled([ends[0][labels]], [ends[1][labels]], share)
        yield from _pooled(gone, new, share)

    def _labels(self, row: Row) -> tuple[str, ...]:
        return tuple(normal(row.get(name, "")) for name in self.feed.label_names)

    def _scaled(
        self, year: int, measures: set[str], choice: Filling, driver: dict[int, float]
    ) -> Iterator[Row]:
        """Yield the nearest reported year's rows, scaled to the total that the technique gives."""
        reported = {
            other: items
            for other, beyond in self._beyond(year, choice, is_chosen=True).items()
            if (items := {i: rows for i, rows in beyond.items() if not _is_filled(rows)})
        }
        if not reported:
            return
        if choice.technique == "extrapolation" and min(reported) < year < max(reported):
            return
        nearest = min(sorted(reported), key=lambda other: abs(other - year))
        for item, rows in reported[nearest].items():
            for measure in sorted(measures):
                own = {y: _of(items.get(item, []), measure) for y, items in reported.items()}
                series = {y: _sum(each) for y, each in own.items() if _is_whole(each)}
                base = _of(rows, measure)
                if nearest not in series:
                    total = math.nan
                elif choice.technique == "extrapolation":
                    total = extrapolate(series, year)
                else:
                    splice = surrogate if choice.technique == "surrogate" else overlap
                    total = splice(series, driver, year)
                for row in _shared(base, total):
                    yield row | {"filled": MARKS[choice.technique]}

    def _add(self, year: int, rows: list[Row]) -> None:
        """Add rows to a year, replacing any NE rows of the same items."""
        items, subject = self.years[year], subject_of(self.feed)
        kinds = {text: _kinds(self.feed, text)[-1] for text in {row[subject] for row in rows}}
        new: Items = defaultdict(list)
        for row in rows:
            is_known = not math.isnan(_amount(row))
            marked = row | {"year": year, "at": None, "filled": row["filled"] if is_known else ""}
            new[kinds[row[subject]]].append(marked)
        for item in [item for item in items if any(self._meet(item, other) for other in new)]:
            old = items.pop(item)
            self.replaced += [row["at"] for row in old if row["at"] is not None]
            if earlier := {id(row) for row in old if row["at"] is None}:
                self.added = [row for row in self.added if id(row) not in earlier]
        items.update(new)
        self.added += [row for each in new.values() for row in each]


def _pooled(before: list[Row], after: list[Row], share: float) -> Iterator[Row]:
    """Interpolate a sum, and divide it as the census with more rows does."""
    if len(before) == len(after) == 1 and before[0]["value"] > 0 and after[0]["value"] > 0:
        [first], [last] = before, after  # As nearly every row of a census is.
        value = interpolate(before=first["value"], after=last["value"], share=share)
        yield first | {"value": value, "coverage": min(first["coverage"], last["coverage"])}
    elif before or after:
        total = interpolate(before=_sum(before), after=_sum(after), share=share)
        finer = max(before, after, key=lambda rows: (_sum(rows) > 0, len(rows)))
        coverage = min(row["coverage"] for row in (*before, *after))
        yield from _shared([row | {"coverage": coverage} for row in finer], total)


def _shared(rows: list[Row], total: float) -> Iterator[Row]:
    """Scale rows in proportion to a new total. They are NE if it is unknown or negative."""
    own = _sum(rows)
    for row in rows:
        if not total >= 0 or (total and not own):
            yield _unknown(row)
        elif len(rows) == 1 and total:
            yield row | {"value": total}
        else:
            yield row | {"value": row["value"] * total / own} if own else row


def _unknown(row: Row) -> Row:
    return row | {"value": math.nan, "coverage": 0.0, "notation": "NE"}


def _of(rows: list[Row], measure: str) -> list[Row]:
    return [row for row in rows if row["name"] == measure]


def _amount(row: Row) -> float:
    is_nothing = leaves_no_gap(row["notation"])
    return 0.0 if is_nothing else float(row["value"])


def _sum(rows: list[Row]) -> float:
    return math.fsum(map(_amount, rows))


def _is_blank(rows: list[Row]) -> bool:
    return all(row["notation"] == "NE" for row in rows)


def _is_filled(rows: list[Row]) -> bool:
    return any(row["at"] is None for row in rows)


def _is_whole(rows: list[Row]) -> bool:
    whole = all(row["coverage"] == 1 or row["filled"] for row in rows)
    return bool(rows) and whole and not math.isnan(_sum(rows))
