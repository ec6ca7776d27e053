"""Tells running totals by their shape: they grow in step with the months, and restart each year."""

import numpy as np

from stocktake.contracts.coded import distinct
from stocktake.contracts.feed import Feed, Kind
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.periods import period_of

LEAST_RUN = 4  # Months or quarters in a row that are needed to judge a series' year.
RUNNING_SHARE = 0.8  # Of those years, the share that must look like running totals.
LEAST_STEPS = 9  # Rises in all such years together. Fewer happen by chance.
LEAST_GROWTH, MOST_GROWTH = 0.6, 2.5  # The last of n figures is about n times the first.


def are_running_totals(cells: Cells, feed: Feed, *, must_restart: bool) -> bool:
    """Say whether a flow's months or quarters each seem to include those before."""
    flows = {measure.field for measure in feed.measures if measure.kind is Kind.FLOW}
    periods = cells.about["period"]
    if len(periods.texts) < LEAST_RUN:
        return False
    spans = np.array([_months(text) for text in periods.texts])[periods.codes]
    usable = (spans[:, 1] > 0) & (cells.values.value > 0)
    usable &= cells.about["field"].where(flows.__contains__)
    if usable.sum() <= LEAST_STEPS:
        return False
    keys = [cells.about[name][usable].tidy() for name in (*cells.labels, "field")]
    series = distinct(keys, int(usable.sum()))[0].astype(np.int64) * 4 + spans[usable, 1]
    order = np.lexsort((spans[usable, 0], series))
    series, values = series[order], cells.values.value[usable][order]
    month, length = spans[usable][order].T
    follows = (series[1:] == series[:-1]) & (np.diff(month) == length[1:])
    restarts = follows & (values[1:] < values[:-1] / 2)  # A financial year may start in any month.
    year_start = np.bincount(month[1:][restarts] % 12, minlength=1).argmax()
    is_new = ~follows | (month[1:] % 12 == year_start)
    starts = np.flatnonzero(np.concatenate([[True], is_new]))
    ends = np.append(starts[1:], len(values)) - 1
    falls = np.cumsum(np.concatenate([[0], np.diff(values) < 0]))
    counts = ends - starts + 1
    growth = values[ends] / values[starts] / counts
    is_running = (falls[ends] == falls[starts]) & (growth >= LEAST_GROWTH) & (growth <= MOST_GROWTH)
    is_even = np.isclose(growth, 1, rtol=1e-9)  # A straight line from zero may be a ramp.
    is_running &= restarts.any() | ~is_even
    is_long = counts >= LEAST_RUN
    return bool(
        (counts[is_long & is_running] - 1).sum() >= LEAST_STEPS
        and is_running[is_long].mean() >= RUNNING_SHARE
        and (restarts.any() or not must_restart)
    )


def _months(text: str) -> tuple[int, int]:
    """Return a month's or quarter's first month, counted from year 0, and its length; or zeros."""
    period = period_of(text)
    length = round(((period.end - period.start).days + 1) / 30) if period else 0
    if not period or length not in (1, 3):
        return 0, 0
    return period.start.year * 12 + period.start.month - 1, length
