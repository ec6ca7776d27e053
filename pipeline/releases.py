"""Marking a snapshot as submitted. That cannot be undone."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from stocktake.analysis.wording import listed, spans
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline import steps
from stocktake.pipeline.update import updating
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.query import reading
from stocktake.warehouse.review.confirming import unconfirmed_sources
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.manifests import Snapshot

LONGEST_NAME = 80
MOST_LISTED = 6


@dataclass(frozen=True)
class Release:
    name: str
    snapshot: str
    objections: list[str]  # Why it was not ready, and so needed a reason.
    notes: list[str]


def release(
    folder: Folder,
    name: str,
    who: str,
    reason: str = "",
    snapshot: str = "latest",
    progress: Progress = quiet,
) -> Release:
    """Give a snapshot a permanent name, and publish. An unfinished one needs a reason."""
    name, who, reason = name.strip(), who.strip(), reason.strip()
    if not who:
        raise StocktakeError("A release needs the name of whoever makes it.")
    # "latest" is the one that the user saw, not one that a refresh makes while this waits.
    found = manifests.find(folder, History.read(folder), snapshot)
    with writing(folder, progress) as history:
        _check_name(history, name)
        objected = objections(folder, found)
        if objected and not reason:
            with reading(folder) as db:
                objected += _unconfirmed(unconfirmed_sources(db, found.position))
            raise StocktakeError(
                f"Snapshot {found.snapshot} was not released:\n"
                + "".join(f"- {text}\n" for text in objected)
                + "Fix that, or say with --reason why it is submitted as it is."
            )
        with updating(folder, history, progress) as update:
            if update.is_behind:
                steps.take_in(update)
                update.calculate()
            body = {"name": name, "snapshot": found.snapshot, "who": who, "reason": reason}
            history.add(folder, "release", body)
            steps.calculate(update)
            unconfirmed = unconfirmed_sources(update.db, found.position)
            summary = steps.publish(update)
    notes = [*summary.notes, *_unconfirmed(unconfirmed)]
    if snapshot == "latest" and summary.snapshot != found.snapshot:
        notes.append(
            f"Changes that were waiting have since made {summary.snapshot} the latest snapshot. "
            "They are not in this release."
        )
    return Release(name, found.snapshot, objected, notes)


def _unconfirmed(sources: list[str]) -> Iterator[str]:
    if sources:
        yield (
            f"Nobody has confirmed how these sources were read: {', '.join(sources)}. "
            "See `stocktake review list`."
        )


def objections(folder: Folder, snapshot: Snapshot) -> list[str]:
    """Return why a snapshot is not ready to be submitted; nothing if it is."""
    found = []
    if count := len(snapshot.errors):
        errors = "an error was" if count == 1 else f"{count:,} errors were"
        found.append(f"It is provisional: {errors} open. See `stocktake review list`.")
    gaps: dict[str, list[int]] = defaultdict(list)
    for year, gap in _gaps(folder, snapshot):
        gaps[gap].append(year)
    for gap, years in gaps.items():
        verb = "is" if len(years) == 1 else "are"
        found.append(f"{spans(years, ' to ')} {verb} incomplete: {gap}.")
    if not any(row["tonnes"] is not None for row in snapshot.rows(folder, "emissions")):
        found.append("It has no emissions.")
    return found


def _gaps(folder: Folder, snapshot: Snapshot) -> Iterator[tuple[int, str]]:
    """Yield each year that is incomplete, and how."""
    short = {
        (row["year"], row["feed"])
        for row in snapshot.rows(folder, "activity")
        if row["coverage"] < 1
    }
    for year, feed in sorted(short):
        yield year, f"some of {feed} is missing or held, or covers only part of the year"
    present, estimated = defaultdict(set), set()
    for row in snapshot.rows(folder, "emissions"):
        if not row["memo"] and (row["tonnes"] is not None or row["coverage"] == 1):
            present[row["year"]].add(row["category"])
            if row["tonnes"] is not None:
                estimated.add(row["category"])
    first, last = snapshot.calculated.settings.get("years") or (
        min(present, default=1),
        max(present, default=0),
    )
    for year in range(first, last + 1):
        if year not in present:
            yield year, "no figure at all"
        elif missing := sorted(estimated - present[year]):
            yield year, f"no figure for {listed(missing, MOST_LISTED)}, as others have"


def _check_name(history: History, name: str) -> None:
    for event in history.of("release"):
        if event.body["name"].casefold() == name.casefold():
            raise StocktakeError(
                f'"{event.body["name"]}" was released on {event.at[:10]} as snapshot '
                f"{event.body['snapshot']}, and a release never changes. Choose another name."
            )
    ids = (event.body["snapshot"] for event in history.of("snapshot"))
    if name.casefold() == "latest" or (len(name) >= 4 and any(i.startswith(name) for i in ids)):
        raise StocktakeError(f'"{name}" already names a snapshot. Choose another name.')
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable() or name.startswith("-"):
        raise StocktakeError(
            f'Name the release in one line of up to {LONGEST_NAME} characters, such as "BTR-2026".'
        )
