"""Checks the stored files, and recomputes a snapshot from its deliveries and decisions."""

import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from stocktake.analysis.recall import Inputs, emissions_of, inputs_of
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.parsing.labels import lineage as kinds
from stocktake.contracts.sectors import plug_ins
from stocktake.contracts.text import listed
from stocktake.methods import inventory
from stocktake.methods.categories import lineage
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.methods.engine.registry import all_methods
from stocktake.methods.engine.years import stock_years_of
from stocktake.methods.gases import AS_CO2E
from stocktake.methods.inventory import EMISSION_KEYS
from stocktake.methods.reported import REPORTED
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.publish import checksums
from stocktake.warehouse.query import reading
from stocktake.warehouse.raw import archive
from stocktake.warehouse.replay import replayed
from stocktake.warehouse.review.plug_ins import require_feeds
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.activity import activity_of, in_pieces
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.parts import Row, checked
from stocktake.warehouse.staging import kept
from stocktake.warehouse.staging.comparing import differences

DIGITS = 12
MOST_LISTED = 6
ACTIVITY_KEYS = ["year", "feed", *tables.LABELS, "name"]
TONNES = ["tonnes", "co2e_tonnes"]
RESTORE = "Restore it from a backup."
REPORT_IT = "The snapshot keeps its own figures. Tell the maintainers of Stocktake which differ."


@dataclass(frozen=True)
class Mismatch:
    """A figure that came out differently. A value is None on the side that lacks the figure."""

    table: str  # "activity" or "emissions".
    year: int
    figure: str
    column: str
    stored: float | str | None
    recomputed: float | str | None
    corrected_method: str | None  # What explains it: a method whose version has changed since.


@dataclass(frozen=True)
class Verdict:
    snapshot: str
    faults: list[str]  # One for each altered or lost file. If there is any, nothing is recomputed.
    notes: list[str] = field(default_factory=list)
    mismatches: list[Mismatch] = field(default_factory=list)  # The unexplained ones come first.
    originals: int = 0  # How many originals and decisions the snapshot rests on.
    decisions: int = 0
    figures: int = 0  # How many emissions were compared.

    @property
    def is_confirmed(self) -> bool:
        return not self.faults and not self.mismatches

    @property
    def unexplained(self) -> int:
        """Return the number of mismatches that no corrected method explains."""
        return sum(each.corrected_method is None for each in self.mismatches)


def verify(folder: Folder, snapshot: str = "latest", progress: Progress = quiet) -> Verdict:
    """Check every stored file against its hash, then recompute one snapshot.

    The figures are recomputed from what each delivery was read to. The originals are read again
    too, and a note names any that now gives something else. Nothing is written to the workspace.
    """
    position, faults = _check_warehouse(folder)  # First: a refresh may be adding to the event log.
    history = History.read(folder)
    if history.position < position or (not history.events and any(folder.snapshots.glob("*"))):
        what = "lacks its last events" if folder.event_log.exists() else "is lost"
        raise StocktakeError(f"{folder.event_log} {what}. Restore the workspace from a backup.")
    require_feeds(folder, history)
    progress("Checking the stored files")
    for check in (_check_originals, kept.damaged, _check_snapshots):
        faults += check(folder, history)
    if faults:
        return Verdict(snapshot, faults)
    found = manifests.find(folder, history, snapshot)
    progress(f"Recomputing snapshot {found.snapshot} from the kept figures and the decisions")
    then, inputs = history.until(found.position), inputs_of(folder, found, years=())
    with replayed(folder, then, inputs.parameters, progress) as db:
        activity = activity_of(db, inputs.settings)
    mismatches, figures = [], 0
    for years, again in in_pieces_like(folder, found, replace(inputs, activity=activity)):
        stored = emissions_of(folder, found, years)
        mismatches += _mismatches(inputs_of(folder, found, years), stored, again, years)
        figures += len(stored)
    mismatches.sort(key=lambda each: each.corrected_method is not None)
    notes = list(_notes(found, inputs.settings, mismatches))
    notes += _read_differently(folder, history, then.deliveries, progress)
    if folder.published.exists() and not _is_ours(folder, published=True):
        notes.append(f"{folder.published} was written to. `stocktake refresh` sets it aside.")
    counts = len(then.deliveries), len(then.of("decision")), figures
    return Verdict(found.snapshot, [], notes, mismatches, *counts)


def _is_ours(folder: Folder, published: bool = False) -> bool:
    before = checksums.ours(folder)  # A refresh may publish while the file is being read.
    checksum = checksums.checksum(folder.published if published else folder.current)
    return checksum in (*before, *checksums.ours(folder))


def _check_warehouse(folder: Folder) -> tuple[int, list[str]]:
    """Return how many events the warehouse has applied, and any damage. It may be absent."""
    if not folder.current.exists():
        return 0, []
    if not _is_ours(folder):
        return 0, [f"{folder.current} was altered or damaged. `stocktake refresh` rebuilds it."]
    with reading(folder) as db:
        return tables.applied(db)["position"], []


def _check_originals(folder: Folder, history: History) -> Iterator[str]:
    for sha256, delivery in {each.sha256: each for each in history.deliveries.values()}.items():
        path = archive.original(folder, sha256)
        about = f"The original of {delivery.source}/{delivery.file} (delivery {delivery.delivery})"
        if not path.is_file():
            yield f"{about} is lost: {path}. {RESTORE}"
        elif archive.sha256_of(path) != sha256:
            yield f"{about} was altered or damaged: {path}. {RESTORE}"


def _check_snapshots(folder: Folder, history: History) -> Iterator[str]:
    parts: set[str] = set()
    for name in dict.fromkeys(event.body["snapshot"] for event in history.of("snapshot")):
        try:
            parts.update(manifests.find(folder, history, name).calculated.parts)
        except StocktakeError as error:
            yield str(error)
    for name in sorted(parts):
        try:
            checked(folder, name)
        except StocktakeError as error:
            yield str(error)


def _read_differently(
    folder: Folder, history: History, deliveries: Collection[int], progress: Progress
) -> Iterator[str]:
    """Yield a note if some originals, read by this version, don't give their kept figures."""
    progress("Reading the originals again")
    with_figures = history.batches_in_force.keys() & deliveries
    with tempfile.TemporaryDirectory(prefix="stocktake-") as scratch:
        compared = differences(folder, history, with_figures, Path(scratch), progress)
        found = (each for each in compared if not each.is_same)
        other = [history.deliveries[each.reading["delivery"]] for each in found]
    if other:
        names = list(dict.fromkeys(f"{each.source}/{each.file}" for each in other))
        yield (
            f"This version reads some originals differently: {listed(names, MOST_LISTED)}. The "
            "figures that they were first read to were used. See the `reading_changed` failures."
        )


def _mismatches(
    inputs: Inputs, stored: pd.DataFrame, again: Inputs, years: list[int]
) -> list[Mismatch]:
    """Compare a snapshot with the activity that was recomputed for it, and with its emissions."""
    of_activity = differing(inputs.activity, again.activity, ACTIVITY_KEYS, ["value"])
    emissions = _in_full(again)
    of_emissions = differing(stored, emissions, EMISSION_KEYS, TONNES)
    moved = []  # By the change in activity, which no corrected method can explain.
    if of_activity:
        moved = differing(_in_full(inputs), emissions, EMISSION_KEYS, TONNES)
    key = itemgetter(*EMISSION_KEYS)
    causes = _corrected_methods(of_emissions, _changed_methods(inputs.settings))
    unexplained = set(map(key, moved))
    own = [row for row in of_activity if row["year"] in years]
    return [_mismatch("activity", row, ACTIVITY_KEYS, None) for row in own] + [
        _mismatch("emissions", row, EMISSION_KEYS, None if key(row) in unexplained else cause)
        for row, cause in zip(of_emissions, causes, strict=True)
    ]


def _in_full(inputs: Inputs) -> pd.DataFrame:
    """Return the emissions without pools, so as to check those. Only a stock needs its own."""
    given = inputs.activity, inputs.parameters, inputs.settings
    return inventory.calculate(*given, True, inputs.stock_years, pooled="stocks").emissions


def in_pieces_like(
    folder: Folder, snapshot: manifests.Snapshot, inputs: Inputs
) -> Iterator[tuple[list[int], Inputs]]:
    """Divide the inputs of all years into a snapshot's pieces, and then pieces of other years."""
    pieces, listed = snapshot.pieces(folder), stock_years_of(inputs.activity, inputs.settings)
    sizes = Counter(inputs.activity["year"].tolist())
    years = {*sizes, *listed, *(year for _, year in snapshot.years(folder, "activity"))}
    for own in (*pieces, *in_pieces({year: sizes[year] for year in years.difference(*pieces)})):
        yield own, replace(inputs, stock_years=listed).of_years(own)


def differing(
    stored: pd.DataFrame, again: pd.DataFrame, keys: list[str], numbers: list[str]
) -> list[Row]:
    """Return the rows that differ, with both sides. `column` names the first that differs."""
    if stored.equals(again.reset_index(drop=True)):
        return []
    both = stored.merge(again, how="outer", on=keys, suffixes=("", "_again"), validate="1:1")
    found = np.zeros(len(both), dtype=bool)
    rows = []
    for column in (*numbers, "coverage", "notation", "filled"):
        old, new = both[column], both[f"{column}_again"]
        if old.dtype == "str":
            same = (old == new).to_numpy()
        else:
            same = np.isclose(old, new, rtol=10.0**-DIGITS, atol=0, equal_nan=True)
        rows += rows_of(both[~same & ~found].assign(column=column))
        found |= ~same
    return rows


def _mismatch(table: str, row: Row, keys: list[str], corrected_method: str | None) -> Mismatch:
    figure = ", ".join(filter(None, (row[key] for key in keys if key != "year")))
    column = row["column"]
    values = row[column], row[f"{column}_again"]
    return Mismatch(table, row["year"], figure, column, *values, corrected_method)


def _changed_methods(settings: PinnedSettings) -> dict[str, int | None]:
    """Return today's version of each method that has changed since; None if it is gone."""
    today = {name: method.version for name, method in all_methods().items()}
    return {
        name: today.get(name)
        for name, scope in settings.scopes.items()
        if today.get(name) != scope.version
    }


def _corrected_methods(rows: list[Row], changed: Collection[str]) -> list[str | None]:
    """Return, for each emission that differs, the changed methods that explain it."""

    def methods(row: Row) -> set[str]:
        """Return the methods of both sides. A side that lacks the figure gives a blank."""
        return {*(row["method"] or "").split(","), *(row["method_again"] or "").split(",")}

    # A reported figure counts only where nothing is calculated. So it comes or goes when a method
    # stops or starts to give a figure in its category, or in one above or below it.
    one_sided = [row for row in rows if "" in methods(row) and REPORTED.name not in methods(row)]

    def displacing(row: Row) -> Iterator[str]:
        for other in one_sided:
            codes = row["category"], other["category"]
            related = codes[0] in lineage(codes[1]) or codes[1] in lineage(codes[0])
            same_gas = row["gas"].removesuffix(AS_CO2E) in kinds("gas", other["gas"])
            if other["year"] == row["year"] and related and same_gas:
                yield from methods(other)

    causes = []
    for row in rows:
        own = methods(row)
        if own == {REPORTED.name, ""}:
            own.update(displacing(row))
        causes.append(", ".join(sorted(own.intersection(changed))) or None)
    return causes


def _notes(
    snapshot: manifests.Snapshot, settings: PinnedSettings, mismatches: list[Mismatch]
) -> Iterator[str]:
    explained = Counter(
        name for each in mismatches for name in (each.corrected_method or "").split(", ")
    )
    for name, today in _changed_methods(settings).items():
        if explained[name] or name in snapshot.calculated.methods:
            was = settings.scopes[name].version
            change = f"has changed since: it was version {was}, and is {today}"
            yield (
                f"The method {name} {change if today else 'no longer exists'}. "
                f"Its figures that differ: {explained[name]:,}."
            )
    for name, then in (snapshot.calculated.plug_ins or {}).items():
        if (now := plug_ins().get(name, "not installed")) != then:
            yield f"The plug-in {name} was {then}, and is {now}. That may move its figures."
    unexplained = {each.table for each in mismatches if each.corrected_method is None}
    if "activity" in unexplained:
        yield (
            "The stored files are intact, but the same figures and decisions now give different "
            "activity. No corrected method explains that: the code that reconciles figures or "
            f"fills gaps has changed. {REPORT_IT}"
        )
    elif unexplained:
        yield (
            "The same activity and parameters now give different emissions, and no corrected "
            f"method explains that: a method has changed without a new version. {REPORT_IT}"
        )
