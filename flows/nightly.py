"""The main job."""

from pathlib import Path

from prefect import flow
from prefect.utilities.annotations import quote

from stocktake.analysis import steps
from stocktake.contracts.errors import SourceDown
from stocktake.tasks import refreshing as tasks
from stocktake.tasks.logs import progress
from stocktake.warehouse import intake
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.update import Summary, Update


@flow(name="stocktake-refresh", persist_result=False)
def refresh(workspace: Path) -> Summary:
    """Take in what has arrived, recalculate, and publish."""
    with steps.refreshing(Folder.open(workspace), progress) as (update, run):
        filled, fetched = steps.sources_to_collect(update)
        collected = [tasks.collect_inbox(update, name) for name in filled]
        collected += [_fetch(update, name) for name in fetched]
        new = tasks.register(update, quote(collected))
        staged = [tasks.validate(job.source, quote(job)) for job in update.plan()]
        tasks.store(update, quote(staged))
        tasks.check(update)
        tasks.calculate(update)
        return tasks.publish(update, run, len(new))


def _fetch(update: Update, name: str) -> intake.Collected:
    try:
        return tasks.collect_remote(update, name)
    except SourceDown as error:
        progress(f"{name}: {error}")
        return intake.failed(name, "source_down", error)
