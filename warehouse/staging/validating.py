"""Reading and validating deliveries into scratch files. It writes nothing to the store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.coded import runs
from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.errors import Doubted, StocktakeError, Unreadable
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import BATCH_ROWS
from stocktake.contracts.threads import in_threads
from stocktake.contracts.validate import Contract
from stocktake.readers.read import read_file
from stocktake.readers.submissions.submission import of_other_country
from stocktake.warehouse.events.history import Body
from stocktake.warehouse.folder import Progress, quiet
from stocktake.warehouse.staging import kept
from stocktake.warehouse.staging.batch import Batch
from stocktake.warehouse.staging.columns import release_memory
from stocktake.warehouse.staging.counting import SeriesCount
from stocktake.warehouse.staging.jobs import Counts, File, Job, Outdated, Staged
from stocktake.warehouse.staging.reinterpreting import Reinterpreter
from stocktake.warehouse.staging.sizing import check_size
from stocktake.warehouse.version import code_version

MANY_FILES = 500
FULL = 0.8 * BATCH_ROWS  # With this many figures, a batch usually takes no more.
FIGURES_PER_SERIES, MOST_TIMES_FULL = 40, 5
_OF_ANY_READING = ("delivery", "tried", "given", "allowed_by")


class Cells(NamedTuple):
    delivery: int
    table: pa.Table
    series: int  # How many have been seen so far.


def stage(job: Job, progress: Progress = quiet) -> Staged:
    """Validate a job's files. Small ones are validated together, as one batch."""
    replaced = _reinterpret(job, job.outdated) if job.outdated else {}
    readings: dict[int, Body] = {}
    batches: dict[int, list[str]] = defaultdict(list)
    counted: dict[int, Any] = defaultdict(int)
    validated = _validated(job, _lots(_cells(job, readings, progress)), progress)
    for digest, own in in_threads(partial(_written, job.scratch), validated, threads=1):
        for delivery, numbers in own.items():
            batches[delivery].append(digest)
            counted[delivery] += numbers
    release_memory()
    for file in job.files:
        reading = readings[file.delivery]
        if "layout" in reading:
            reading["batches"] = batches[file.delivery]
            if not file.is_recorded:
                readings[file.delivery] = _sized(job, reading)
    read = [number for number, reading in readings.items() if "layout" in reading]
    figures = sum((counted[number] for number in read), np.zeros(3, int))
    counts = Counts(len(readings), len(readings) - len(read), *map(int, figures))
    return Staged(job, list(readings.values()), replaced, counts)


def _cells(job: Job, readings: dict[int, Body], progress: Progress) -> Iterator[Cells]:
    series = SeriesCount(FEEDS[job.feed])
    for count, file in enumerate(job.files, 1):
        if count % MANY_FILES == 0:
            progress(f"{job.source}: reading file {count:,} of {len(job.files):,}")
        for table in _read(job, file, series, readings):
            yield Cells(file.delivery, table, series.count)


def _lots(every: Iterable[Cells]) -> Iterator[list[Cells]]:
    """Gather tables that have the same columns, up to the size of a batch."""
    lot: list[Cells] = []
    rows = 0
    for cells in every:
        if lot and not cells.table.schema.equals(lot[0].table.schema):
            yield lot
            lot, rows = [], 0
        lot.append(cells)
        if (rows := rows + len(cells.table)) >= _full(cells.series):
            yield lot
            lot, rows = [], 0
    if lot:
        yield lot


def _full(series: int) -> float:
    """Each batch lists its series, and checks each. So one with many takes more figures."""
    return FULL * min(max(1, series * FIGURES_PER_SERIES / BATCH_ROWS), MOST_TIMES_FULL)


def _validated(job: Job, lots: Iterable[list[Cells]], progress: Progress) -> Iterator[Batch]:
    meanings, done = job.meanings, 0
    contract = Contract(FEEDS[job.feed], meanings.labels, meanings.year_starts, meanings.country)
    for lot in lots:
        deliveries, tables, _ = zip(*lot, strict=True)
        cells = _frame(pa.concat_tables(tables))
        owners = np.repeat(np.array(deliveries, np.int32), [len(table) for table in tables])
        yield Batch.of(cells, contract.check(cells, owners), owners)
        done += len(cells)
        if len(cells) >= FULL:
            progress(f"{job.source}: {done:,} figures checked")


def _written(scratch: Path, batch: Batch) -> tuple[str, dict[int, Any]]:
    """Write a batch. Return its digest, and each delivery's figures, the held and the skipped."""
    owners, held, skipped = batch.numbers("delivery"), batch.numbers("fault") >= 0, batch.is_skipped
    counts = {
        int(owners[at.start]): np.array(
            [at.stop - at.start, np.count_nonzero(held[at]), np.count_nonzero(skipped[at])]
        )
        for at in runs(owners)
    }
    return batch.write(scratch), counts


def _reinterpret(job: Job, outdated: Outdated) -> dict[str, str]:
    reinterpreter = Reinterpreter(FEEDS[job.feed], outdated.meanings, job.meanings)
    replaced = {}
    for first, latest in outdated.batches.items():
        if batch := reinterpreter.reinterpret(kept.checked(outdated.folder, latest)):
            replaced[first] = batch.write(job.scratch)
    return replaced


def _read(
    job: Job, file: File, series: SeriesCount, readings: dict[int, Body]
) -> Iterator[pa.Table]:
    """Yield a file's cells, then note how the reading ended."""
    if not file.path.is_file():
        raise StocktakeError(
            f"The original of {job.source}/{file.name} is lost: {file.path}. Put the file back in "
            "its inbox, or restore the workspace from a backup."
        )
    about: Body = {"delivery": file.delivery, "tried": job.attempt(file.layout)}
    if not file.is_recorded:
        about["given"] = file.layout
    if job.disregarded:
        about["allowed_by"] = sorted(set(job.disregarded.values()))
    try:
        layout = (RecordedLayout if file.is_recorded else Layout).model_validate(file.layout)
        if job.disregarded:
            layout = layout.model_copy(update={"disregard": [*layout.disregard, *job.disregarded]})
        reading = read_file(file.path, file.name, FEEDS[job.feed], layout, job.meanings.labels)
        yield from series.within_limit(filter(len, reading.tables()))
    except (OSError, MemoryError):
        raise
    except Exception as error:  # Even a bug of ours in one file must not stop the others.
        readings[file.delivery] = about | {"failure": _failure(error)}
    else:
        readings[file.delivery] = about | {
            "layout": reading.layout.model_dump(mode="json", exclude_defaults=True),
            "evidence": [list(each) for each in reading.evidence],
            "left_out": dict(reading.skipped),
            "notes": [*reading.notes, *of_other_country(reading.evidence, job.meanings.country)],
            "code": code_version(),
        }


def _sized(job: Job, reading: Body) -> Body:
    """Return a reading as it is, or as a failure if its sums show that a scale was missed."""
    batches = (
        Batch.read(kept.paths(job.scratch, name)).of_deliveries([reading["delivery"]])
        for name in reading["batches"]
    )
    evidence = [Evidence(*row) for row in reading["evidence"]]
    try:
        check_size(job, evidence, batches)
    except Doubted as error:
        about = {name: reading[name] for name in _OF_ANY_READING if name in reading}
        return about | {"failure": _failure(error)}
    return reading


def _failure(error: Exception) -> dict[str, Any]:
    if isinstance(error, Unreadable):
        where = {"row": error.row, "sheet": error.sheet}
        texts = {"texts": error.texts} if isinstance(error, Doubted) else {}
        return {"rule": error.rule, "message": str(error), **where, **texts}
    message = (
        f"Stocktake failed on it ({type(error).__name__}: {error}). Save it again as a plain "
        "table, and report this to Stocktake's maintainers."
    )
    return {"rule": "unexpected", "message": message, "row": None, "sheet": ""}


def _frame(cells: pa.Table) -> pd.DataFrame:
    """Convert cells to pandas. This is quicker than `to_pandas`, since cells have no nulls."""
    columns = {}
    for name in cells.column_names:
        column = cells[name].combine_chunks()
        if isinstance(column, pa.DictionaryArray):
            codes, texts = column.indices.to_numpy(), column.dictionary.to_pandas()
            columns[name] = pd.Categorical.from_codes(codes, texts, validate=False)
        else:
            columns[name] = column.to_numpy()
    return pd.DataFrame(columns, copy=False)
