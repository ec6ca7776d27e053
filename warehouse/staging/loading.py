"""Putting staged deliveries into the store."""

from collections import defaultdict
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.amending import delete
from stocktake.warehouse.folder import Progress, quiet
from stocktake.warehouse.query import Connection
from stocktake.warehouse.spans import merged
from stocktake.warehouse.staging.appending import appending
from stocktake.warehouse.staging.columns import release_memory
from stocktake.warehouse.staging.jobs import MANY_BATCHES, Staged


def load(db: Connection, history: History, staged: Staged, progress: Progress = quiet) -> set[int]:
    """Store a job's figures in place of any from the same deliveries. Return those deliveries."""
    job = staged.job
    read = {number for number, reading in staged.readings.items() if "layout" in reading}
    if db.execute(
        f"FROM store.deliveries WHERE is_read AND delivery IN {tables.numbers(read)}"
    ).fetchall():
        delete(db, f"delivery IN {tables.numbers(read)}")
    with appending(db, job.source, FEEDS[job.rules.feed]) as appender:
        for count, batch in enumerate(staged.batches, 1):
            with pa.OSFile(str(batch.path)) as file:
                facts = pa.ipc.open_file(file).read_all()
            if len(read) < len(staged.readings):  # A file may fail after its first batches.
                is_read = pc.is_in(facts["delivery"], pa.array(sorted(read), pa.int32()))
                facts = facts.filter(is_read)
            appender.add(facts, batch.series, batch.faults)
            batch.path.unlink()
            if count % MANY_BATCHES == 0:
                progress(f"{job.source}: {count / len(staged.batches):.0%} stored")
    release_memory()
    _record_spans(db, history, read)
    return read


def _record_spans(db: Connection, history: History, deliveries: set[int]) -> None:
    db.execute(f"DELETE FROM store.spans WHERE delivery IN {tables.numbers(deliveries)}")
    periods = defaultdict(list)
    for delivery, start, end in db.execute(f"""
        SELECT DISTINCT delivery, period_start, period_end FROM store.facts
        WHERE delivery IN {tables.numbers(deliveries)} AND period_start IS NOT NULL
    """).fetchall():
        periods[delivery].append(Period(start, end))
    rows = []
    for delivery, stated in periods.items():
        if since := history.deliveries[delivery].since:
            first = date.fromisoformat(since)
            stated.append(Period(first, max(first, min(stated).start)))
        for span in merged(stated):
            rows.append({"delivery": delivery, "first_day": span.start, "last_day": span.end})
    tables.insert(db, "store.spans", rows)
