"""Applying a steward's decisions at once, and previewing their effect on the totals."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline import steps
from stocktake.pipeline.checking import raised_since
from stocktake.pipeline.proposal import Proposal
from stocktake.pipeline.update import Summary, updating
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.facts.spellings import new_spellings
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.preparing import prepare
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
        position = history.position
        signed = {"who": who.strip(), "reason": reason.strip()}
        bodies, proposal = _bodies(update.db, folder, history, requests, folder.scratch, signed)
        if proposal:
            proposal.keep(history)
            update.reload()
        history.add(folder, "decision", *bodies)
        steps.take_in(update)
        if any(request.files for request in requests):
            steps.check(update)
        steps.calculate(update)
        changes = _changes(before, _totals(update.db))
        numbers = [body["decision"] for body in bodies]
        history.add(folder, "effect", {"decisions": numbers, "changes": [*map(astuple, changes)]})
        raised = raised_since(update, position)
        summary = steps.publish(update)
        summary.notes.extend(raised)
        return Outcome(numbers, changes, summary)


def preview(
    folder: Folder, requests: Request | Sequence[Request], warn: Progress = quiet
) -> list[Change]:
    """Return what decisions would do to the totals. Nothing is stored, and no lock is taken.

    `warn` is told each new error of the calculation, since a total also falls for a missing factor.
    """
    from stocktake.methods.parameters.loading import load_parameters
    from stocktake.warehouse.replay import replay
    from stocktake.warehouse.snapshots.calculation import totals_of

    requests = [requests] if isinstance(requests, Request) else requests
    settings = load_settings(folder.settings).calculation
    parameters, _ = load_parameters(folder.parameters, settings)
    with _scratch_warehouse(folder) as (db, history, scratch):
        before, _ = totals_of(db, settings, parameters)
        unsigned = {"who": "", "reason": ""}
        bodies, proposal = _bodies(db, folder, history, requests, scratch, unsigned)
        history = (proposal.history if proposal else history).imagine("decision", *bodies)
        new_settings, new_parameters = settings, parameters
        if proposal:
            new_settings = load_settings(proposal.editor.draft.settings).calculation
            new_parameters, _ = load_parameters(proposal.editor.draft.parameters, new_settings)
        is_edited = new_settings != settings or not new_parameters.equals(parameters)
        history = replay(db, folder, history, new_parameters, scratch, parameters_changed=is_edited)
        if spellings := list(new_spellings(db, history)):
            replay(db, folder, history.imagine("respelled", *spellings), new_parameters, scratch)
        after, problems = totals_of(db, new_settings, new_parameters)
        known = db.execute("SELECT message FROM store.failures WHERE status = 'open'").fetchall()
    for problem in dict.fromkeys(problems):
        if problem.severity == "error" and (problem.message,) not in known:
            warn(problem.statement or problem.message)
    return _changes(before, after)


@contextmanager
def _scratch_warehouse(folder: Folder) -> Iterator[tuple[Connection, History, Path]]:
    """Give a copy of the warehouse, the events that it has, and a folder for more."""
    with tempfile.TemporaryDirectory(prefix="stocktake-") as scratch:
        copy = Path(scratch) / "preview.duckdb"
        if is_refreshed := folder.current.exists():
            shutil.copyfile(folder.current, copy)
        with tables.connect(copy) as db:
            if not is_refreshed:
                tables.create(db)
            done = tables.applied(db)
            if done.get("code", code_version()) != code_version():
                raise StocktakeError(
                    "Another version of Stocktake made this warehouse. Refresh to see the effect."
                )
            yield db, History.read(folder).until(done.get("position", 0)), Path(scratch)


def _bodies(
    db: Connection,
    folder: Folder,
    history: History,
    requests: Sequence[Request],
    scratch: Path,
    signed: Body,
) -> tuple[list[Body], Proposal | None]:
    """Return the `decision` events, and the changes of files that go with them, if any do."""
    proposal = None
    changes = {event.body["decision"] for event in history.decisions("change")}
    bodies: list[Body] = []
    for request in requests:
        body = prepare(db, history, request)
        if request.action == "change" or body.get("undoes") in changes:
            proposal = proposal or Proposal(folder, history, scratch)
            body |= proposal.add(request, body)
        if body not in bodies:
            bodies.append(body)
    first = len(history.of("decision")) + 1
    return [body | signed | {"decision": n} for n, body in enumerate(bodies, first)], proposal


def _totals(db: Connection) -> Totals:
    return dict(db.execute("SELECT year, co2e_tonnes FROM totals").fetchall())


def _changes(before: Totals, after: Totals) -> list[Change]:
    changes = (
        Change(year, before.get(year), after.get(year)) for year in sorted({*before, *after})
    )
    return [change for change in changes if change.before != change.after]
