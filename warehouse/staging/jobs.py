"""Which deliveries must be read, and what reading them leaves for the store."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stocktake.contracts.config.settings import Inventory, Rules
from stocktake.contracts.figures import RowFault, Series
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.query import Connection
from stocktake.warehouse.raw import archive

MANY_BATCHES = 4


@dataclass(frozen=True)
class File:
    """A delivery to be read."""

    delivery: int
    name: str
    path: Path
    layout: dict[str, Any]
    tried: str = ""  # Stands for the settings and code of a first reading; empty for a later one.


@dataclass
class Job:
    """Deliveries of one source that are validated together. It can be sent to another machine."""

    source: str
    rules: Rules
    country: str
    scratch: Path
    files: list[File] = field(default_factory=list)


@dataclass(frozen=True)
class Batch:
    """Validated figures in a scratch file, whose `series` and `fault` point into these lists."""

    path: Path
    series: list[Series]
    faults: list[RowFault]


@dataclass
class Staged:
    """A job, done."""

    job: Job
    batches: list[Batch] = field(default_factory=list)
    readings: dict[int, dict[str, Any]] = field(default_factory=dict)

    @property
    def first_readings(self) -> list[dict[str, Any]]:
        """Return the ledger's events for the files that had never been read."""
        return [
            {"delivery": file.delivery, "tried": file.tried, **self.readings[file.delivery]}
            for file in self.job.files
            if file.tried
        ]


def plan(
    db: Connection, folder: Folder, history: History, settings: Inventory | None, code: str = ""
) -> list[Job]:
    """Return the reading that this warehouse lacks.

    A delivery that was read is read again only with the layout that read it. One that was not is
    tried with today's `settings`, if they or the `code` have changed since it failed.
    """
    loaded = {
        d for (d,) in db.execute("SELECT delivery FROM store.deliveries WHERE is_read").fetchall()
    }
    loaded -= _reinterpreted(db, history)
    newest = {(d.source, d.lineage): d for d in history.deliveries.values()}
    sources = settings.all_sources if settings else {}
    withdrawn = history.withdrawn
    waiting: dict[tuple[str, str], list[Delivery]] = defaultdict(list)
    for number, delivery in history.deliveries.items():
        if number not in loaded:
            waiting[delivery.source, delivery.feed].append(delivery)

    jobs = []
    for (name, feed), deliveries in waiting.items():
        job = Job(name, history.rules(name, feed), history.country, folder.scratch)
        today = (
            sources[name].layout.model_dump(mode="json", exclude_defaults=True)
            if name in sources
            else None
        )
        tried = digest([today, job.rules.labels, code])[:16]
        for delivery in deliveries:
            reading = history.readings.get(delivery.delivery, {})
            path = archive.original(folder, delivery.sha256)
            given_up = newest[name, delivery.lineage] != delivery or delivery.delivery in withdrawn
            if "layout" in reading:
                job.files.append(File(delivery.delivery, delivery.file, path, reading["layout"]))
            elif today is not None and reading.get("tried") != tried and not (reading and given_up):
                job.files.append(File(delivery.delivery, delivery.file, path, today, tried))
        if job.files:
            jobs.append(job)
    return jobs


def _reinterpreted(db: Connection, history: History) -> set[int]:
    """Return the loaded deliveries whose labels, units or periods now mean something else."""
    done = tables.applied(db)
    stale: set[int] = set()
    for source, feed, before in done.get("rules", []):
        rules = history.rules(source, feed)
        if before.get("year_starts") != rules.year_starts:
            stale |= {n for n, d in history.deliveries.items() if d.source == source}
        elif before.get("labels", {}) != rules.labels or done["country"] != history.country:
            from stocktake.warehouse.facts.series import changed_series

            changed = tables.numbers(changed_series(db, source, rules, history.country))
            query = f"SELECT DISTINCT delivery FROM store.facts WHERE series IN {changed}"
            stale |= {delivery for (delivery,) in db.execute(query).fetchall()}
    return stale
