"""Putting the figures that deliveries were read to into the warehouse."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.threads import in_threads
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.amending import delete
from stocktake.warehouse.folder import Progress, quiet
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.query import Connection
from stocktake.warehouse.spans import merged
from stocktake.warehouse.staging.kept import Paths

if TYPE_CHECKING:
    import pyarrow as pa

MANY_BATCHES = 4


class Loaded(NamedTuple):
    deliveries: set[int]
    figures: int


def load(
    db: Connection,
    history: History,
    find: Callable[[str], Paths],
    progress: Progress = quiet,
    source: str | None = None,
) -> Loaded:
    """Load the deliveries that the warehouse lacks, or has with other figures than the log.

    `find` returns a batch's files. With `source`, only that source's deliveries are loaded. One
    that has lost its reading, since a decision was undone, is loaded with no figures.
    """
    before = tables.applied(db).get("loaded", {})
    in_force: dict[int, list[str]] = {int(number): [] for number in before}
    in_force |= history.batches_in_force
    origins = {(d.source, d.feed) for d in history.deliveries.values()}
    zeroing = {origin[0] for origin in origins if history.rules(*origin).blank == "zero"}
    summaries = {
        str(number): digest(batches)[:16] + "0" * (history.deliveries[number].source in zeroing)
        for number, batches in in_force.items()
    }
    wanted = {
        number: batches
        for number, batches in in_force.items()
        if before.get(str(number)) != summaries[str(number)]
        and source in (None, history.deliveries[number].source)
    }
    if not wanted:
        return Loaded(set(), 0)
    if again := [number for number in wanted if str(number) in before]:
        delete(db, f"delivery IN {tables.numbers(again)}")
    by_source: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, batches in wanted.items():
        delivery = history.deliveries[number]
        for batch in batches:
            by_source[delivery.source, delivery.feed][batch].append(number)
    figures = sum(
        _append(db, history, *origin, own, find, progress) for origin, own in by_source.items()
    )
    _record_spans(db, history, set(wanted))
    tables.note_applied(db, loaded=before | {str(n): summaries[str(n)] for n in wanted})
    return Loaded(set(wanted), figures)


def _append(
    db: Connection,
    history: History,
    source: str,
    feed: str,
    batches: dict[str, list[int]],
    find: Callable[[str], Paths],
    progress: Progress,
) -> int:
    """Add some deliveries' figures from each batch, and return how many there were."""
    from stocktake.warehouse.staging.appending import appending
    from stocktake.warehouse.staging.batch import Batch
    from stocktake.warehouse.staging.columns import as_facts, release_memory

    figures, blank_is_zero = 0, history.rules(source, feed).blank == "zero"

    def read(name: str) -> tuple[Batch, "pa.Table"]:
        batch = Batch.read(find(name)).of_deliveries(batches[name])
        if FEEDS[feed].is_balance:
            batch = batch.as_balance()
        elif blank_is_zero:
            batch = batch.with_blanks_as_zero()
        return batch, as_facts(batch)

    with appending(db, source, FEEDS[feed]) as appender:
        for count, (batch, facts) in enumerate(in_threads(read, batches, threads=1), 1):
            appender.add(facts, batch.series, batch.faults)
            figures += len(batch)
            if count % MANY_BATCHES == 0:
                progress(f"{source}: {count / len(batches):.0%} stored")
    release_memory()
    return figures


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
