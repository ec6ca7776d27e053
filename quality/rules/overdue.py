"""Sources that are later than their own rhythm, or than the settings allow."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise
from statistics import median
from typing import Any

from stocktake.contracts.config.settings import Inventory
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.review.failure import identify

RECENT = 12
LATE = 1.5  # Times the usual wait,
GRACE_DAYS = 3  # and a long weekend.


def overdue(
    db: Connection, history: History, settings: Inventory, today: date
) -> list[dict[str, Any]]:
    """Return the late sources, as the fields of their failures. None changes from day to day."""
    arrivals: dict[str, dict[date, Delivery]] = defaultdict(dict)
    for number, delivery in history.deliveries.items():
        arrivals[delivery.source][date.fromisoformat(history.arrivals[number].at[:10])] = delivery
    late = []
    for source in sorted(arrivals.keys() & settings.all_sources.keys()):
        days = sorted(arrivals[source])[-RECENT:]
        last, waited = arrivals[source][days[-1]], (today - days[-1]).days
        if allowed := settings.checks.due_days.get(source):
            rhythm = f"The settings allow {allowed:,} days between deliveries"
        elif len(days) > 1:
            usual = round(median((b - a).days for a, b in pairwise(days)))
            if waited > _allowed(usual):  # Files loaded day by day at the start are no rhythm.
                usual = max(usual, _days_between_periods(db, source))
            allowed, rhythm = _allowed(usual), f"It delivers about every {usual:,} days"
        if allowed and waited > allowed:
            message = (
                f"{source} is overdue. {rhythm}, and nothing has come since {last.file} on "
                f"{days[-1]}; the next was due by {days[-1] + timedelta(allowed)}. Ask the "
                "provider. This closes by itself with the next delivery."
            )
            name = identify(source, "overdue", last.sha256)
            late.append({"failure": name, "source": source, "feed": last.feed, "message": message})
    return late


def _allowed(usual: int) -> int:
    return round(usual * LATE) + GRACE_DAYS


def _days_between_periods(db: Connection, source: str) -> int:
    """Return how far apart a source's newest periods are: no more can come any sooner."""
    periods = db.execute(f"""
        SELECT period_end, min(period_end - period_start + 1) FROM store.facts
        WHERE series IN (SELECT series FROM store.series WHERE source = {literal(source)})
          AND period_end IS NOT NULL GROUP BY period_end ORDER BY period_end DESC LIMIT 2
    """).fetchall()
    if len(periods) == 2:
        return int((periods[0][0] - periods[1][0]).days)
    return max((int(days) for _, days in periods), default=0)
