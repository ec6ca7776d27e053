"""The order of a refresh. The Prefect flow, the tests and the benchmarks all run this."""

from typing import Protocol

from stocktake.contracts.errors import SourceDown
from stocktake.pipeline import steps as plain
from stocktake.pipeline.checking import CheckCounts
from stocktake.pipeline.update import Summary, Update
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.events.journal import Run
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.raw import intake
from stocktake.warehouse.raw.intake import Collected
from stocktake.warehouse.staging.jobs import Job, Staged


class Steps(Protocol):
    """What a refresh calls: the functions in `steps.py`, or the Prefect tasks that wrap them."""

    def collect_inbox(self, update: Update, name: str) -> Collected: ...
    def collect_remote(self, update: Update, name: str) -> Collected: ...
    def register(self, update: Update, collected: list[Collected]) -> list[Delivery]: ...
    def validate_all(self, update: Update, jobs: list[Job]) -> list[Staged]: ...
    def store(self, update: Update, staged: Staged) -> int: ...
    def reconcile(self, update: Update) -> None: ...
    def check(self, update: Update) -> CheckCounts: ...
    def calculate(self, update: Update) -> None: ...
    def publish(self, update: Update, run: Run, deliveries: int) -> Summary: ...


def run_refresh(folder: Folder, progress: Progress = quiet, steps: Steps = plain) -> Summary:
    """Take in what has arrived, recalculate, and publish."""
    with plain.refreshing(folder, progress) as (update, run):
        inboxes, remotes = plain.sources_to_collect(update)
        collected = [steps.collect_inbox(update, name) for name in inboxes]
        collected += [_fetch(steps, update, name) for name in remotes]
        new = steps.register(update, collected)
        for staged in steps.validate_all(update, update.plan()):
            steps.store(update, staged)
        steps.reconcile(update)
        steps.check(update)
        steps.calculate(update)
        return steps.publish(update, run, len(new))


def _fetch(steps: Steps, update: Update, name: str) -> Collected:
    """Collect from a database or URL. If it is down, record a failure and let the others go on."""
    try:
        return steps.collect_remote(update, name)
    except SourceDown as error:
        update.progress(f"{name}: {error}")
        return intake.failed(name, "source_down", error)
