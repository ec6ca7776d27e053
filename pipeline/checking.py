"""Checking new deliveries and stewards' figures, and writing the results to the event log."""

from datetime import date
from typing import Any, NamedTuple

from stocktake.contracts.config.checks import RULES, Checks
from stocktake.contracts.feeds import FEEDS
from stocktake.pipeline.update import Update
from stocktake.quality.evidence import News
from stocktake.quality.results import event_fields
from stocktake.quality.rules import DATE_RULES
from stocktake.warehouse.events import log
from stocktake.warehouse.events.findings import (
    EVENT,
    checked_deliveries,
    holding,
    unchecked_decisions,
)
from stocktake.warehouse.review.holds import let_in, unchanged

MOST_TOLD = 3  # New items, after a decision.


class CheckCounts(NamedTuple):
    """What one refresh checked."""

    expectations: int = 0  # How many were run. Each is a row of the `validations` view.
    failed: int = 0  # How many of those were not met.
    findings: int = 0  # The causes that the failed rows were grouped into.


def check_deliveries(update: Update) -> CheckCounts:
    """Check the new deliveries, and the rows that they or new settings let in.

    With none, neither pandas nor Great Expectations is imported.
    """
    counts = _check_whole(update)
    return counts._replace(findings=counts.findings + check_let_in(update))


def check_let_in(update: Update) -> int:
    """Check the figures that have come to count without being delivered, and count the findings.

    Those are corrections, entries, and rows that were held. This runs before the snapshot that
    first has them is taken, so no release can have one that was not checked.
    """
    history, checks = update.history, update.settings.checks
    decisions = [event.body for event in unchecked_decisions(history)]
    if not decisions and not update.changed:
        return 0
    numbers = [body["decision"] for body in decisions]
    read_anew = {each["delivery"] for body in decisions for each in body.get("readings", ())}
    news = News(read_anew - checked_deliveries(history), let_in(update.db, history, numbers))
    found = []
    if news.deliveries or news.figures:
        from stocktake.quality.suites import run_at_once

        found = run_at_once(update.db, history, news, checks, lambda: update.loaded_parameters[0])
    if found or decisions:
        last = history.last(EVENT)  # New severities wait for a refresh.
        state = {rule.name: last.get(rule.name, []) for rule in DATE_RULES}
        state["severities"] = last.get("severities", _severities(checks))
        _record(update, **state, decisions=numbers, findings=[vars(each) for each in found])
    return len(found)


def raised_since(update: Update, position: int) -> list[str]:
    """Return what to tell a steward of the open items that checks found after a position."""
    events = [event for event in update.history.of(EVENT) if event.position > position]
    names = [finding["failure"] for event in events for finding in event.body["findings"]]
    query = """
        SELECT failure, message FROM store.failures
        WHERE status = 'open' AND list_contains(?, failure) ORDER BY co2e_at_stake DESC, failure
    """
    items = update.db.execute(query, [names]).fetchall() if names else []
    told = [f"This raised a new item, {name}. {text}" for name, text in items[:MOST_TOLD]]
    more = len(items) - MOST_TOLD
    return told + [f"It raised {more:,} more, which are in the queue."] * (more > 0)


def _check_whole(update: Update) -> CheckCounts:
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
    found, validations = run_suites(
        db, history, fresh, checks, lambda: update.loaded_parameters[0], update.progress
    )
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
