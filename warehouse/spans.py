"""Arithmetic on periods. A period includes both its first and its last day."""

from collections.abc import Iterable
from datetime import date

from stocktake.contracts.figures import Period

ALWAYS = Period(date.min, date.max)


def days(period: Period) -> int:
    return (period.end - period.start).days + 1


def calendar_year(year: int) -> Period:
    return Period(date(year, 1, 1), date(year, 12, 31))


def meet(one: Period, other: Period) -> bool:
    """Tell whether two periods share a day."""
    return one.start <= other.end and other.start <= one.end


def within(inner: Period, outer: Period) -> bool:
    return outer.start <= inner.start and inner.end <= outer.end


def shared_days(one: Period, other: Period) -> int:
    return max(0, days(Period(max(one.start, other.start), min(one.end, other.end))))


def merged(periods: Iterable[Period], gap: int = 0) -> list[Period]:
    """Return periods in order, joining those with at most `gap` days between them."""
    runs: list[Period] = []
    for period in sorted(periods):
        if runs and (period.start - runs[-1].end).days <= gap + 1:
            runs[-1] = Period(runs[-1].start, max(runs[-1].end, period.end))
        else:
            runs.append(period)
    return runs


def hull(periods: Iterable[Period]) -> Period | None:
    """Return the shortest period that contains all of these, or None if there are none."""
    runs = merged(periods)
    return Period(runs[0].start, runs[-1].end) if runs else None


def meets_sql(period: Period) -> str:
    """Return the condition that a fact's period shares a day with this one.

    Only ALWAYS also matches the facts whose period could not be read.
    """
    if period == ALWAYS:
        return "true"
    return f"period_start <= DATE '{period.end}' AND period_end >= DATE '{period.start}'"
