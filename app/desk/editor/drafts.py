"""The states of a source that stewards are putting right. They are lost when the desk stops."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from stocktake.adding.draft import Table, as_source
from stocktake.adding.survey import Found, survey
from stocktake.contracts.config.settings import Source
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.desk.visit import Missing, Visitor
from stocktake.pipeline.trial import Trial, as_decided, try_file
from stocktake.readers.formats import Sheet, open_sheets
from stocktake.warehouse.activity.overview import YearlySum, yearly_sums
from stocktake.warehouse.hashing import digest

Kept = TypeVar("Kept")

# A trial holds a file's figures in memory, so few are kept. One that is gone is made again.
KEPT = {"step": 2000, "sums": 200, "trial": 3, "sheets": 2, "survey": 4}


@dataclass(frozen=True)
class Step:
    """A source's table at one point of its editing. Each change makes a new one, with its own
    address, so the browser's Back button works and two stewards never disturb each other."""

    source: str
    path: Path
    file: str
    delivery: int | None  # None for a file that is still to be delivered.
    old: Table | None  # What inventory.toml said at the start; None if it had no such source.
    table: Table
    decisions: int  # How many had been made at the start.
    is_new: bool = False
    before: "Step | None" = None
    token: str = ""

    @property
    def feed(self) -> Feed:
        return FEEDS[self.table["feed"]]

    @property
    def first(self) -> "Step":
        return self.before.first if self.before else self

    @property
    def url(self) -> str:
        return f"/sources/draft/{self.token}"


class Drafts:
    """The recent steps, and what was worked out for them."""

    def __init__(self) -> None:
        self._kept: dict[str, dict[Hashable, Any]] = {kind: {} for kind in KEPT}
        self.lock = threading.RLock()  # Sheets are read on demand, and by one thread at a time.

    def keep(self, step: Step) -> Step:
        about = [step.source, str(step.path), step.file, step.delivery, step.old, step.table]
        token = digest([*about, step.before and step.before.token])[:20]
        return self._once("step", token, lambda: replace(step, token=token))

    def after(self, step: Step, table: Table) -> Step:
        return step if table == step.table else self.keep(replace(step, table=table, before=step))

    def find(self, token: str) -> Step:
        step: Step | None = self._kept["step"].get(token)
        if not step or not step.path.exists():
            raise Missing(
                "These changes are no longer kept. If they were not saved, open the source again."
            )
        return step

    def trial(self, visit: Visitor, step: Step) -> Trial:
        """Return what a refresh would make of the file, with a connection of the caller's own."""
        source, settings = decided(visit, step), visit.settings.calculation
        parameters = visit.folder.parameters
        db, reading = self._once(
            "trial",
            (_key(step, source), settings.country),
            lambda: try_file(
                step.path, source, name=step.file, settings=settings, parameters=parameters
            ),
        )
        visit.callback(lambda: db)  # Its cursors close with it, so it must outlive the request.
        return Trial(visit.enter_context(db.cursor()), reading)

    def sums(self, visit: Visitor, step: Step) -> list[YearlySum]:
        key = _key(step, decided(visit, step))
        return self._once("sums", key, lambda: yearly_sums(self.trial(visit, step).db, 1))

    def sheets(self, step: Step) -> list[Sheet]:
        """Return the file's sheets; none if it cannot be opened, for which its trial says why."""
        written = {name: step.table.get(name) for name in ("encoding", "separator")}
        key = step.path, *written.values()
        try:
            return self._once("sheets", key, lambda: open_sheets(step.path, step.file, **written))
        except Unreadable:
            return []

    def tables(self, visit: Visitor, step: Step, sheet: Sheet) -> list[Found]:
        source = decided(visit, step)
        key = _key(step, source), sheet.name
        return self._once("survey", key, lambda: survey(sheet, source, step.file))

    def _once(self, kind: str, key: Hashable, make: Callable[[], Kept]) -> Kept:
        with self.lock:
            kept = self._kept[kind]
            value: Kept = kept.pop(key) if key in kept else make()
            kept[key] = value
            for old in list(kept)[: -KEPT[kind]]:
                del kept[old]
            return value


def decided(visit: Visitor, step: Step) -> Source:
    return as_decided(as_source(step.table), step.source, visit.history)


def _key(step: Step, source: Source) -> str:
    return digest([str(step.path), step.file, source.model_dump(mode="json")])
