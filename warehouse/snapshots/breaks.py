"""Warnings of a break in a series: a method, a factor or a source that changes between two years.

The change from the one year to the next is then partly no change in emissions (2006 IPCC
Guidelines, Vol. 1, Chapter 5).
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

import pandas as pd

from stocktake.contracts.coded import Coded, combine, distinct
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.fixes import page
from stocktake.contracts.problem import InputProblem
from stocktake.contracts.text import listed
from stocktake.methods.categories import lineage, main_category
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.pooling import region_classes
from stocktake.methods.reported.splicing import ADDED
from stocktake.warehouse.query import Connection
from stocktake.warehouse.snapshots.parts import Row

SERIES_BREAK = "series_break"
STEP = 0.1  # A factor from one source that holds for years, and then moves by more, has a break.
MOST_NAMED = 4
EFFECT = "Part of the change between these years may be no change in emissions."

Value = TypeVar("Value")
FactorUse = tuple[str, str, int, int]  # A series, its item, a year, and a row of the parameters.


def breaks(
    db: Connection,
    emissions: Sequence[Row],
    factors: Iterable[FactorUse],
    parameters: pd.DataFrame,
    settings: Calculation,
) -> list[InputProblem]:
    years = {row["year"] for row in emissions}
    return [
        *_of_methods(emissions),
        *_of_factors(factors, parameters),
        *_of_sources(db, years, settings),
    ]


def _steps(by_year: Mapping[int, Value]) -> Iterator[tuple[int, int, Value, Value]]:
    """Yield each two successive years whose values differ, with the values."""
    for before, after in pairwise(sorted(by_year)):
        if by_year[before] != by_year[after]:
            yield before, after, by_year[before], by_year[after]


def _warning(what: str, value: str, message: str) -> InputProblem:
    fixes = {
        "method": [page("filling", "Fill the missing years")],
        "factor": [page("parameter", "Change the factor", name=value.partition(",")[0])],
    }
    return InputProblem(SERIES_BREAK, "warning", message, what, value, fixes=fixes.get(what, ()))


def _named(texts: Iterable[str]) -> str:
    names = sorted({text.replace("_", " ") for text in texts if text})
    return listed(names, MOST_NAMED)


def _undated(text: str) -> str:
    """Return a name without its numbers, so that each year's edition counts as the same source."""
    return re.sub(r"\d+", "", text)


def _of_methods(emissions: Sequence[Row]) -> Iterator[InputProblem]:
    kinds: dict[str, dict[int, set[bool]]] = defaultdict(lambda: defaultdict(set))
    for row in emissions:
        if row["co2e_tonnes"] and not row["memo"] and row["item"] != ADDED:
            kinds[main_category(row["category"])][row["year"]].add(row["method"] == "reported")
    found = defaultdict(list)
    for code, own in kinds.items():
        wider = {year for up in lineage(code)[1:] for year in kinds.get(up, ())}
        is_ours = dict.fromkeys(wider, False) | {y: False in each for y, each in own.items()}
        for before, after, _, now in _steps(is_ours):
            found[before, after, now].append(code)
    for (before, after, now), codes in sorted(found.items()):
        ours, theirs = (after, before) if now else (before, after)
        yield _warning(
            "method",
            f"{before}, {after}, {now}",
            f"The method changes between {before} and {after} for {_named(codes)}: {theirs} is "
            f"reported from elsewhere, and {ours} is calculated, wholly or in part. {EFFECT} "
            "Calculate every year if you can, and fill the years in which activity is missing.",
        )


def factors_used(evaluations: Sequence[Evaluation]) -> list[FactorUse]:
    """Return the row that each series took in each year, of the factors that have years.

    Regions to which the same rows apply are one series.
    """
    if not evaluations:
        return []
    table, found = evaluations[0].parameters, set()
    dated = set(table["name"][table["from_year"].notna() | table["to_year"].notna()])
    for each in evaluations:
        names = [name for name in each.parameter_at if each.lookup(name).parameter in dated]
        if names and each.method.emissions:
            coded, years = each.coded, each.numbers("year").astype(int)
            regions = Coded(coded["region"].codes, region_classes(coded["region"].texts, table))
            labels = [coded[name] for name in ("category", "item", *each.method.labels)]
            series = combine([*labels, regions.tidy()], lambda *texts: "\t".join(texts))
            for name in names:
                at = each.parameter_at[name]
                rows = distinct([series, *map(Coded.of_numbers, (years, at))], len(at))[1]
                for row in rows[(at[rows] >= 0) & each.listed[rows]].tolist():
                    key = f"{each.method.name} {name} {series.at(row)}"
                    found.add((key, coded.text("item", row), int(years[row]), int(at[row])))
    return sorted(found)


def _of_factors(factors: Iterable[FactorUse], table: pd.DataFrame) -> Iterator[InputProblem]:
    by_series: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for series, item, year, position in factors:
        by_series[series, item][year] = position
    changes = {(item, *step) for (_, item), own in by_series.items() for step in _steps(own)}
    found: dict[tuple[str, int, int], dict[str, tuple[Row, Row]]] = defaultdict(dict)
    for item, before, after, old, new in sorted(changes):
        rows = ({str(k): v for k, v in table.iloc[n].items()} for n in (old, new))
        if _is_break(was := next(rows), now := next(rows)):
            found[was["name"], before, after][item] = was, now
    for (name, before, after), items in sorted(found.items()):
        item, (was, now) = min(items.items())
        yield _warning(
            "factor",
            f"{name}, {before}, {after}",
            f"The factor {name} changes between {before} and {after} for {_named(items)}. For "
            f"{_named([item])} it goes from {was['value']:g} ({was['source']}) to {now['value']:g} "
            f"{now['unit']} ({now['source']}). {EFFECT} Give one factor for all years, or accept "
            "this if the change is real.",
        )


def _is_break(was: Row, now: Row) -> bool:
    """Tell a break from a factor that one source gives year by year."""
    if not abs(now["value"] - was["value"]) > 0:  # An invalid value is NaN.
        return False
    if _undated(was["source"]) != _undated(now["source"]) or was["origin"] != now["origin"]:
        return True
    is_yearly = any(str(row["from_year"]) == str(row["to_year"]) != "<NA>" for row in (was, now))
    return not is_yearly and abs(now["value"] - was["value"]) > STEP * abs(was["value"])


def _of_sources(db: Connection, years: set[int], settings: Calculation) -> Iterator[InputProblem]:
    sources: dict[tuple[str, str], dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    for feed, item, year, source in db.execute(f"""
        SELECT DISTINCT feed, coalesce(item, ''), year, source
        FROM store.sums JOIN store.series USING (series)
        WHERE state IS NULL AND is_known AND numbers > 0 AND source <> '{STEWARD}'
    """).fetchall():
        if year in years and (feed != "reported" or set(lineage(item)) & {*settings.use_reported}):
            sources[feed, item][year].add(source)
    found = defaultdict(list)
    for (feed, item), by_year in sources.items():
        for before, after, old, new in _steps(by_year):
            if set(map(_undated, old)).isdisjoint(map(_undated, new)):
                found[feed, before, after, ", ".join(sorted(old)), ", ".join(sorted(new))].append(
                    item
                )
    for (feed, before, after, was, now), items in sorted(found.items()):
        yield _warning(
            "source",
            f"{feed}, {after}, {was}, {now}",
            f"The source of {feed} changes from {was} in {before} to {now} in {after}, for "
            f"{_named(items) or 'all of it'}. {EFFECT} Compare the two in a year that both cover, "
            "and accept this if they count the same things.",
        )
