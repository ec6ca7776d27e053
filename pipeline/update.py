"""One update of a workspace: from the new events in its log to a published warehouse."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import duckdb

from stocktake.analysis.completeness.views import add_completeness
from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.problem import InputProblem
from stocktake.pipeline.gathering import open_failures
from stocktake.pipeline.upgrading import record_version
from stocktake.warehouse import tables
from stocktake.warehouse.events import journal
from stocktake.warehouse.events.history import History, settings_event
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.in_force import catch_up
from stocktake.warehouse.publish import publishing, views
from stocktake.warehouse.query import Connection, is_clean
from stocktake.warehouse.review import failures
from stocktake.warehouse.review.confirming import list_readings
from stocktake.warehouse.review.plug_ins import require_feeds
from stocktake.warehouse.review.stakes import weigh_failures
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.errors import errors_within
from stocktake.warehouse.snapshots.listing import earlier_ids, list_snapshots
from stocktake.warehouse.snapshots.manifests import Calculated
from stocktake.warehouse.staging import jobs, kept
from stocktake.warehouse.staging.loading import load
from stocktake.warehouse.version import code_version

if TYPE_CHECKING:
    import pandas as pd

    from stocktake.methods.engine.evaluation import Evaluation
    from stocktake.warehouse.snapshots.calculation import Map

# Events of these kinds change no figure and no failure.
BOOKKEEPING = {"run", "snapshot", "resolved", "release", "copy", "inbox", "reread", "effect"}
MANY_FIGURES = 1_500_000


@dataclass(frozen=True)
class Summary:
    """How an update left the workspace."""

    snapshot: str | None
    is_new_snapshot: bool
    errors: int  # Open ones.
    warnings: int
    deliveries: int = 0  # New ones.
    notes: list[str] = field(default_factory=list)
    is_clean: bool = False  # True despite open errors, if they are all outside its years.

    @property
    def status(self) -> str:
        return "provisional" if self.errors and not self.is_clean else "clean"


class Update:
    """Works on a draft of the warehouse, under the lock. Nobody sees it until `publish`."""

    def __init__(self, folder: Folder, history: History, progress: Progress) -> None:
        self.folder, self.history, self.progress = folder, history, progress
        require_feeds(folder, history)
        self.settings = load_settings(folder.settings)
        self.changed: dict[str, set[int]] = {}  # The years of each feed that were reconciled again.
        self.evaluations: list[Evaluation] = []  # From `calculate`, for the analyses to reuse.
        self._loaded: set[int] = set()  # The deliveries that are stored and not yet reconciled.
        self._figures = 0
        self._snapshot_before = history.last("snapshot").get("snapshot")
        self._draft = publishing.start_draft(folder)
        self.db = self._connect()
        self._done = tables.applied(self.db)

    @cached_property
    def loaded_parameters(self) -> tuple["pd.DataFrame", list[InputProblem]]:
        from stocktake.methods.parameters.loading import load_parameters

        return load_parameters(self.folder.parameters, self.settings.calculation)

    @property
    def is_behind(self) -> bool:
        """Tell whether the event log or the parameters have changed since the last update."""
        events = self.history.events[self._done.get("position", 0) :]
        return self._done.get("inputs") != self._inputs or any(
            event.kind not in BOOKKEEPING for event in events
        )

    @property
    def has_new_inputs(self) -> bool:
        """Tell whether anything that the methods see may have changed since they last ran."""
        return bool(self.changed) or self._done.get("inputs") != self._inputs

    def reload(self) -> None:
        """Read the settings and parameters again, after an edit."""
        self.settings = load_settings(self.folder.settings)
        for name in ("loaded_parameters", "_inputs"):
            vars(self).pop(name, None)

    def plan(self) -> list[jobs.Job]:
        """Return the deliveries that must be read."""
        if body := settings_event(self.history, self.settings):
            self.history.add(self.folder, "settings", body)
        return jobs.plan(self.folder, self.history, self.settings)

    def store(self, staged: jobs.Staged) -> int:
        """Keep what one source's deliveries were read to, and load it. Return how many figures."""
        for batch in staged.batches:
            kept.keep(self.folder, batch)
        for kind, bodies in staged.events(self.history):
            self.history.add(self.folder, kind, *bodies)
        return self._load(staged.job.source)

    def reconcile(self) -> None:
        """Work out what is in force, given the figures just stored and the latest decisions."""
        settings = self.settings.calculation
        record_version(self.folder, self.history, settings, self._parameters, self.progress)
        self._load()
        self.apply_events(self._loaded, self._done.get("inputs") != self._inputs)
        if self._figures >= MANY_FIGURES:
            self._free_memory()
        self._loaded, self._figures = set(), 0

    def apply_events(self, loaded: set[int], parameters_changed: bool = False) -> None:
        made = catch_up(self.db, self.history, loaded, self._parameters, parameters_changed)
        for feed, years in made.items():
            self.changed.setdefault(feed, set()).update(years)

    def calculate(self, run: "Map | None" = None) -> None:
        """Run the methods if anything that they see has changed, and take the snapshot."""
        if self.has_new_inputs:
            from stocktake.warehouse.snapshots.calculation import calculate

            self.progress("Calculating")
            parameters, problems = self.loaded_parameters
            calculated, more, self.evaluations = calculate(
                self.db, self.folder, self.settings.calculation, parameters, run, self.progress
            )
            listed = [asdict(problem) for problem in (*problems, *more)]
            tables.note_applied(
                self.db, inputs=self._inputs, calculated=asdict(calculated), problems=listed
            )
        if has_news := bool(self.changed or self.is_behind):
            self._take_snapshot()
        list_snapshots(self.db, self.folder, self.history)
        if has_news:
            weigh_failures(self.db)
        self._done, self.changed = tables.applied(self.db), {}

    def summary(self) -> Summary:
        query = "SELECT severity, count(*) FROM store.failures WHERE status = 'open' GROUP BY ALL"
        counts = dict(self.db.execute(query).fetchall())
        snapshot = self.history.last("snapshot").get("snapshot")
        is_new = snapshot != self._snapshot_before
        errors, warnings = counts.get("error", 0), counts.get("warning", 0)
        return Summary(snapshot, is_new, errors, warnings, is_clean=is_clean(self.db))

    def publish(self) -> list[str]:
        """Replace the warehouse. Return what its users should be told."""
        journal.list_journal(self.db, self.history)
        seal = self.history.events[-1].seal if self.history.events else ""
        tables.note_applied(self.db, position=self.history.position, seal=seal)
        self.db.execute("CHECKPOINT")
        self.db.close()
        return publishing.publish(self.folder, self._draft)

    def _free_memory(self) -> None:
        """Drop the blocks that DuckDB keeps, and have it return what it frees from here on.

        What follows reads the sums, and works in pandas, which cannot use DuckDB's memory.
        """
        from stocktake.warehouse.staging.columns import release_memory

        decode.cache_clear()
        self.db.close()
        self.db = tables.connect(self._draft)
        self.db.execute("""
            SET allocator_flush_threshold = '1MB';
            SET allocator_bulk_deallocation_flush_threshold = '1MB'
        """)
        release_memory()

    def _parameters(self) -> "pd.DataFrame":
        return self.loaded_parameters[0]

    def _load(self, source: str | None = None) -> int:
        find = partial(kept.checked, self.folder.readings)
        loaded = load(self.db, self.history, find, self.progress, source)
        self._loaded |= loaded.deliveries
        self._figures += loaded.figures
        return loaded.figures

    @cached_property
    def _inputs(self) -> str:
        """Return a hash of the parameter files and the settings of the calculation."""
        files = sorted(path for path in self.folder.parameters.rglob("*") if path.is_file())
        contents = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
        return digest([contents, self.settings.calculation.model_dump(mode="json")])

    def _connect(self) -> Connection:
        """Open the draft. If another version of the code made it, start an empty one instead."""
        if self._draft.exists():
            db = tables.connect(self._draft)
            done = tables.applied(db)
            seals = ["", *(event.seal for event in self.history.events)]
            if seals[done["position"] : done["position"] + 1] != [done["seal"]]:
                db.close()
                raise StocktakeError(
                    f"{self.folder.event_log} lacks events that the warehouse has, so deliveries "
                    "or decisions would be lost. Restore the workspace from a backup."
                )
            if done["code"] == code_version():
                return db
            db.close()
            self._draft.unlink()
        if self.history.readings:
            self.progress("Rebuilding the warehouse")
        db = tables.connect(self._draft)
        tables.create(db)
        views.create_views(db)
        tables.note_applied(db, code=code_version())
        return db

    def _take_snapshot(self) -> None:
        done = tables.applied(self.db)
        problems = [InputProblem(**each) for each in done["problems"]]
        found = open_failures(self.db, self.history, problems, self.settings)
        if closed := failures.closed_since(self.db, found):
            self.history.add(self.folder, "resolved", {"failures": closed})
        failures.list_failures(self.db, self.history, found)
        list_readings(self.db, self.history)
        if self.history.deliveries or self.history.of("decision"):
            errors = errors_within(self.db, found, self.settings)
            calculated = Calculated(**done["calculated"])
            earlier = earlier_ids(self.db, self.folder, self.history)
            manifests.take(self.folder, self.history, calculated, errors, earlier)
        add_completeness(self.db, self.folder, self.history)


@contextmanager
def updating(folder: Folder, history: History, progress: Progress = quiet) -> Iterator[Update]:
    """Start an update for a caller who holds the lock, and close its connection afterwards."""
    try:
        update = Update(folder, history, progress)
        try:
            yield update
        finally:
            update.db.close()
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise StocktakeError(
            f"The warehouse could not be written, so the last one is still in use: {error}"
        ) from error
