"""The step of a refresh that judges what no check has seen yet, and writes it to the ledger."""

from datetime import date
from typing import Any

from stocktake.contracts.config.checks import RULES, Checks
from stocktake.contracts.feeds import FEEDS
from stocktake.pipeline.update import Update
from stocktake.quality.rules.overdue import overdue
from stocktake.warehouse.events import log
from stocktake.warehouse.events.findings import EVENT, checked_deliveries, holding
from stocktake.warehouse.review.holds import standing


def check_deliveries(update: Update) -> None:
    """Judge the new deliveries. With none, neither pandas nor Great Expectations is imported."""
    db, history, checks = update.db, update.history, update.settings.checks
    today = date.fromisoformat(log.now()[:10])
    state = {
        "severities": _severities(checks),
        "overdue": overdue(db, history, update.settings, today),
    }
    before = history.last(EVENT)
    released = _released(update)
    if released or any(value != before.get(name, type(value)()) for name, value in state.items()):
        _record(update, **state, released=released)
    read = db.execute("SELECT delivery FROM store.deliveries WHERE is_read").fetchall()
    if fresh := {number for (number,) in read} - checked_deliveries(history) - history.withdrawn:
        from stocktake.quality.suites import find

        update.progress("Checking against history")
        found = find(db, history, fresh, checks, lambda: update.loaded_parameters[0])
        _record(update, **state, deliveries=sorted(fresh), findings=[vars(f) for f in found])


def _record(update: Update, **body: Any) -> None:
    empty: dict[str, Any] = {"deliveries": [], "findings": [], "released": []}
    update.history.add(update.folder, EVENT, empty | body)
    update.apply_events(set())


def _severities(checks: Checks) -> dict[str, dict[str, str]]:
    by_feed = {
        feed: {r: str(level) for r in RULES if (level := checks.severity(feed, r)) != "warning"}
        for feed in FEEDS
    }
    return {feed: levels for feed, levels in by_feed.items() if levels}


def _released(update: Update) -> list[tuple[str, Any]]:
    """Return the held figures whose doubt came from another figure that has since changed."""
    compared = [(f.failure, d) for f in holding(update.history) for d in f.doubts if d.beside]
    others = list({other for _, doubt in compared for other in doubt.beside})
    stands = standing(update.db, update.history, others)
    return [(name, doubt.figure) for name, doubt in compared if not stands.issuperset(doubt.beside)]
