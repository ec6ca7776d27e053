"""Reading and validating deliveries into scratch files. It touches neither ledger nor warehouse."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.errors import StocktakeError, Unreadable
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import BATCH_ROWS
from stocktake.contracts.validate import Contract
from stocktake.readers.read import read_file
from stocktake.warehouse.folder import Progress, quiet
from stocktake.warehouse.staging.columns import as_facts, release_memory
from stocktake.warehouse.staging.jobs import Batch, File, Job, Staged

MANY_FILES = 500


def stage(job: Job, progress: Progress = quiet) -> Staged:
    """Validate a job's files. Small ones are judged together, as one batch."""
    staged = Staged(job)
    contract = Contract(FEEDS[job.rules.feed], job.rules.labels, job.rules.year_starts, job.country)
    waiting: list[tuple[int, pa.Table]] = []
    rows = done = 0
    for count, file in enumerate(job.files, 1):
        if count % MANY_FILES == 0:
            progress(f"{job.source}: reading file {count:,} of {len(job.files):,}")
        for cells in _read(job, file, staged.readings):
            if waiting and not cells.schema.equals(waiting[0][1].schema):
                staged.batches.append(_validate(job, contract, waiting))
                waiting, rows = [], 0
            waiting.append((file.delivery, cells))
            rows += len(cells)
            done += len(cells)
            if rows >= BATCH_ROWS * 0.8:
                staged.batches.append(_validate(job, contract, waiting))
                waiting, rows = [], 0
                progress(f"{job.source}: {done:,} figures checked")
    if waiting:
        staged.batches.append(_validate(job, contract, waiting))
    release_memory()
    return staged


def _read(job: Job, file: File, readings: dict[int, dict[str, Any]]) -> Iterator[pa.Table]:
    """Yield a file's cells, then note how the reading ended."""
    if not file.path.is_file():
        raise StocktakeError(
            f"The original of {job.source}/{file.name} is lost: {file.path}. Put the file back in "
            "its inbox, or restore the workspace from a backup."
        )
    try:
        layout = (Layout if file.tried else RecordedLayout).model_validate(file.layout)
        reading = read_file(file.path, file.name, FEEDS[job.rules.feed], layout, job.rules.labels)
        yield from filter(len, reading.tables())
    except (OSError, MemoryError):
        raise
    except Exception as error:  # Even a fault of ours in one file must not stop the others.
        if not file.tried:
            raise StocktakeError(
                f"{job.source}/{file.name} was read before, and its original ({file.path}) no "
                f"longer is: {error} `stocktake verify` tells whether it was altered."
            ) from error
        readings[file.delivery] = {"failure": _failure(error)}
    else:
        readings[file.delivery] = {
            "layout": reading.layout.model_dump(mode="json", exclude_defaults=True),
            "left_out": dict(reading.skipped),
            "notes": list(reading.notes),
        }


def _failure(error: Exception) -> dict[str, Any]:
    if isinstance(error, Unreadable):
        return {"rule": error.rule, "message": str(error), "row": error.row, "sheet": error.sheet}
    message = (
        f"Stocktake failed on it ({type(error).__name__}: {error}). Save it again as a plain "
        "table, and report this to Stocktake's maintainers."
    )
    return {"rule": "unexpected", "message": message, "row": None, "sheet": ""}


def _validate(job: Job, contract: Contract, waiting: list[tuple[int, pa.Table]]) -> Batch:
    cells = _frame(pa.concat_tables(table for _, table in waiting))
    deliveries = np.repeat([n for n, _ in waiting], [len(table) for _, table in waiting])
    checked = contract.check(cells)
    facts = as_facts(checked, cells["value"].to_numpy(), deliveries.astype(np.int32))
    path = job.scratch / f"staged-{os.urandom(8).hex()}.arrow"
    with pa.ipc.new_file(str(path), facts.schema) as writer:
        writer.write_table(facts)
    return Batch(path, checked.series, checked.faults)


def _frame(cells: pa.Table) -> pd.DataFrame:
    """Do what `to_pandas` does, in a third of the time: cells have no nulls to look for."""
    columns = {}
    for name in cells.column_names:
        column = cells[name].combine_chunks()
        if isinstance(column, pa.DictionaryArray):
            codes, texts = column.indices.to_numpy(), column.dictionary.to_pandas()
            columns[name] = pd.Categorical.from_codes(codes, texts, validate=False)
        else:
            columns[name] = column.to_numpy()
    return pd.DataFrame(columns, copy=False)
