"""What the checks found, as the ledger keeps it. A rebuild reads this, and judges nothing again.

A `checked` event has the `deliveries` that were judged, their `findings`, and the figures
`released` from earlier findings; and, as they stood that night, the `severities` that are not
"warning" and the sources that are `overdue`.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from stocktake.contracts.config.checks import Level
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.labels import normal
from stocktake.warehouse.events.history import History
from stocktake.warehouse.spans import ALWAYS, hull

EVENT = "checked"
ABSENCES = ("missing_period", "gone_missing")


class FigureReference(NamedTuple):
    """A figure by what it says, so that it is found again in a later file or after a rebuild."""

    source: str
    spelling: int
    start: str
    end: str
    amount: str | None  # For single sales, their sum over these days. None for an absent figure.


class SuspectFigure(NamedTuple):
    """A figure in doubt. The doubt ends when it changes, or one that it was compared with."""

    figure: FigureReference
    expected: float | None = None  # In the measure's unit.
    beside: tuple[FigureReference, ...] = ()


@dataclass(frozen=True)
class CheckFinding:
    """One cause. Findings of several nights that share a `failure` id are one item."""

    failure: str
    rule: str
    feed: str
    source: str
    doubts: tuple[SuspectFigure, ...]
    about: dict[str, Any]  # What its rule's message needs.

    @classmethod
    def read(cls, body: dict[str, Any]) -> "CheckFinding":
        doubts = tuple(
            SuspectFigure(
                FigureReference(*figure), expected, tuple(FigureReference(*each) for each in beside)
            )
            for figure, expected, beside in body["doubts"]
        )
        return cls(**{**body, "doubts": doubts})

    @property
    def reach(self) -> Period:
        days = {(doubt.figure.start, doubt.figure.end) for doubt in self.doubts}
        return hull(Period(*map(date.fromisoformat, each)) for each in days) or ALWAYS


def checked_deliveries(history: History) -> set[int]:
    return {number for event in history.of(EVENT) for number in event.body["deliveries"]}


def severity(history: History, feed: str, rule: str) -> Level:
    level: Level = history.last(EVENT).get("severities", {}).get(feed, {}).get(rule, "warning")
    return level


def findings(history: History, *levels: Level) -> list[CheckFinding]:
    """Return all that was ever found, open or not; of some severities, if any are given."""
    found: list[CheckFinding] = []
    for event in history.of(EVENT):
        if released := {
            (name, FigureReference(*figure)) for name, figure in event.body["released"]
        }:
            found = [_without(finding, released) for finding in found]
        found += [
            CheckFinding.read(body)
            for body in event.body["findings"]
            if not levels or severity(history, body["feed"], body["rule"]) in levels
        ]
    return [finding for finding in found if finding.doubts and not _is_mapped(history, finding)]


def accepted(history: History) -> set[str]:
    """Return the items that were accepted by their id. Held rows are let in as targets instead."""
    return {e.body["failure"] for e in history.decisions("accept") if not e.body.get("targets")}


def holding(history: History) -> list[CheckFinding]:
    """Return the findings that hold their rows."""
    let_be = accepted(history)
    raised = findings(history, "error")
    return [each for each in raised if each.rule not in ABSENCES and each.failure not in let_be]


def holds_changed(history: History, position: int) -> list[CheckFinding]:
    """Return the findings that have begun or ceased to hold rows since a position."""
    if not any(event.body["severities"] for event in history.of(EVENT)):
        return []
    before, now = (
        {(each.failure, each.doubts): each for each in holding(then)}
        for then in (history.until(position), history)
    )
    return [each for name, each in (before | now).items() if (name in before) != (name in now)]


def _is_mapped(history: History, finding: CheckFinding) -> bool:
    """Tell whether a label that looked like a total has since been given its meaning."""
    if finding.rule != "looks_like_total" or "label" not in finding.about:
        return False
    mapped = history.rules(finding.source, finding.feed).labels.get(finding.about["label"], {})
    return normal(finding.about["value"]) in map(normal, mapped)


def _without(finding: CheckFinding, released: set[tuple[str, FigureReference]]) -> CheckFinding:
    kept = tuple(d for d in finding.doubts if (finding.failure, d.figure) not in released)
    return replace(finding, doubts=kept)
