"""Recomputing a snapshot from the archived originals, decisions and parameters."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from stocktake.analysis.recall import emissions_of, inputs_of
from stocktake.contracts.errors import StocktakeError
from stocktake.methods.engine.registry import all_methods
from stocktake.methods.inventory import EMISSION_KEYS
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.publish import checksums
from stocktake.warehouse.query import reading
from stocktake.warehouse.raw import archive
from stocktake.warehouse.replay import replayed
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import activity_of
from stocktake.warehouse.snapshots.parts import read_part

DIGITS = 12
RESTORE = "Restore it from a backup."


@dataclass(frozen=True)
class Mismatch:
    """A figure that came out otherwise. A value is None on the side that has no such figure."""

    table: str  # "activity" or "emissions".
    year: int
    figure: str
    column: str
    stored: float | str | None
    recomputed: float | str | None


@dataclass(frozen=True)
class Verdict:
    snapshot: str
    faults: list[str]  # One for each file that was altered or lost. Any stops the recomputing.
    notes: list[str] = field(default_factory=list)
    mismatches: list[Mismatch] = field(default_factory=list)
    originals: int = 0  # What it was recomputed from,
    decisions: int = 0
    figures: int = 0  # and how many emissions were compared.

    @property
    def is_confirmed(self) -> bool:
        return not self.faults and not self.mismatches


def verify(folder: Folder, snapshot: str = "latest", progress: Progress = quiet) -> Verdict:
    """Check every stored file, then recompute one snapshot. It writes nothing to the workspace."""
    position, faults = _check_warehouse(folder)  # First, as a refresh may be adding to the ledger.
    history = History.read(folder)
    if history.position < position or (not history.events and any(folder.snapshots.glob("*"))):
        what = "lacks its last events" if folder.event_log.exists() else "is lost"
        raise StocktakeError(f"{folder.event_log} {what}. Restore the workspace from a backup.")
    progress("Checking the stored files")
    faults += [*_check_originals(folder, history), *_check_snapshots(folder, history)]
    if faults:
        return Verdict(snapshot, faults)
    found = manifests.find(folder, history, snapshot)
    progress(f"Recomputing snapshot {found.snapshot} from the originals")
    then, inputs = history.until(found.position), inputs_of(folder, found)
    with replayed(folder, then, inputs.parameters, progress) as db:
        activity = activity_of(db, inputs.settings)
    stored = emissions_of(folder, found)
    labels = ["feed", *tables.LABELS, "name"]
    read = _compare("activity", inputs.activity, activity, ["year", *labels], ["value"])
    emissions = replace(inputs, activity=activity).calculate().emissions
    calculated = _compare("emissions", stored, emissions, EMISSION_KEYS, ["tonnes", "co2e_tonnes"])
    notes = list(_changed_methods(found))
    if read:
        notes.append(
            "The originals are intact, but give other activity: the code that reads and settles "
            "them has changed since."
        )
    elif calculated:
        notes.append(
            "The same activity and parameters give other emissions: the code of the methods has "
            "changed since."
        )
    if folder.published.exists() and not _is_ours(folder, published=True):
        notes.append(f"{folder.published} was written to. `stocktake refresh` sets it aside.")
    counts = len(then.deliveries), len(then.of("decision")), len(stored)
    return Verdict(found.snapshot, [], notes, read + calculated, *counts)


def _is_ours(folder: Folder, published: bool = False) -> bool:
    before = checksums.ours(folder)  # A refresh may publish while the file is being read.
    checksum = checksums.checksum(folder.published if published else folder.current)
    return checksum in (*before, *checksums.ours(folder))


def _check_warehouse(folder: Folder) -> tuple[int, list[str]]:
    """Return how many events the warehouse has taken in, and any fault. It needn't exist."""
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
            own = manifests.find(folder, history, name).calculated
        except StocktakeError as error:
            yield str(error)
        else:
            parts |= {*own.activity, *own.emissions, own.parameters, own.parameters_used}
    for digest in sorted(parts):
        try:
            read_part(folder, digest)
        except StocktakeError as error:
            yield str(error)


def _changed_methods(snapshot: manifests.Snapshot) -> Iterator[str]:
    for name, version in snapshot.calculated.methods.items():
        if name not in all_methods():
            yield f"The method {name} no longer exists."
        elif (today := all_methods()[name].version) != version:
            yield f"The method {name} has changed since: it was version {version}, and is {today}."


def _compare(
    table: str, stored: pd.DataFrame, again: pd.DataFrame, keys: list[str], numbers: list[str]
) -> list[Mismatch]:
    """Return the rows that differ, each by the first column that does."""
    both = stored.merge(again, how="outer", on=keys, suffixes=("", "_again"), validate="1:1")
    told = np.zeros(len(both), dtype=bool)
    mismatches = []
    for column in (*numbers, "coverage", "notation", "filled"):
        old, new = both[column], both[f"{column}_again"]
        if old.dtype == "str":
            same = (old == new).to_numpy()
        else:
            same = np.isclose(old, new, rtol=10.0**-DIGITS, atol=0, equal_nan=True)
        for row in both[~same & ~told].to_dict("records"):
            figure = ", ".join(filter(None, (row[key] for key in keys if key != "year")))
            values = [None if pd.isna(v) else v for v in (row[column], row[f"{column}_again"])]
            mismatches.append(Mismatch(table, row["year"], figure, column, *values))
        told |= ~same
    return mismatches
