"""Which deliveries must be read, and the events that reading them adds to the log."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stocktake.contracts.config.settings import Inventory
from stocktake.warehouse.events.history import Body, Delivery, History, Meanings
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.raw import archive
from stocktake.warehouse.version import code_version


@dataclass(frozen=True)
class File:
    """A delivery to be read."""

    delivery: int
    name: str
    path: Path
    layout: dict[str, Any]
    is_recorded: bool = False  # True for a layout that store format 1 worked out and recorded.


@dataclass(frozen=True)
class Outdated:
    """A source's kept figures, which still have the meanings that its settings used to give."""

    meanings: Meanings
    folder: Path
    batches: dict[str, str]  # From each one's first digest to its latest.


@dataclass
class Job:
    """One source's deliveries, validated together. It can be sent to another machine."""

    source: str
    feed: str
    meanings: Meanings
    scratch: Path
    files: list[File] = field(default_factory=list)
    outdated: Outdated | None = None
    disregarded: dict[str, int] = field(default_factory=dict)  # See `History.disregarded`.

    def attempt(self, layout: dict[str, Any]) -> str:
        """Return a hash of all that decides whether a file can be read."""
        return digest([layout, self.meanings, list(self.disregarded), code_version()])[:16]


@dataclass(frozen=True)
class Counts:
    """A job's files, and their figures as validation left them."""

    files: int
    unreadable: int
    figures: int
    held: int
    skipped: int


@dataclass
class Staged:
    """A finished job. Its batches are in the job's scratch folder."""

    job: Job
    readings: list[Body] = field(default_factory=list)  # The bodies of `reading` events.
    replaced: dict[str, str] = field(default_factory=dict)  # Like `Outdated.batches`.
    counts: Counts = Counts(0, 0, 0, 0, 0)

    @property
    def batches(self) -> set[str]:
        read = {name for reading in self.readings for name in reading.get("batches", ())}
        return read | set(self.replaced.values())

    def events(self, history: History) -> Iterator[tuple[str, list[Body]]]:
        """Yield the kinds and bodies of the events that record this job, in their order."""
        job = self.job
        if history.kept_meanings(job.source, job.feed) != job.meanings:
            about = {"source": job.source, "feed": job.feed, "meanings": job.meanings._asdict()}
            yield "interpreted", [about | {"replaced": self.replaced}]
        yield "reading", self.readings


def file_of(folder: Folder, delivery: Delivery, reading: Body) -> File:
    """Return a delivery that was read before, with the settings to read it by again."""
    path = archive.original(folder, delivery.sha256)
    layout = reading["given" if "given" in reading else "layout"]
    return File(delivery.delivery, delivery.file, path, layout, "given" not in reading)


def job_of(folder: Folder, history: History, source: str, feed: str) -> Job:
    """Return a job with no files yet. It brings the source's kept figures up to date."""
    job = Job(source, feed, history.meanings(source, feed), folder.scratch)
    job.disregarded = history.disregarded(source)
    before = history.kept_meanings(source, feed)
    if before and before != job.meanings:
        job.outdated = Outdated(before, folder.readings, history.batches_of(source, feed))
    return job


def plan(folder: Folder, history: History, settings: Inventory | None) -> list[Job]:
    """Return the reading and validating that the event log lacks.

    A delivery is read once. One that could not be read is tried again with today's `settings`, if
    they or the code have changed since. Without `settings`, it is tried again only if a steward has
    accepted the text that held it.
    """
    newest = {(d.source, d.lineage): d for d in history.deliveries.values()}
    sources = settings.all_sources if settings else {}
    withdrawn = history.withdrawn
    by_source: dict[tuple[str, str], list[Delivery]] = defaultdict(list)
    for delivery in history.deliveries.values():
        by_source[delivery.source, delivery.feed].append(delivery)

    jobs = []
    for (name, feed), deliveries in by_source.items():
        job = job_of(folder, history, name, feed)
        source = sources.get(name)
        today = source.layout.model_dump(mode="json", exclude_defaults=True) if source else {}
        attempt = job.attempt(today)
        for delivery in deliveries:
            reading = history.readings.get(delivery.delivery, {})
            given_up = newest[name, delivery.lineage] != delivery or delivery.delivery in withdrawn
            if "layout" in reading:
                if "batches" not in reading:  # Its store has not been migrated from format 1.
                    job.files.append(file_of(folder, delivery, reading))
            elif source and reading.get("tried") != attempt and not (reading and given_up):
                path = archive.original(folder, delivery.sha256)
                job.files.append(File(delivery.delivery, delivery.file, path, today))
            elif not settings and not given_up and _is_accepted(reading, job):
                job.files.append(file_of(folder, delivery, reading))
        if job.files or job.outdated:
            jobs.append(job)
    return jobs


def _is_accepted(reading: Body, job: Job) -> bool:
    texts = reading.get("failure", {}).get("texts")
    return bool(texts) and job.disregarded.keys() >= set(texts)
