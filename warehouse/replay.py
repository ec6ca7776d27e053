"""What was in force at any point of the ledger, rebuilt apart from the workspace."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.in_force import catch_up
from stocktake.warehouse.query import Connection
from stocktake.warehouse.staging import jobs
from stocktake.warehouse.staging.loading import load
from stocktake.warehouse.staging.validating import stage


@contextmanager
def replayed(
    folder: Folder, history: History, parameters: pd.DataFrame, progress: Progress = quiet
) -> Iterator[Connection]:
    """Give the private tables, up to `store.activity`, as a history's originals make them.

    It writes only to the system's temporary folder, and needs no lock.
    """
    with (
        tempfile.TemporaryDirectory(prefix="stocktake-") as scratch,
        tables.connect(Path(scratch) / "replay.duckdb") as db,
    ):
        tables.create(db)
        loaded: set[int] = set()
        for job in jobs.plan(db, folder, history, None):
            loaded |= load(db, history, stage(replace(job, scratch=Path(scratch)), progress))
        catch_up(db, history, loaded, lambda: parameters)
        yield db
