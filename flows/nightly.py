"""The nightly flow: a refresh, and its report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock
from prefect import State
from prefect.context import FlowRunContext
from prefect.states import Completed

from stocktake.contracts.config.loading import load_settings
from stocktake.flows.watched import watched_flow
from stocktake.pipeline.refresh import run_refresh
from stocktake.pipeline.update import Summary
from stocktake.tasks.logs import progress
from stocktake.tasks.refreshing import RefreshTasks
from stocktake.tasks.reporting import report
from stocktake.tasks.step import result_of
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.maintenance.status import last_published


@watched_flow
def refresh(workspace: Path) -> Summary | State[Any]:
    """Take in what has arrived, recalculate, and publish."""
    folder = Folder.open(workspace)
    tasks = RefreshTasks()
    with _turn(folder) as is_needed:
        if not is_needed:
            return Completed(name="Skipped", message="A later refresh has done this one's work.")
        summary = run_refresh(folder, progress, tasks)
    notify = load_settings(folder.settings).notify
    state = report(folder, notify, summary, tasks.counts, wait_for=tasks.latest, return_state=True)
    reported: Summary = result_of(state)
    return reported


@contextmanager
def _turn(folder: Folder) -> Iterator[bool]:
    """Tell whether this run is needed. Of the runs that piled up during downtime, only one is."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    if not (run and run.auto_scheduled and run.expected_start_time):
        yield True
        return
    folder.store.mkdir(exist_ok=True)
    with FileLock(folder.store / "turn"):
        last = last_published(folder)
        yield last is None or last < run.expected_start_time
