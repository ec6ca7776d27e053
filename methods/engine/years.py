"""Which years a calculation takes, and which it gives figures for.

A method that declares `earlier` is given every year of its feeds, the stock feeds, whichever years
are wanted. So its figures can't depend on how the years were divided or narrowed. Those feeds reach
back decades, and therefore don't decide when the inventory begins.
"""

from collections.abc import Collection, Iterable

import pandas as pd

from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.categories import lineage
from stocktake.methods.engine.pinning import pinned

USUAL_FIRST_YEAR = 1990  # The base year of the UNFCCC's reporting.
REPORTED = "reported"


def stock_feeds(settings: Calculation) -> set[str]:
    """Return the feeds of the methods that depend on earlier years."""
    methods = pinned(settings).available_methods()
    return {feed for method in methods if method.earlier for feed in method.feeds}


def stock_years(given: Iterable[tuple[str, int, str]], settings: Calculation) -> list[int]:
    """Return the years in which the stock feeds give figures.

    `given` has the feed, year and item of the whole activity. Only a reported item matters.
    """
    methods, whole = pinned(settings).available_methods(), stock_feeds(settings)
    leading = {method.feeds[0] for method in methods if method.earlier}
    emitting = {feed for method in methods if method.emissions for feed in method.feeds} - whole
    own, auxiliary, others = set(), set(), set()
    for feed, year, item in given:
        is_counted = feed != REPORTED or not {*lineage(item)}.isdisjoint(settings.use_reported)
        if feed in leading:
            own.add(year)
        elif feed in whole:
            auxiliary.add(year)
        elif feed in emitting and is_counted:
            others.add(year)
    if not (own or auxiliary):
        return []
    if settings.years:
        return list(range(settings.years[0], settings.years[1] + 1))
    last = max(own | others or auxiliary)
    first = min(others) if others else max(min(own or auxiliary), min(USUAL_FIRST_YEAR, last))
    return list(range(min(first, settings.base_year or first), last + 1))


def stock_years_of(activity: pd.DataFrame, settings: Calculation) -> list[int]:
    """Return `stock_years`, given the activity of all years."""
    if not activity["feed"].isin(stock_feeds(settings)).any():
        return []
    given = activity[["feed", "year", "item"]].drop_duplicates()
    return stock_years(given.itertuples(index=False, name=None), settings)


def behind(activity: pd.DataFrame, years: Collection[int], settings: Calculation) -> pd.DataFrame:
    """Return the activity that some years' figures rest on."""
    return activity[activity["year"].isin(years) | activity["feed"].isin(stock_feeds(settings))]


def narrowed(activity: pd.DataFrame, settings: Calculation) -> pd.DataFrame:
    """Return the activity behind the years that the settings ask for."""
    if not settings.years:
        return activity
    return behind(activity, range(settings.years[0], settings.years[1] + 1), settings)
