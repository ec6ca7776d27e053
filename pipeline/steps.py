"""The steps of a refresh, as plain functions. The flow runs each as a task.

A steward's decision takes the same steps from `take_in` on, without Prefect.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from stocktake.pipeline.analyses import add_analyses
from stocktake.pipeline.checking import CheckCounts, check_deliveries, check_let_in
from stocktake.pipeline.update import Summary, Update, updating
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.events.journal import Run, recorded_run
from stocktake.warehouse.facts.spellings import new_spellings
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.publish import rescue
from stocktake.warehouse.query import one
from stocktake.warehouse.raw import intake
from stocktake.warehouse.raw.names import copies
from stocktake.warehouse.staging.jobs import Job, Staged

if TYPE_CHECKING:
    from stocktake.warehouse.snapshots.calculation import Map

COPIES_NAMED = 5


@contextmanager
def refreshing(folder: Folder, progress: Progress = quiet) -> Iterator[tuple[Update, Run]]:
    """Take the lock, record a run in the event log, and start an update."""
    with (
        writing(folder, progress) as history,
        recorded_run(folder, history) as run,
        updating(folder, history, progress) as update,
    ):
        yield update, run


def sources_to_collect(update: Update) -> tuple[list[str], list[str]]:
    """Return the sources that have files in an inbox, and those that are fetched."""
    sources = update.settings.all_sources
    inboxes = [update.folder.inbox / name for name in sources]
    filled = [inbox.name for inbox in inboxes if inbox.is_dir() and any(inbox.iterdir())]
    return filled, [name for name, source in sources.items() if source.database or source.url]


def collect_inbox(update: Update, name: str) -> intake.Collected:
    source = update.settings.all_sources[name]
    return intake.collect_inbox(update.folder, name, source, update.progress)


def collect_remote(update: Update, name: str) -> intake.Collected:
    update.progress(f"{name}: fetching")
    history = update.history
    own = [d for d in history.deliveries.values() if d.source == name and d.origin != "inbox"]
    counted = tables.numbers({delivery.delivery for delivery in own} - history.withdrawn)
    # Ignore future dates: a mistyped one would make later extracts skip today's sales.
    latest = one(
        update.db,
        f"""SELECT max(period_start) FROM store.facts
        WHERE delivery IN {counted} AND period_start <= DATE '{date.today()}'""",
    )
    source = update.settings.all_sources[name]
    last, timezone = own[-1] if own else None, update.settings.schedule.timezone
    return intake.collect_remote(update.folder, name, source, last, latest, timezone)


def count_new_files(update: Update, collected: intake.Collected) -> int:
    """Return how many collected files have content that their source has not delivered before."""
    deliveries = update.history.deliveries.values()
    known = {delivery.sha256 for delivery in deliveries if delivery.source == collected.source}
    return len({file.sha256 for file in collected.found} - known)


def register(update: Update, collected: list[intake.Collected]) -> list[Delivery]:
    """Record the new files of all sources in the event log, and return their deliveries."""
    history, position = update.history, update.history.position
    is_revised = partial(_is_revised, update)
    new = intake.register(update.folder, history, update.settings, collected, is_revised)
    ignored = list(copies(history, after=position))
    for copy in ignored[:COPIES_NAMED]:
        update.progress(f"{copy['source']}: {copy['file']} is not read: it {copy['reason']}")
    if len(ignored) > COPIES_NAMED:
        update.progress(f"The `copies` view lists {len(ignored) - COPIES_NAMED:,} more such files")
    for source in dict.fromkeys(delivery.source for delivery in new):
        files = [delivery.file for delivery in new if delivery.source == source]
        update.progress(
            f"{source}: {', '.join(files) if len(files) <= 3 else f'{len(files):,} files'}"
        )
    return new


def _is_revised(update: Update, delivery: Delivery) -> bool:
    """Tell whether any of a delivery's figures have been revised, or may be about to be."""
    applied = one(update.db, "SELECT coalesce(max(delivery), 0) FROM store.deliveries")
    pending = (d for number, d in update.history.deliveries.items() if number > applied)
    if any(d.source == delivery.source and d.round > delivery.round for d in pending):
        return True
    query = f"""
        SELECT count(*) FROM store.marked WHERE delivery = {delivery.delivery}
          AND state IN ('{State.REPLACED}', '{State.WITHDRAWN}')
    """
    return bool(one(update.db, query))


def validate(job: Job, progress: Progress = quiet) -> Staged:
    from stocktake.warehouse.staging.validating import stage

    return stage(job, progress)


def validate_all(update: Update, jobs: list[Job]) -> list[Staged]:
    return [validate(job, update.progress) for job in jobs]


def store(update: Update, staged: Staged) -> int:
    """Store one source's validated figures, and return how many there were."""
    return update.store(staged)


def reconcile(update: Update) -> None:
    """Work out what is in force; again, if the new figures have a new spelling of a known name."""
    update.reconcile()
    if update.changed and (spellings := list(new_spellings(update.db, update.history))):
        update.history.add(update.folder, "respelled", *spellings)
        for staged in validate_all(update, update.plan()):
            store(update, staged)
        update.reconcile()


def check(update: Update) -> CheckCounts:
    """Check new deliveries against their history. A decision checks only its own figures."""
    return check_deliveries(update)


def calculate(update: Update, run: "Map | None" = None) -> None:
    """Calculate what has changed. `run` takes the place of `map` for the pieces."""
    update.calculate(run)
    add_analyses(update)


def publish(update: Update, run: Run | None = None, deliveries: int = 0) -> Summary:
    summary = update.summary()
    notes = []
    if run:
        notes = rescue.set_aside(update.folder)  # Before the run ends, so its note is in `runs`.
        message = " ".join(notes) or None
        run.finish("completed", snapshot=summary.snapshot, deliveries=deliveries, message=message)
    notes += [note for note in update.publish() if note not in notes]
    return replace(summary, deliveries=deliveries, notes=notes)


def take_in(update: Update) -> None:
    """Take in the events that the warehouse lacks, and check the figures that decisions let in."""
    for staged in validate_all(update, update.plan()):
        store(update, staged)
    reconcile(update)
    check_let_in(update)
