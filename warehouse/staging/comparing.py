"""Reading deliveries again with today's reader, and comparing that with their kept figures."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period, Series
from stocktake.contracts.parsing.periods import describe
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.facts.series import with_every_label
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.query import Connection, one, records
from stocktake.warehouse.raw.archive import sha256_of
from stocktake.warehouse.staging import kept
from stocktake.warehouse.staging.batch import Batch
from stocktake.warehouse.staging.columns import as_facts
from stocktake.warehouse.staging.jobs import Job, file_of
from stocktake.warehouse.staging.validating import stage

MOST_EXAMPLES = 20

FIGURES = """
CREATE OR REPLACE TABLE {name} (
    delivery INTEGER, sheet VARCHAR, "row" INTEGER, "column" INTEGER, period_start DATE,
    period_end DATE, value DECIMAL(38, 6), notation VARCHAR, rule VARCHAR,
    meaning INTEGER, period_text VARCHAR, problem VARCHAR
)"""
COMPARED = "period_start, period_end, value, notation, rule, meaning"
DIFFERENCES = f"""
CREATE OR REPLACE TABLE differences AS
WITH sides AS (
    SELECT 'kept' AS side, * FROM kept UNION ALL SELECT 'new', * FROM new
),
unmatched AS (
    SELECT delivery, sheet, "row", "column", min(side) AS side, {COMPARED}
    FROM sides WHERE meaning IS NOT NULL
    GROUP BY delivery, sheet, "row", "column", {COMPARED}
    HAVING count(*) FILTER (side = 'kept') <> count(*) FILTER (side = 'new')
)
SELECT delivery, sheet, "row", "column",
       min(struct_pack({COMPARED})) FILTER (side = 'kept') AS kept,
       min(struct_pack({COMPARED})) FILTER (side = 'new') AS new
FROM unmatched GROUP BY ALL
"""


@dataclass(frozen=True)
class Difference:
    """How today's reading of one delivery differs from its kept one, if at all."""

    reading: Body  # Today's. If it has a `failure`, nothing was compared.
    cells: int = 0
    examples: tuple[Body, ...] = ()  # A cell, with its `kept` and `new` figure in words.
    amounts: tuple[Body, ...] = ()  # The `kept` and `new` sums of those cells, by item and year.

    @property
    def is_same(self) -> bool:
        return not self.cells and "failure" not in self.reading


def differences(
    folder: Folder,
    history: History,
    deliveries: Collection[int],
    scratch: Path,
    progress: Progress = quiet,
) -> Iterator[Difference]:
    """Read deliveries again, and yield how each differs. Their batches stay in `scratch`."""
    jobs: dict[tuple[str, str, int], Job] = {}
    for number in sorted(deliveries):
        each = history.deliveries[number]
        file = file_of(folder, each, history.readings[number])
        if not file.path.is_file() or sha256_of(file.path) != each.sha256:
            continue  # The kept figures don't need it, and `verify` names it.
        meanings = history.meanings(each.source, each.feed)
        # Files that arrived together make the same batches again, which need no comparing.
        job = jobs.setdefault(
            (each.source, each.feed, each.round), Job(each.source, each.feed, meanings, scratch)
        )
        job.files.append(file)
        job.disregarded = history.disregarded(each.source)
    in_force, find = history.batches_in_force, kept.finder(folder, scratch)
    with tables.connect(scratch / "comparing.duckdb") as db:
        for job in jobs.values():
            readings = stage(job, progress).readings
            other = {
                reading["delivery"]: reading
                for reading in readings
                if "batches" in reading and reading["batches"] != in_force[reading["delivery"]]
            }
            compared = _compare(db, FEEDS[job.feed], other, in_force, find) if other else ()
            found = {each.reading["delivery"]: each for each in compared}
            yield from (found.get(each["delivery"], Difference(each)) for each in readings)


class MeaningNumbers:
    """Numbers what series mean. How their labels and unit were written is not part of that."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self.series: list[Series] = []
        self._numbers: dict[str, int] = {}

    def number(self, series: Series) -> int | None:
        """Return None for a skipped series, whose figures count no more than unread ones."""
        if series.skip:
            return None
        series = with_every_label(self._feed, series)
        meaning = replace(series, written={}, unit="", factor=1.0).as_json
        if meaning not in self._numbers:
            self._numbers[meaning] = len(self.series)
            self.series.append(series)
        return self._numbers[meaning]


def tabulate(
    db: Connection,
    name: str,
    batches: dict[int, list[str]],
    find: Callable[[str], kept.Paths],
    meanings: MeaningNumbers,
) -> None:
    """Make a table of the figures that some deliveries have in their batches."""
    db.execute(FIGURES.format(name=name))
    owners = defaultdict(list)
    for delivery, digests in batches.items():
        for digest in digests:
            owners[digest].append(delivery)
    for digest, deliveries in owners.items():
        batch = Batch.read(find(digest)).of_deliveries(deliveries)
        facts = as_facts(batch)
        shared = ("delivery", "sheet", "row", "column", "period_start", "period_end", "value")
        columns = {n: facts[n] for n in (*shared, "notation") if n in facts.column_names}
        numbers = pa.array([meanings.number(series) for series in batch.series], pa.int32())
        columns |= {
            "meaning": numbers.take(batch.numbers("series")),
            "rule": _spread(["", *(f.rule for f in batch.faults)], batch.numbers("fault") + 1),
            "period_text": _spread([p.text for p in batch.periods], batch.numbers("period")),
            "problem": batch.texts("problem"),
        }
        db.register("listed", pa.table(columns))
        db.execute(f"INSERT INTO {name} BY NAME FROM listed")
        db.unregister("listed")


def _spread(texts: list[str], positions: np.ndarray) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(positions, pa.array(texts, pa.string()))


def _compare(
    db: Connection,
    feed: Feed,
    readings: dict[int, Body],
    in_force: dict[int, list[str]],
    find: Callable[[str], kept.Paths],
) -> Iterator[Difference]:
    meanings = MeaningNumbers(feed)
    tabulate(db, "kept", {number: in_force[number] for number in readings}, find, meanings)
    tabulate(db, "new", {n: reading["batches"] for n, reading in readings.items()}, find, meanings)
    db.execute(DIFFERENCES)
    for (number,) in db.execute("SELECT DISTINCT delivery FROM differences ORDER BY 1").fetchall():
        own = f"FROM differences WHERE delivery = {number}"
        cells = records(
            db,
            f"""SELECT sheet, "row", "column", kept, new {own}
            ORDER BY abs(coalesce(new.value, 0) - coalesce(kept.value, 0)) DESC,
                     sheet, "row", "column" LIMIT {MOST_EXAMPLES}""",
        )
        examples = (cell | _in_words(feed, meanings, cell["kept"], cell["new"]) for cell in cells)
        count = one(db, f"SELECT count(*) {own}")
        yield Difference(
            readings[number], count, tuple(examples), _amounts(db, feed, meanings, own)
        )


def _in_words(feed: Feed, meanings: MeaningNumbers, *figures: Body | None) -> dict[str, str]:
    """Describe a cell's kept and new figure, in enough detail to tell them apart."""
    brief, full = (
        [
            _describe(feed, meanings.series[each["meaning"]], each, detail) if each else "no figure"
            for each in figures
        ]
        for detail in (False, True)
    )
    return dict(zip(("kept", "new"), brief if brief[0] != brief[1] else full, strict=True))


def _describe(feed: Feed, series: Series, figure: Body, with_paths: bool) -> str:
    unit = feed.measure(series.measure).unit if series.measure else series.unit
    if figure["value"] is None:
        amount = figure["notation"] or "no number"
    else:
        amount = f"{figure['value'].normalize():,f} {unit}".strip()
    labels = [series.labels[n] or series.written.get(n, "") for n in feed.label_names]
    if with_paths:
        labels = [" > ".join(path) or f"every {name}" for name, path in series.paths.items()]
    about = ", ".join(filter(None, [series.field * (len(feed.fields) > 1), *labels]))
    start, end = figure["period_start"], figure["period_end"]
    remarks = [
        "a total" * (bool(series.totals) or series.only_check),
        "part of a total" * (series.of_which and with_paths),
        f"held: {figure['rule'].replace('_', ' ')}" * bool(figure["rule"]),
    ]
    remark = ", ".join(filter(None, remarks))
    when = describe(Period(start, end)) if start else "no known period"
    return f"{amount} ({about}) for {when}" + f" [{remark}]" * bool(remark)


def _amounts(db: Connection, feed: Feed, meanings: MeaningNumbers, own: str) -> tuple[Body, ...]:
    sums: dict[tuple[str, str, int], dict[str, Any]] = {}
    for side in ("kept", "new"):
        for meaning, year, amount in db.execute(f"""
            SELECT {side}.meaning, year({side}.period_end), sum({side}.value) {own}
              AND {side}.value IS NOT NULL AND {side}.rule = '' GROUP BY ALL ORDER BY ALL
        """).fetchall():
            series = meanings.series[meaning]
            if series.measure and not (series.totals or series.only_check):
                key = series.labels[feed.item], series.measure, year
                about = dict(zip(("item", "measure", "year"), key, strict=True))
                sums.setdefault(key, about | {"kept": 0.0, "new": 0.0})[side] += float(amount)
    return tuple(sums.values())
