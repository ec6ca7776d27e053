"""The record of runs and decisions."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import now
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import Connection

DECISION_COLUMNS = (
    "decision",
    "who",
    "action",
    "reason",
    "failure",
    "source",
    "summary",
    "value",
    "undoes",
)


class Run:
    """One refresh. It is first recorded as interrupted, which stays if the process is killed."""

    def __init__(self, folder: Folder, history: History) -> None:
        self._folder, self._history = folder, history
        self._body = {"run": history.last("run").get("run", 0) + 1, "started_at": now()}
        history.add(folder, "run", self._body | {"status": "interrupted"})

    def finish(self, status: str, **outcome: Any) -> None:
        body = self._body | {"status": status, "finished_at": now(), **outcome}
        self._history.add(self._folder, "run", body)


@contextmanager
def recorded_run(folder: Folder, history: History) -> Iterator[Run]:
    """Record a run in the event log. If it fails, record why."""
    run = Run(folder, history)
    try:
        yield run
    except Exception as error:
        with suppress(StocktakeError):  # A full disk may have no room for this either.
            run.finish("failed", message=str(error) or type(error).__name__)
        raise


def runs(history: History) -> list[dict[str, Any]]:
    return list({event.body["run"]: event.body for event in history.of("run")}.values())


def list_journal(db: Connection, history: History) -> None:
    tables.replace(db, "store.runs", runs(history))
    in_force = {event.position for event in history.decisions()}
    decisions = [
        {name: event.body.get(name) for name in DECISION_COLUMNS}
        | {"decided_at": event.at, "is_undone": event.position not in in_force}
        for event in history.of("decision")
    ]
    tables.replace(db, "store.decisions", decisions)
