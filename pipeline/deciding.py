"""Applying a steward's decisions at once, and previewing their effect on the totals."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline import steps
from stocktake.pipeline.checking import raised_since
from stocktake.pipeline.update import Summary, updating
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.spellings import new_spellings
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.decisions import Body, Request, prepare
from stocktake.warehouse.version import code_version

Totals = Mapping[int, float | None]  # Tonnes of CO2e by year.


@dataclass(frozen=True)
class Change:
    """A year's national total, before and after."""

    year: int
    before: float | None
    after: float | None

    @property
    def difference(self) -> float:
        return (self.after or 0) - (self.before or 0)


@dataclass(frozen=True)
class Outcome:
    """The decisions' numbers, and what they did."""

    decisions: list[int]
    changes: list[Change]
    summary: Summary


def decide(
    folder: Folder, requests: Sequence[Request], who: str, reason: str, progress: Progress = quiet
) -> Outcome:
    """Record decisions in one transaction, then recalculate and publish, under the lock."""
    if not reason.strip() or not who.strip():
        raise StocktakeError("A decision needs a name and a reason, for whoever audits it.")
    with writing(folder, progress) as history, updating(folder, history, progress) as update:
        if update.is_behind:
            steps.take_in(update)
            update.calculate()
        before = _totals(update.db)
        bodies = _bodies(update.db, history, requests, who.strip(), reason.strip())
        position = history.position
        history.add(folder, "decision", *bodies)
        steps.take_in(update)
        steps.calculate(update)
        changes = _changes(before, _totals(update.db))
        raised = raised_since(update, position)
        summary = steps.publish(update)
        summary.notes.extend(raised)
        return Outcome([body["decision"] for body in bodies], changes, summary)


def preview(folder: Folder, request: Request) -> list[Change]:
    """Return what a decision would do to the totals. Nothing is stored, and no lock is taken."""
    import pandas as pd

    from stocktake.methods.inventory import calculate, yearly_totals
    from stocktake.methods.parameters.loading import load_parameters
    from stocktake.warehouse.replay import replay
    from stocktake.warehouse.snapshots.calculation import activity_of

    settings = load_settings(folder.settings).calculation
    parameters, _ = load_parameters(folder.parameters, settings)
    with tempfile.TemporaryDirectory(prefix="stocktake-") as scratch:
        copy = Path(shutil.copyfile(folder.current, Path(scratch) / "preview.duckdb"))
        with tables.connect(copy) as db:
            done = tables.applied(db)
            if done["code"] != code_version():
                raise StocktakeError(
                    "Another version of Stocktake made this warehouse. Refresh to see the effect."
                )
            history = History.read(folder).until(done["position"])
            [body] = _bodies(db, history, [request], "", "")
            before = activity_of(db, settings)
            history = history.imagine("decision", body)
            replay(db, folder, history, parameters, Path(scratch))
            if spellings := list(new_spellings(db, history)):
                history = history.imagine("respelled", *spellings)
                replay(db, folder, history, parameters, Path(scratch))
            after = activity_of(db, settings)
            # Other years than the decided ones may change, if their gaps are filled from them.
            years = pd.concat([before, after]).drop_duplicates(keep=False)["year"]
            totals = []
            for activity in (before, after):
                rows = calculate(
                    activity[activity["year"].isin(years)], parameters, settings
                ).emissions
                totals.append(yearly_totals(rows))
    return _changes(*totals)


def _bodies(
    db: Connection, history: History, requests: Sequence[Request], who: str, reason: str
) -> list[Body]:
    prepared = [prepare(db, history, request) for request in requests]
    distinct = [body for index, body in enumerate(prepared) if body not in prepared[:index]]
    first = len(history.of("decision")) + 1
    return [
        body | {"decision": number, "who": who, "reason": reason}
        for number, body in enumerate(distinct, first)
    ]


def _totals(db: Connection) -> Totals:
    return dict(db.execute("SELECT year, co2e_tonnes FROM totals").fetchall())


def _changes(before: Totals, after: Totals) -> list[Change]:
    changes = (
        Change(year, before.get(year), after.get(year)) for year in sorted({*before, *after})
    )
    return [change for change in changes if change.before != change.after]
