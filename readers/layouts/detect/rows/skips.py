"""Finds the cells to leave out by their words: percentages, averages, groups of countries."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.periods import is_period
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect.columns.across import NO_MEASURE, NO_PERIOD
from stocktake.readers.layouts.detect.words.headings import fold, is_other, means
from stocktake.readers.layouts.resolved import Skip

AGGREGATE = "a group of countries"
BREAKDOWN = "the same figures, broken down in another way"


def non_figures(cells: Cells) -> tuple[Skip, ...]:
    """Return the skips for other measures, and for totals and averages that have no period."""
    skips = (
        replace(skip, texts=skip.texts.intersection(cells.about[skip.name].counts()))
        for skip in _non_figures(cells)
        if skip.texts
    )
    return tuple(skip for skip in skips if skip.texts)


def _non_figures(cells: Cells) -> Iterator[Skip]:
    yield _skip(NO_MEASURE, cells, "field", lambda field: not field)
    no_periods = [text for text in cells.about["period"].texts if not is_period(text)]
    yield Skip(NO_MEASURE, "period", frozenset(t for t in no_periods if is_other(t, "")))
    yield Skip(NO_PERIOD, "period", frozenset(filter(_is_summary, no_periods)))
    for name in cells.labels:
        yield _skip(NO_MEASURE, cells, name, _is_derived)
    for name in cells.labels if "" in no_periods else ():
        texts = frozenset(text for text in cells.about[name].texts if means("summary", text))
        yield Skip(NO_PERIOD, name, texts, only_without_period=True)


def double_counts(cells: Cells, feed: Feed) -> tuple[Skip, ...]:
    """Return the skips for figures that overlap others in ways that no sum shows.

    These are "EU27" and "World" among countries, and a block headed "By fuel" beside blocks that
    give the same figures by sector.
    """
    skips = []
    if "region" in cells.about and (skip := _skip(AGGREGATE, cells, "region", _is_aggregate)).texts:
        dropped = cells.about["region"].where(_is_aggregate)
        if not dropped.all():
            skips.append(skip)
            cells = cells[~dropped]
    if (
        feed.item in cells.about
        and (skip := _skip(BREAKDOWN, cells, feed.item, _is_breakdown)).texts
    ):
        items = cells.about[feed.item]
        if items[~items.where(_is_breakdown)].where(lambda text: NESTING in text).any():
            skips.append(skip)
    return tuple(skips)


def _skip(reason: str, cells: Cells, name: str, test: Callable[[str], bool]) -> Skip:
    return Skip(reason, name, frozenset(filter(test, cells.about[name].texts)))


def _is_summary(period: str) -> bool:
    """Say whether the text in place of a period is like "Total" or "Average 2010-2019"."""
    first = fold(period).partition(" ")[0]
    return means("summary", period) or (means("summary", first) and not means("year", first))


@lru_cache(maxsize=65_536)
def _is_derived(label: str) -> bool:
    """Say whether a row is a percentage or a mean of the others."""
    return bool(
        re.match(r"(?i)%|per ?cent\b|percentage\b|(?:average|mean)$", label.rpartition(NESTING)[2])
    )


@lru_cache(maxsize=65_536)
def _is_aggregate(region: str) -> bool:
    return means("aggregate", region.partition(" (")[0].partition(" - ")[0])


@lru_cache(maxsize=4096)
def _is_breakdown(path: str) -> bool:
    return any(means("breakdown", step) for step in path.split(NESTING))
