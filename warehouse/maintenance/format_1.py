"""From store format 1 to format 2, in which deliveries keep their figures.

Format 1 kept each original and its layout, and read the original again for every rebuild. What
that release read is therefore known only from its warehouse, `current.duckdb`, and is copied from
there. Without that file, today's reader takes its place; `pipeline/moved.py` then reports any
yearly figure that differs from the last snapshot's.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import BATCH_ROWS, Period, RowFault, Series
from stocktake.contracts.parsing.periods import describe
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History, Meanings
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.folder import Folder, Progress
from stocktake.warehouse.publish import checksums
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.staging import jobs, kept
from stocktake.warehouse.staging.batch import TEXTS, Batch, WrittenPeriod
from stocktake.warehouse.staging.comparing import MeaningNumbers, tabulate
from stocktake.warehouse.staging.validating import stage

# Format 1 stored neither a period's text nor what its reader found wrong with a cell. A change of
# the source's settings needs them, so they are taken from today's reading of the same cell.
STORED = """
WITH today AS (
    SELECT DISTINCT ON (delivery, sheet, "row", "column") *
    FROM (SELECT * REPLACE (coalesce(sheet, '') AS sheet) FROM reread)
)
SELECT f.delivery, coalesce(f.sheet, '') AS sheet, f."row", f."column", f.series,
       coalesce(f.fault, -1) AS fault, coalesce(f.value::VARCHAR, 'nan')::DOUBLE AS value,
       f.reported AS written, coalesce(f.notation, '') AS notation, coalesce(f.text, '') AS text,
       CASE WHEN rule_broken IS NOT NULL THEN rule_broken
            WHEN f.text[1] IN ('<', '≤') AND f.reported IS NOT NULL THEN 'below_limit'
            ELSE coalesce(t.problem, '') END AS problem,
       f.period_start, f.period_end, coalesce(f.period_text, t.period_text, '') AS period_text
FROM old.store.facts f
LEFT JOIN (SELECT fault, rule AS rule_broken FROM old.store.faults
           WHERE value IS NULL AND rule NOT IN ('negative', 'out_of_range')) USING (fault)
LEFT JOIN today t ON (t.delivery, t.sheet, t."row", t."column")
                   = (f.delivery, coalesce(f.sheet, ''), f."row", f."column")
 AND t.period_start = f.period_start AND t.period_end = f.period_end
WHERE f.derived IS NULL AND f.delivery IN {deliveries} AND f.series IN {series}
ORDER BY ALL
"""


def keep_figures(folder: Folder, progress: Progress) -> None:
    """Write the figures of every delivery to `store/readings`, and name them in one event."""
    history = History.read(folder)
    if history.of("migrated"):  # The migration was cut short just before its end.
        return
    batches: dict[int, list[str]] = {}
    meanings = []
    with tables.connect(folder.scratch / "migrating.duckdb") as db:
        stored, stored_meanings = _attach_warehouse(db, folder)
        for job in jobs.plan(folder, history, None):
            progress(f"{job.source}: keeping its figures")
            job.meanings = stored_meanings.get((job.source, job.feed), job.meanings)
            about = {"source": job.source, "feed": job.feed}
            meanings.append(about | {"meanings": job.meanings._asdict()})
            own = {r["delivery"]: r.get("batches", []) for r in stage(job, progress).readings}
            if copied := stored.intersection(own):
                find = partial(kept.paths, job.scratch)
                tabulate(db, "reread", own, find, MeaningNumbers(FEEDS[job.feed]))
                own |= {number: [] for number in copied}
                for batch in _stored_batches(db, job, copied):
                    digest = batch.write(job.scratch)
                    for number in np.unique(batch.numbers("delivery")).tolist():
                        own[number].append(digest)
            batches |= own
    for digest in set().union(*batches.values()):
        kept.keep(folder, digest)
    by_name = {str(number): digests for number, digests in batches.items()}
    history.add(folder, "migrated", {"batches": by_name, "meanings": meanings})


def _attach_warehouse(
    db: Connection, folder: Folder
) -> tuple[set[int], dict[tuple[str, str], Meanings]]:
    """Attach the warehouse as `old` if it is whole. Return its deliveries, and their meanings."""
    if checksums.checksum(folder.current) not in checksums.ours(folder):
        return set(), {}
    db.execute(f"ATTACH {literal(folder.current)} AS old (READ_ONLY)")
    applied = dict(db.execute("SELECT name, value FROM old.store.applied").fetchall())
    country = json.loads(applied["country"])
    meanings = {
        (source, feed): Meanings(rules.get("labels", {}), rules.get("year_starts"), country)
        for source, feed, rules in json.loads(applied["rules"])
    }
    read = db.execute("SELECT delivery FROM old.store.deliveries WHERE is_read").fetchall()
    return {number for (number,) in read}, meanings


def _stored_batches(db: Connection, job: jobs.Job, deliveries: set[int]) -> Iterator[Batch]:
    faults = [
        RowFault(rule, field, value, cause, fix, tuple(nearest), acceptable)
        for rule, field, value, cause, fix, nearest, acceptable in db.execute("""
            SELECT rule, field, value, cause, mend, nearest, acceptable
            FROM old.store.faults ORDER BY fault
        """).fetchall()
    ]
    by_labels: dict[frozenset[str], dict[int, Series]] = defaultdict(dict)
    query = "SELECT series, meaning FROM old.store.series WHERE source = ? AND feed = ? ORDER BY 1"
    for number, meaning in db.execute(query, [job.source, job.feed]).fetchall():
        series = decode(meaning)
        by_labels[frozenset(series.written)][number] = series
    for own in by_labels.values():  # The series of one batch have the same labels.
        query = STORED.format(deliveries=tables.numbers(deliveries), series=tables.numbers(own))
        for rows in db.sql(query).to_arrow_reader(BATCH_ROWS):
            yield _batch(pa.table(rows), own, faults)


def _batch(rows: pa.Table, series: dict[int, Series], faults: list[RowFault]) -> Batch:
    when = rows.select(["period_text", "period_start", "period_end"])
    grouped = when.to_pandas().groupby(when.column_names, dropna=False, sort=False)
    periods = [
        WrittenPeriod(text, None)
        if pd.isna(start)
        else WrittenPeriod(text or describe(Period(start, end)), Period(start, end))
        for text, start, end in grouped.head(1).itertuples(index=False)
    ]
    columns = {name: rows[name] for name in rows.column_names if name not in when.column_names}
    columns |= {name: rows[name].dictionary_encode() for name in TEXTS}
    columns["period"] = grouped.ngroup().to_numpy()
    columns["series"] = np.searchsorted(list(series), rows["series"])
    return Batch(pa.table(columns), periods, list(series.values()), faults).compacted()
