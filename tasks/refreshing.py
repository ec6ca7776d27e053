"""The steps of a refresh as tasks. `pipeline/refresh.py` decides their order."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from prefect import State
from prefect.settings import get_current_settings

from stocktake.contracts.errors import SourceDown
from stocktake.contracts.text import counted
from stocktake.pipeline import steps
from stocktake.pipeline.checking import CheckCounts
from stocktake.pipeline.update import Summary, Update
from stocktake.tasks import cluster
from stocktake.tasks.logs import progress
from stocktake.tasks.step import Step, done, result_of, step, unsearched
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.events.journal import Run
from stocktake.warehouse.raw.intake import Collected
from stocktake.warehouse.staging.jobs import Job, Staged

RETRY_SECONDS = [1.0, 5.0]


def _is_down(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), SourceDown)


@step("collect {source}")
def collect_inbox(update: Update, source: str) -> State[Any]:
    return _collected(update, steps.collect_inbox(update, source))


@step(
    "collect {source} (remote)",
    retries=len(RETRY_SECONDS),
    retry_delay_seconds=RETRY_SECONDS,
    retry_condition_fn=_is_down,
)
def collect_remote(update: Update, source: str) -> State[Any]:
    return _collected(update, steps.collect_remote(update, source))


def _collected(update: Update, collected: Collected) -> State[Any]:
    new = steps.count_new_files(update, collected)
    counts = f"{counted(len(collected.found), 'file')} found, {new:,} new."
    if collected.problems:
        counts += f" {counted(len(collected.problems), 'failure')}: {collected.problems[0].message}"
    # The run's log does not show which task wrote a line, so each message names its source.
    return done(f"{collected.source}: {counts}", collected)


@step("register deliveries")
def register(update: Update, collected: list[Collected]) -> State[Any]:
    new = steps.register(update, collected)
    return done(f"New deliveries: {len(new):,}.", new)


@step("validate {job.source}")
def validate(job: Job, after: list[Any]) -> "State[Any]":
    """Read and validate one source's deliveries, here or on a Dask worker.

    `after` takes the place of `wait_for`, which a Dask client's `submit` does not document. The
    return type is in quotes because Dask pickles it, and `State[Any]` does not always unpickle.
    """
    staged = steps.validate(job, progress)
    counts = staged.counts
    unreadable = f", {counts.unreadable:,} unreadable" if counts.unreadable else ""
    return done(
        f"{job.source}: {counted(counts.files - counts.unreadable, 'file')} read{unreadable}. "
        f"{counted(_accepted(staged), 'figure')} accepted, {counts.held:,} held, "
        f"{counts.skipped:,} skipped.",
        staged,
    )


@step("store {staged.job.source}")
def store(update: Update, staged: Staged) -> State[Any]:
    figures = steps.store(update, staged)
    return done(f"{staged.job.source}: {counted(figures, 'figure')} stored.", figures)


@step("reconcile")
def reconcile(update: Update) -> State[Any]:
    steps.reconcile(update)
    feeds = [f"{feed} ({counted(len(years), 'year')})" for feed, years in update.changed.items()]
    return done(f"Reconciled {', '.join(feeds)}." if feeds else "Nothing to reconcile.")


@step("check against history")
def check(update: Update) -> State[Any]:
    counts = steps.check(update)
    return done(
        f"{counted(counts.expectations, 'expectation')} run, {counts.failed:,} not met.", counts
    )


@step("calculate")
def calculate(update: Update) -> State[Any]:
    def on_workers(function: Callable[..., Any], pieces: Sequence[Any]) -> Iterator[Any]:
        with cluster.mapping(update.settings.dask, progress, update.folder.scratch) as spread:
            yield from spread(function, pieces)

    has_news = update.has_new_inputs
    steps.calculate(update, on_workers if update.settings.dask else None)
    return done("Emissions calculated." if has_news else "Nothing to calculate.")


@step("publish")
def publish(update: Update, run: Run, deliveries: int) -> State[Any]:
    summary = steps.publish(update, run, deliveries)
    return done(f"Published snapshot {summary.snapshot or 'none'} ({summary.status}).", summary)


@dataclass
class SourceCounts:
    """One source's row in the run's table. The names of the fields are its headings."""

    files_found: int = 0
    files_new: int = 0
    files_unreadable: int = 0
    figures_accepted: int = 0
    figures_held: int = 0
    figures_skipped: int = 0
    figures_stored: int = 0
    failure: str = ""  # The rule of the first failure in collecting, such as `source_down`.


class RefreshTasks:
    """The steps of one refresh, run as tasks that are linked in the run's graph.

    Each source has its own chain: collect, validate, store. The chains meet at `reconcile`.
    """

    def __init__(self) -> None:
        self.counts: dict[str, SourceCounts] = defaultdict(SourceCounts)
        self.latest: list[State[Any]] = []  # The last task that covers all sources.
        self._collects: dict[str, list[State[Any]]] = defaultdict(list)
        self._validations: dict[int, list[State[Any]]] = {}  # By the id of their `Staged`.
        self._stores: list[State[Any]] = []

    def collect_inbox(self, update: Update, name: str) -> Collected:
        return self._collect(collect_inbox, update, name)

    def collect_remote(self, update: Update, name: str) -> Collected:
        try:
            return self._collect(collect_remote, update, name)
        except SourceDown:
            self.counts[name].failure = "source_down"
            raise

    def register(self, update: Update, collected: list[Collected]) -> list[Delivery]:
        self.latest = [state for states in self._collects.values() for state in states]
        new: list[Delivery] = self._next(register, update, unsearched(collected))
        return new

    def validate_all(self, update: Update, jobs: list[Job]) -> list[Staged]:
        # A source that was not collected has a job if an earlier refresh left it unfinished.
        upstream = [self._collects.get(job.source) or self.latest for job in jobs]
        address = update.settings.dask
        if not (jobs and address):
            return [
                self._validated(validate(unsearched(job), after, return_state=True))
                for job, after in zip(jobs, upstream, strict=True)
            ]
        with cluster.mapping(address, progress, shared=update.folder.scratch) as spread:
            if _is_local(get_current_settings().api.url) and not _is_local(address):
                # Workers on other machines cannot reach a Prefect server on this one's loopback,
                # so they run the plain function, and the run has no `validate` tasks.
                return list(spread(steps.validate, jobs))
            return [self._validated(state) for state in spread(validate, jobs, upstream)]

    def store(self, update: Update, staged: Staged) -> int:
        source = staged.job.source
        upstream = self._validations.get(id(staged)) or self._collects.get(source)
        state = store(update, unsearched(staged), wait_for=upstream, return_state=True)
        figures: int = result_of(state)
        self._stores.append(state)
        row = self.counts[source]
        row.files_unreadable += staged.counts.unreadable
        row.figures_accepted += _accepted(staged)
        row.figures_held += staged.counts.held
        row.figures_skipped += staged.counts.skipped
        row.figures_stored += figures
        return figures

    def reconcile(self, update: Update) -> None:
        self.latest = [*self.latest, *self._stores]
        self._next(reconcile, update)

    def check(self, update: Update) -> CheckCounts:
        counts: CheckCounts = self._next(check, update)
        return counts

    def calculate(self, update: Update) -> None:
        self._next(calculate, update)

    def publish(self, update: Update, run: Run, deliveries: int) -> Summary:
        summary: Summary = self._next(publish, update, run, deliveries)
        return summary

    def _collect(self, task: Step[Update, str], update: Update, name: str) -> Collected:
        state = task(update, name, return_state=True)
        collected: Collected = result_of(state)
        self._collects[name].append(state)
        row = self.counts[name]
        row.files_found += len(collected.found)
        row.files_new += steps.count_new_files(update, collected)
        row.failure = collected.problems[0].rule if collected.problems else row.failure
        return collected

    def _validated(self, state: State[Any]) -> Staged:
        staged: Staged = result_of(state)
        self._validations[id(staged)] = [state]
        return staged

    def _next(self, task: Step[...], *arguments: object) -> Any:
        """Run a task that covers all sources, linked to the one before it."""
        state = task(*arguments, wait_for=self.latest, return_state=True)
        self.latest = [state]
        return result_of(state)


def _accepted(staged: Staged) -> int:
    return staged.counts.figures - staged.counts.held - staged.counts.skipped


def _is_local(address: str | None) -> bool:
    return urlsplit(address or "").hostname in (None, "127.0.0.1", "localhost", "::1")
