"""A source whose next delivery is later than usual, or later than `due_days` allows."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from statistics import median

from stocktake.contracts.config.settings import Inventory
from stocktake.quality.rule import DateRule, Row
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.review.failure import identify

RECENT = 12  # The usual wait is taken from the last this many days with a delivery.
LATE = 1.5  # A source may take this many times its usual wait,
GRACE_DAYS = 3  # plus a long weekend.


def waits(db: Connection, history: History, settings: Inventory, today: date) -> Iterator[Row]:
    """Yield the days since each source's last delivery, and the days that it is allowed."""
    arrivals: dict[str, dict[date, Delivery]] = defaultdict(dict)
    for number, delivery in history.deliveries.items():
        arrivals[delivery.source][date.fromisoformat(history.arrivals[number].at[:10])] = delivery
    for source in sorted(arrivals.keys() & settings.all_sources.keys()):
        days = sorted(arrivals[source])[-RECENT:]
        waited = (today - days[-1]).days
        if allowed := settings.checks.due_days.get(source):
            basis = f"The settings allow {allowed:,} days between deliveries"
        elif len(days) > 1:
            usual = round(median((b - a).days for a, b in pairwise(days)))
            # Old files loaded on consecutive days don't mean that the source delivers daily.
            if waited > _allowed(usual):
                usual = max(usual, _days_between_periods(db, source))
            allowed, basis = _allowed(usual), f"It delivers about every {usual:,} days"
        else:
            continue
        yield {
            "last": arrivals[source][days[-1]],
            "arrived": days[-1],
            "days_waited": waited,
            "days_allowed": allowed,
            "basis": basis,
        }


def message(row: Row) -> str:
    """Leave out the days waited: a message that changed daily would be logged again daily."""
    last, due = row["last"], row["arrived"] + timedelta(row["days_allowed"])
    return (
        f"{last.source} is overdue. {row['basis']}, and nothing has come since {last.file} on "
        f"{row['arrived']}; the next was due by {due}."
    )


def failure(row: Row) -> Row:
    last = row["last"]
    name = identify(last.source, "overdue", last.sha256)
    return {"failure": name, "source": last.source, "feed": last.feed}


def _allowed(usual: int) -> int:
    return round(usual * LATE) + GRACE_DAYS


def _days_between_periods(db: Connection, source: str) -> int:
    """Return the days between a source's two newest periods. It cannot deliver more often."""
    periods = db.execute(f"""
        SELECT period_end, min(period_end - period_start + 1) FROM store.facts
        WHERE series IN (SELECT series FROM store.series WHERE source = {literal(source)})
          AND period_end IS NOT NULL GROUP BY period_end ORDER BY period_end DESC LIMIT 2
    """).fetchall()
    if len(periods) == 2:
        return int((periods[0][0] - periods[1][0]).days)
    return max((int(days) for _, days in periods), default=0)


RULE = DateRule(
    name="overdue",
    metric=waits,
    expectation=lambda row: row["days_waited"] <= row["days_allowed"],
    message=message,
    fix="Ask the provider. This closes by itself with the next delivery.",
    failure=failure,
)
