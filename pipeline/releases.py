"""Marking a snapshot as submitted. That cannot be undone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from stocktake.analysis.completeness.views import completeness_of
from stocktake.analysis.completeness.years import COMPLETE
from stocktake.analysis.wording import spans
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import listed
from stocktake.pipeline import steps
from stocktake.pipeline.update import updating
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.query import reading
from stocktake.warehouse.review.confirming import unconfirmed_sources
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row

LONGEST_NAME = 80
MOST_LISTED = 6
NO_FIGURE = "no figure at all"


class Unfinished(StocktakeError):
    """A release was refused for want of a reason."""

    def __init__(self, snapshot: str, objections: list[str]) -> None:
        super().__init__(
            f"Snapshot {snapshot} was not released:\n"
            + "".join(f"- {text}\n" for text in objections)
            + "Fix that (see `stocktake review list`), or say with --reason why it is submitted "
            "as it is."
        )
        self.objections = objections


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
        objected, lacking = objections(folder, history, found)
        if objected and not reason:
            with reading(folder) as db:
                objected += _unconfirmed(unconfirmed_sources(db, found.position))
            raise Unfinished(found.snapshot, objected)
        with updating(folder, history, progress) as update:
            if update.is_behind:
                steps.take_in(update)
                update.calculate()
            body = {"name": name, "snapshot": found.snapshot, "who": who, "reason": reason}
            history.add(folder, "release", body)
            steps.calculate(update)
            unconfirmed = unconfirmed_sources(update.db, found.position)
            summary = steps.publish(update)
    notes = [*summary.notes, *lacking, *_unconfirmed(unconfirmed)]
    if snapshot == "latest" and summary.snapshot != found.snapshot:
        notes.append(
            f"Changes that were waiting have since made {summary.snapshot} the latest snapshot. "
            "They are not in this release."
        )
    return Release(name, found.snapshot, objected, notes)


def _unconfirmed(sources: list[str]) -> Iterator[str]:
    if sources:
        yield f"Nobody has confirmed how these sources were read: {', '.join(sources)}."


def gaps_of(years: Mapping[int, Row], span: Iterable[int]) -> dict[str, list[int]]:
    """Return the years of each gap that needs a reason, given rows of `Completeness.of_year`."""
    gaps: dict[str, list[int]] = defaultdict(list)
    for year in span:
        row = years.get(year)
        if not row or not row["is_complete"] or row["coverage"] < COMPLETE:
            for gap in (row["note"] if row else NO_FIGURE).split("; "):
                gaps[gap].append(year)
    return gaps


def objections(folder: Folder, history: History, snapshot: Snapshot) -> tuple[list[str], list[str]]:
    """Return why a snapshot is not ready to be submitted, and notes on what else it lacks."""
    found = []
    if count := len(snapshot.errors):
        errors = "an error was" if count == 1 else f"{count:,} errors were"
        found.append(f"It is provisional: {errors} open.")
    completeness = completeness_of(folder, history, snapshot)
    if not completeness.estimated_years:
        return [*found, "It has no emissions."], []
    rows = {year: completeness.of_year(year) for year in completeness.span}
    slight = [
        year for year, row in rows.items() if row["is_complete"] and COMPLETE <= row["coverage"] < 1
    ]
    for gap, years in gaps_of(rows, rows).items():
        verb = "is" if len(years) == 1 else "are"
        found.append(f"{spans(years, ' to ')} {verb} incomplete: {gap}.")
    notes = []
    if slight:
        notes.append(
            f"Under {1 - COMPLETE:.1%} of the emissions is missing in {spans(slight, ' to ')}. "
            "The view `totals` says what."
        )
    if lacking := completeness.not_estimated(completeness.compared()[1]):
        notes.append(f"It is not a national total: it leaves out {listed(lacking, MOST_LISTED)}.")
    return found, notes


def _check_name(history: History, name: str) -> None:
    for event in history.of("release"):
        if event.body["name"].casefold() == name.casefold():
            raise StocktakeError(
                f'"{event.body["name"]}" was released on {event.at[:10]}, and a release never '
                "changes. Choose another name."
            )
    ids = (event.body["snapshot"] for event in history.of("snapshot"))
    if name.casefold() == "latest" or (len(name) >= 4 and any(i.startswith(name) for i in ids)):
        raise StocktakeError(f'"{name}" already names a snapshot. Choose another name.')
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable() or name.startswith("-"):
        raise StocktakeError(
            f'Name the release in one line of up to {LONGEST_NAME} characters, such as "BTR-2026".'
        )
