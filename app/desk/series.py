"""The chart of the series that a suspect figure belongs to."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from statistics import median

from markupsafe import Markup

from stocktake.charts import Mark, Point, line_chart
from stocktake.contracts.feeds import FEEDS
from stocktake.desk.visit import Row, Visitor

MOST_POINTS = 120
GAP = 1.6  # The line breaks at an interval of over this many times the median.

# Only periods of about the same length, so that a yearly figure is not plotted among monthly ones.
POINTS = f"""
SELECT period_start, abs(period_start - $3::DATE) AS distance, {{value}}::DOUBLE AS value
FROM {{table}} JOIN store.series USING (series)
WHERE {{which}} AND key = $1 AND measure = $2 AND value IS NOT NULL
  AND (period_end - period_start + 1) / ($4::DATE - $3::DATE + 1) BETWEEN 0.8 AND 1.25
GROUP BY ALL ORDER BY distance LIMIT {MOST_POINTS}
"""


def series_chart(visit: Visitor, failure: str, fact: Row) -> Markup:
    """Draw the figures in force with a fact's labels, and mark those of the failure."""
    if not fact or not fact["period_start"]:
        return Markup()
    feed = FEEDS[fact["feed"]]
    usual = """SELECT measure FROM store.facts JOIN store.series USING (series)
        WHERE key = ? AND state IS NULL GROUP BY measure ORDER BY count(*) DESC"""
    name = fact["measure"] or visit.row(usual, fact["key"]).get("measure")
    if not name:
        return Markup()
    measure = feed.measure(name)
    given = (fact["key"], name, fact["period_start"], fact["period_end"])
    amount = "avg" if measure.weighted_by else "sum"
    in_force = POINTS.format(value=f"{amount}(value)", table="store.facts", which="state IS NULL")
    counted = {row["period_start"]: row["value"] for row in visit.rows(in_force, *given)}
    # Held rows are marked one by one. A suspect figure that counts is marked on the line itself.
    own = POINTS.format(value="value", table="store.held", which="failure = $5")
    suspect = [(row["period_start"], row["value"]) for row in visit.rows(own, *given, failure)]
    if suspect and not fact["state"]:
        days = sorted({day for day, _ in suspect} & counted.keys())
        suspect = [(day, counted[day]) for day in days]
    if len({*counted, *(day for day, _ in suspect)}) < 2:
        return Markup()
    return line_chart(
        {"Counted": list(_with_gaps(counted))} if counted else {},
        title=f"{fact['title']} over time",
        unit=measure.unit,
        marks=[Mark(day, value, "Under review") for day, value in suspect],
        height=230,
    )


def _with_gaps(values: dict[date, float]) -> Iterator[Point]:
    """Yield the points in order, with an empty one wherever a period seems to be missing."""
    days = sorted(values)
    steps = [(later - day).days for day, later in pairwise(days)]
    for day, step in zip(days, [*steps, 0], strict=True):
        yield day, values[day]
        if step and step > GAP * median(steps):
            yield date.fromordinal(day.toordinal() + 1), None
