"""What a history puts in force, worked out apart from the workspace's own warehouse."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.in_force import catch_up
from stocktake.warehouse.query import Connection
from stocktake.warehouse.staging import jobs, kept
from stocktake.warehouse.staging.loading import load
from stocktake.warehouse.staging.validating import stage


@contextmanager
def replayed(
    folder: Folder, history: History, parameters: pd.DataFrame, progress: Progress = quiet
) -> Iterator[Connection]:
    """Give the private tables, up to `store.activity`, as a history makes them.

    It writes only to the system's temporary folder, and needs no lock.
    """
    with (
        tempfile.TemporaryDirectory(prefix="stocktake-") as scratch,
        tables.connect(Path(scratch) / "replay.duckdb") as db,
    ):
        tables.create(db)
        replay(db, folder, history, parameters, Path(scratch), progress)
        yield db


def replay(
    db: Connection,
    folder: Folder,
    history: History,
    parameters: pd.DataFrame,
    scratch: Path,
    progress: Progress = quiet,
    parameters_changed: bool = False,
) -> History:
    """Bring a scratch warehouse up to a history, which may be one that never happened.

    Return that history, with the events of the reading that this took.
    """
    staged = [
        stage(replace(job, scratch=scratch), progress) for job in jobs.plan(folder, history, None)
    ]
    for each in staged:
        of_format_1 = {file.delivery for file in each.job.files if file.is_recorded}
        if any("failure" in r and r["delivery"] in of_format_1 for r in each.readings):
            raise StocktakeError(
                f"This version cannot read a file of {each.job.source} as the earlier one did. "
                "Run `stocktake refresh` first, which keeps the earlier figures."
            )
        for kind, bodies in each.events(history):
            history = history.imagine(kind, *bodies)
    loaded = load(db, history, kept.finder(folder, staged_in=scratch), progress)
    catch_up(db, history, loaded.deliveries, lambda: parameters, parameters_changed)
    return history
