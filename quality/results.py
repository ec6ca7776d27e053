"""The expectations that were run and their results, in the event log and the `validations` view.

They are written in the same `checked` event as the findings, so a crash keeps both or neither.
Every command reads the whole event log, so a result has only a sample of its failed rows, and an
expectation is written out only the first time that it is run.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import EVENT
from stocktake.warehouse.events.history import History
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection

SCHEMA = """
CREATE TABLE store.validations (
    run INTEGER, feed VARCHAR, rule VARCHAR, success BOOLEAN, checked BIGINT, unexpected BIGINT,
    expectation VARCHAR, description VARCHAR
);
CREATE VIEW validations AS FROM store.validations ORDER BY run, feed, rule, description;
"""
DICTIONARY = """view,column,comment
validations,,One row per expectation that Great Expectations ran on a feed in a refresh
validations,run,The refresh's number; see runs
validations,rule,"The check that it belongs to, as in failures"
validations,success,Whether every case met it; a later decision or delivery does not change this
validations,checked,"How many cases it checked: figures, pairs of figures, or labels"
validations,unexpected,How many of those did not meet it; they may be fewer items in failures
validations,expectation,Its type in Great Expectations
validations,description,"What was expected, with the limit of that refresh"
"""


@dataclass(frozen=True)
class Validation:
    """The result of one expectation on one feed. Its fields are part of the stored format."""

    feed: str
    rule: str
    expectation: dict[str, Any]  # Great Expectations' `type`, `kwargs` and `description`.
    success: bool
    checked: int
    unexpected: int
    # The first rows that failed, as text, after a row of column names. Empty if none failed.
    sample: list[list[str]] = field(default_factory=list)


class RunResults(NamedTuple):
    """The results of one refresh."""

    run: int
    at: str  # UTC, in ISO form.
    validations: list[Validation]


def event_fields(history: History, validations: list[Validation]) -> dict[str, Any]:
    """Return the fields of a `checked` event that keep the current run's results."""
    known = {name for event in history.of(EVENT) for name in event.body.get("expectations", ())}
    expectations, results = {}, []
    for validation in validations:
        name = digest(validation.expectation)[:12]
        if name not in known:
            expectations[name] = validation.expectation
        results.append(vars(validation) | {"expectation": name})
    run = history.last("run").get("run", 0)  # A file may be added at the desk before any refresh.
    return {"run": run, "expectations": expectations, "validations": results}


def stored_results(history: History, after: int = 0) -> Iterator[RunResults]:
    """Yield the results of each run that has any, after a position in the event log."""
    expectations: dict[str, dict[str, Any]] = {}
    for event in history.of(EVENT):
        expectations |= event.body.get("expectations", {})
        if event.position > after and event.body.get("validations"):
            validations = [
                Validation(**each | {"expectation": expectations[each["expectation"]]})
                for each in event.body["validations"]
            ]
            yield RunResults(event.body["run"], event.at, validations)


def add_validations(db: Connection, history: History) -> None:
    """Bring the `validations` view up to date with the event log."""
    listed = tables.applied(db).get("validations")
    if listed is None:
        db.execute(SCHEMA)
        views.comment(db, DICTIONARY)
    rows = [
        {
            "run": results.run,
            "feed": each.feed,
            "rule": each.rule,
            "success": each.success,
            "checked": each.checked,
            "unexpected": each.unexpected,
            "expectation": each.expectation["type"],
            "description": each.expectation["description"],
        }
        for results in stored_results(history, after=listed or 0)
        for each in results.validations
    ]
    if rows or listed is None:
        tables.insert(db, "store.validations", rows)
        tables.note_applied(db, validations=history.position)
