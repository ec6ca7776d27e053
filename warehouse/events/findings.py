"""What the checks found, as kept in the event log. A rebuild reads this and runs no check again.

| Field of a `checked` event | Has |
|---|---|
| `deliveries`, `findings` | the deliveries that were checked, and a `CheckFinding` for each cause |
| `decisions` | if present, the decisions whose corrections and entries were checked |
| `released` | held figures of earlier findings that are no longer suspect |
| `severities` | by feed and rule, the settings of that refresh that are not "warning" |
| `overdue` | the failures of that rule on that day |
| `run`, `validations`, `expectations` | if present, the results; see `quality/results.py` |
"""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from stocktake.contracts.config.checks import Level
from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.labels import normal
from stocktake.warehouse.events import log
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.spans import ALWAYS, hull

EVENT = "checked"


class FigureReference(NamedTuple):
    """A figure identified by its content, so it can be found in a later file or after a rebuild."""

    source: str
    spelling: int  # A hash of its field and its labels as written.
    start: str
    end: str
    amount: str | None  # For single sales, their sum over these days. None for an absent figure.


class SuspectFigure(NamedTuple):
    """A figure that failed a check. It is suspect until it or a figure `beside` it changes."""

    figure: FigureReference
    expected: float | None = None  # In the measure's unit.
    beside: tuple[FigureReference, ...] = ()  # The figures that it was compared with.


@dataclass(frozen=True)
class CheckFinding:
    """Suspect figures with one cause. Findings that share a `failure` id are one item."""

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
    def is_absence(self) -> bool:
        """Tell whether it is about figures that are missing, rather than ones that are there."""
        return all(suspect.figure.amount is None for suspect in self.doubts)

    @property
    def reach(self) -> Period:
        """Return the period from its first figure to its last."""
        days = {(suspect.figure.start, suspect.figure.end) for suspect in self.doubts}
        return hull(Period(*map(date.fromisoformat, each)) for each in days) or ALWAYS


def checked_deliveries(history: History) -> set[int]:
    """Return the deliveries that were checked since a steward last chose a new reading of them."""
    checked_at = {n: e.position for e in history.of(EVENT) for n in e.body["deliveries"]}
    chosen = history.new_readings
    return {n for n, at in checked_at.items() if n not in chosen or at > chosen[n].position}


def unchecked_decisions(history: History) -> list[Event]:
    """Return the corrections and entries that were not undone, and have not been checked."""
    checked = {n for event in history.of(EVENT) for n in event.body.get("decisions", ())}
    return [e for e in history.decisions("correct", "set") if e.body["decision"] not in checked]


def latest_today() -> date:
    """Return today's date where it is latest, 14 hours ahead of UTC."""
    return (datetime.fromisoformat(log.now()) + timedelta(hours=14)).date()


def severity(history: History, feed: str, rule: str) -> Level:
    level: Level = history.last(EVENT).get("severities", {}).get(feed, {}).get(rule, "warning")
    return level


def findings(history: History, *levels: Level) -> list[CheckFinding]:
    """Return all findings, open or not. If severities are given, return only those."""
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
    """Return the ids of accepted items. Accepting held rows names the rows, and is not listed.

    A steward's entry is never held.
    """
    bodies = (event.body for event in history.decisions("accept"))
    return {b["failure"] for b in bodies if not b.get("targets") or b["source"] == STEWARD}


def holding(history: History) -> list[CheckFinding]:
    """Return the findings that hold their rows."""
    closed = accepted(history)
    raised = findings(history, "error")
    return [each for each in raised if not each.is_absence and each.failure not in closed]


def holds_changed(history: History, position: int) -> list[CheckFinding]:
    """Return the findings that started or stopped holding rows after a position in the log."""
    if not any(event.body["severities"] for event in history.of(EVENT)):
        return []
    before, now = (
        {(each.failure, each.doubts): each for each in holding(then)}
        for then in (history.until(position), history)
    )
    return [each for name, each in (before | now).items() if (name in before) != (name in now)]


def _is_mapped(history: History, finding: CheckFinding) -> bool:
    """Tell whether a finding questions a label, and that label has since been mapped."""
    if finding.is_absence or "label" not in finding.about:
        return False
    mapped = history.rules(finding.source, finding.feed).labels.get(finding.about["label"], {})
    return normal(finding.about["value"]) in map(normal, mapped)


def _without(finding: CheckFinding, released: set[tuple[str, FigureReference]]) -> CheckFinding:
    kept = tuple(d for d in finding.doubts if (finding.failure, d.figure) not in released)
    return replace(finding, doubts=kept)
