"""The step of a refresh that checks new deliveries, and writes the results to the event log."""

from datetime import date
from typing import Any, NamedTuple

from stocktake.contracts.config.checks import RULES, Checks
from stocktake.contracts.feeds import FEEDS
from stocktake.pipeline.update import Update
from stocktake.quality.results import event_fields
from stocktake.quality.rules import DATE_RULES
from stocktake.warehouse.events import log
from stocktake.warehouse.events.findings import EVENT, checked_deliveries, holding
from stocktake.warehouse.review.holds import unchanged


class CheckCounts(NamedTuple):
    """What one refresh checked."""

    expectations: int = 0  # How many were run. Each is a row of the `validations` view.
    failed: int = 0  # How many of those were not met.
    findings: int = 0  # The causes that the failed rows were grouped into.


def check_deliveries(update: Update) -> CheckCounts:
    """Check the new deliveries. With none, neither pandas nor Great Expectations is imported."""
    db, history, checks = update.db, update.history, update.settings.checks
    today = date.fromisoformat(log.now()[:10])
    state: dict[str, Any] = {"severities": _severities(checks)}
    for rule in DATE_RULES:
        state[rule.name] = rule.failed(rule.metric(db, history, update.settings, today))
    before = history.last(EVENT)
    released = _released(update)
    if released or any(value != before.get(name, type(value)()) for name, value in state.items()):
        _record(update, **state, released=released)
    read = db.execute("SELECT delivery FROM store.deliveries WHERE is_read").fetchall()
    fresh = {number for (number,) in read} - checked_deliveries(history) - history.withdrawn
    if not fresh:
        return CheckCounts()

    from stocktake.quality.suites import run_suites

    update.progress("Checking against history")
    found, validations = run_suites(db, history, fresh, checks, lambda: update.loaded_parameters[0])
    results = event_fields(history, validations)
    _record(update, **state, **results, deliveries=sorted(fresh), findings=[vars(f) for f in found])
    return CheckCounts(len(validations), sum(not each.success for each in validations), len(found))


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
    """Return the held figures that were compared with a figure that has since changed."""
    compared = [(f.failure, d) for f in holding(update.history) for d in f.doubts if d.beside]
    others = list({other for _, suspect in compared for other in suspect.beside})
    same = unchanged(update.db, update.history, others)
    return [(name, each.figure) for name, each in compared if not same.issuperset(each.beside)]
