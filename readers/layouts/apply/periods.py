"""Builds each row's period from its parts."""

from functools import partial

import numpy as np

from stocktake.contracts.coded import Coded, Mask, combine
from stocktake.readers.layouts.apply.rows import DataRows
from stocktake.readers.layouts.periods import as_part, join_period, period_of, rewritten
from stocktake.readers.layouts.resolved import DateFormat, PeriodSource


def period_parts(rows: DataRows, source: PeriodSource) -> list[Coded]:
    """Return the columns that give parts of the period, with "3" as "M3" in a month column."""
    parts = [rows.texts[c.position].map(partial(as_part, c.role)) for c in source.columns]
    if parts and source.default:
        parts[0] = parts[0].map(lambda text: text or source.default)
    return parts


def row_periods(rows: DataRows, source: PeriodSource, whole_year: frozenset[str]) -> Coded:
    """Return what the rows and the constants say about the period."""
    parts = period_parts(rows, source)
    if not parts:
        return Coded.same(join_period(source.constants, whole_year), len(rows))
    periods = combine(parts, lambda *texts: join_period((*texts, *source.constants), whole_year))
    return periods if rows.has_own_year is None else _without_wraps(periods, rows.has_own_year)


def with_date_format(periods: Coded, dates: DateFormat) -> Coded:
    """Return the periods with days in ISO form, or as the longer periods that they stand for."""
    if not dates.order and dates.stand_for in (None, "days"):
        return periods
    return periods.map(lambda text: rewritten(text, dates.order, dates.stand_for))


def _without_wraps(periods: Coded, has_own_year: Mask) -> Coded:
    """Mark months after December whose year was filled down, since it may be a fiscal year."""
    months = [period.start.month if (period := period_of(text)) else 0 for text in periods.texts]
    ends = [period.end.month if (period := period_of(text)) else 0 for text in periods.texts]
    start, end = np.array(months)[periods.codes], np.array(ends)[periods.codes]
    group = np.cumsum(has_own_year)
    first = start[np.maximum.accumulate(np.where(has_own_year, np.arange(len(start)), 0))]
    wraps = np.append(False, (end[:-1] == 12) & (start[1:] == 1) & (end[1:] < 12))
    wraps &= ~has_own_year & (first > 1) & (first < 12)
    after = np.maximum.accumulate(np.where(wraps, group, -1)) == group
    return periods.put(after, "a month after December, with no year") if after.any() else periods
