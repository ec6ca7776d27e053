"""The main job."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock
from prefect import State
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings
from prefect.states import Completed

from stocktake.analysis import steps
from stocktake.contracts import second_core
from stocktake.contracts.errors import SourceDown
from stocktake.flows.watched import watched_flow
from stocktake.tasks import cluster
from stocktake.tasks import refreshing as tasks
from stocktake.tasks.logs import progress
from stocktake.tasks.reporting import report
from stocktake.warehouse import intake
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.jobs import Staged
from stocktake.warehouse.status import last_published
from stocktake.warehouse.update import Summary, Update


@watched_flow
def refresh(workspace: Path) -> Summary | State[Any]:
    """Take in what has arrived, recalculate, and publish."""
    folder = Folder.open(workspace)
    with _turn(folder) as is_needed:
        if not is_needed:
            return Completed(name="Skipped", message="A later refresh has done this one's work.")
        with steps.refreshing(folder, progress) as (update, run):
            filled, fetched = steps.sources_to_collect(update)
            collected = [tasks.collect_inbox(update, name) for name in filled]
            collected += [_fetch(update, name) for name in fetched]
            new = tasks.register(update, tasks.whole(collected))
            if new:
                second_core.get_ready()
            tasks.store(update, tasks.whole(_validate(update)))
            tasks.check(update)
            tasks.calculate(update)
            summary = tasks.publish(update, run, len(new))
    return report(folder, update.settings.notify, summary)


@contextmanager
def _turn(folder: Folder) -> Iterator[bool]:
    """Let one of the scheduled runs that piled up during downtime do the work of all."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    if not (run and run.auto_scheduled and run.expected_start_time):
        yield True
        return
    folder.store.mkdir(exist_ok=True)
    with FileLock(folder.store / "turn"):
        last = last_published(folder)
        yield last is None or last < run.expected_start_time


def _fetch(update: Update, name: str) -> intake.Collected:
    try:
        return tasks.collect_remote(update, name)
    except SourceDown as error:
        progress(f"{name}: {error}")
        return intake.failed(name, "source_down", error)


def _validate(update: Update) -> list[Staged]:
    jobs, address = update.plan(), update.settings.dask
    if not (jobs and address):
        return [tasks.validate(tasks.whole(job)) for job in jobs]
    # Workers on other machines cannot report to a Prefect server on this one's loopback.
    is_out_of_reach = _is_local(get_current_settings().api.url) and not _is_local(address)
    with cluster.mapping(address, progress, shared=update.folder.scratch) as spread:
        return list(spread(steps.validate if is_out_of_reach else tasks.validate, jobs))


def _is_local(address: str | None) -> bool:
    return urlsplit(address or "").hostname in (None, "127.0.0.1", "localhost", "::1")
