"""Snapshots: versions of the inventory that never change, named by a hash of what went in."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import now
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.snapshots.parts import Row, read_part

if TYPE_CHECKING:
    import pyarrow as pa

TABLES = ("activity", "emissions")


@dataclass(frozen=True)
class Calculated:
    """A calculation's inputs and results, as the names of parts."""

    settings: dict[str, Any]  # Those that differ from `baseline.SETTINGS`.
    methods: dict[str, int]  # The version of each method that had rows.
    activity: list[str]  # A part per feed and year.
    emissions: list[str]  # A part per year, or per sector of a large year.
    parameters: str  # All that applied to the country, each with its file and row.
    parameters_used: str
    results: str  # A hash of the emissions rounded to ten digits, which is the same on any machine.
    # Release 0.1.0 has none of the rest.
    pins: str | None = None  # The methods, traits and GWPs of its version.
    inputs: str | None = None  # A hash of the activity.
    years: dict[str, list[int]] | None = None  # The year of each part of activity and of emissions.
    pieces: list[list[int]] | None = None  # The years that were calculated together.
    pooled: list[str | None] | None = None  # For each piece, its pooled activity, if it has any.
    stock_activity: list[str] | None = None  # The parts of activity that every year may rest on.
    pooled_stocks: str | None = None  # One part that has those pooled, if they were.
    stock_years: list[int] | None = None  # The years in which those give figures.
    plug_ins: dict[str, str] | None = None  # The version of each that was installed.

    @property
    def parts(self) -> list[str]:
        """Return the names of all its parts."""
        others = (self.parameters, self.parameters_used, self.pins, self.pooled_stocks)
        return [*self.activity, *self.emissions, *filter(None, [*others, *(self.pooled or ())])]


@dataclass(frozen=True)
class Snapshot:
    """A snapshot's manifest."""

    snapshot: str
    created_at: str
    position: int  # In the event log. Replaying the log this far gives the same activity.
    errors: list[str]  # The ids of the errors that were open.
    calculated: Calculated

    @property
    def status(self) -> str:
        return "provisional" if self.errors else "clean"

    def rows(self, folder: Folder, table: str) -> list[Row]:
        """Return "activity", "emissions", "parameters" or "parameters_used", as plain rows."""
        from stocktake.warehouse.snapshots.columnar import read_table

        names = getattr(self.calculated, table)
        if table not in TABLES:
            return read_part(folder, names)
        rows = [row for name in names for row in read_table(folder, table, name).to_pylist()]
        if table == "activity":
            return [{name: None if own == "" else own for name, own in r.items()} for r in rows]
        return rows

    def table(
        self,
        folder: Folder,
        table: str,
        years: Collection[int] | None = None,
        columns: Collection[str] | None = None,
    ) -> "pa.Table":
        """Return "activity" or "emissions", reading only the parts of the given years."""
        from stocktake.warehouse.snapshots.columnar import joined, read_table

        names = [name for name, year in self.years(folder, table) if years is None or year in years]
        return joined(table, (read_table(folder, table, name, columns) for name in names), columns)

    def years(self, folder: Folder, table: str) -> list[tuple[str, int]]:
        """Return each part of "activity" or "emissions" with its year."""
        names, known = getattr(self.calculated, table), self.calculated.years
        if known is None and table not in self._years:
            self._years[table] = [read_part(folder, name)[0]["year"] for name in names]
        return list(zip(names, (known or self._years)[table], strict=True))

    def parts_of(self, folder: Folder, table: str, year: int) -> list[str]:
        """Return the parts of a year. Two snapshots with the same ones have the same rows."""
        return [name for name, own in self.years(folder, table) if own == year]

    def pieces(self, folder: Folder) -> list[list[int]]:
        """Return the years, in groups that each fit in memory."""
        if self.calculated.pieces is None:
            return [sorted({year for _, year in self.years(folder, "activity")})]
        return self.calculated.pieces

    @cached_property
    def _years(self) -> dict[str, list[int]]:
        return {}


def manifest_path(folder: Folder, snapshot: str) -> Path:
    return folder.snapshots / f"{snapshot}.json"


def id_of(calculated: Calculated, errors: list[str]) -> str:
    """Return a snapshot's id.

    It covers the results, so a corrected equation or a changed default that moves a figure makes a
    new snapshot. It doesn't cover the pins, so an upgrade that moves nothing makes none.
    """
    inputs = [calculated.inputs, calculated.parameters_used, calculated.settings]
    inputs += filter(None, [calculated.plug_ins])
    return digest([*inputs, calculated.methods, sorted(errors), calculated.results])[:12]


def take(
    folder: Folder,
    history: History,
    calculated: Calculated,
    errors: list[str],
    earlier_ids: Mapping[str, str],
) -> str:
    """Make a calculation the latest snapshot, writing it if it is new, and return its id."""
    name = id_of(calculated, errors)
    name = earlier_ids.get(name, name)
    if history.last("snapshot").get("snapshot") != name:
        sha256 = sealed(history).get(name)
        if sha256 is None:
            snapshot = Snapshot(name, now(), history.position, sorted(errors), calculated)
            content = json.dumps(asdict(snapshot), indent=1).encode()
            folder.write(manifest_path(folder, name), content)
            sha256 = hashlib.sha256(content).hexdigest()
        needs = {"plug_ins": calculated.plug_ins} if calculated.plug_ins else {}
        history.add(folder, "snapshot", {"snapshot": name, "sha256": sha256} | needs)
    return name


def find(folder: Folder, history: History, name: str = "latest") -> Snapshot:
    """Return a snapshot by its id or the start of it, by its release, or the latest."""
    hashes = sealed(history)
    released = {event.body["name"]: event.body["snapshot"] for event in history.of("release")}
    if not hashes:
        raise StocktakeError(
            "There is no snapshot yet. Deliver a file and run `stocktake refresh`."
        )
    name = history.last("snapshot")["snapshot"] if name == "latest" else released.get(name, name)
    matches = [each for each in hashes if len(name) >= 4 and each.startswith(name)]
    if len(matches) != 1:
        raise StocktakeError(
            f'"{name}" names {"several snapshots" if matches else "no snapshot"}. '
            'Give an id or a release from `stocktake snapshots`, or "latest".'
        )
    return load(folder, matches[0], hashes[matches[0]])


def sealed(history: History) -> dict[str, str]:
    """Return the hash of each snapshot's manifest, as the event log recorded it."""
    return {event.body["snapshot"]: event.body["sha256"] for event in history.of("snapshot")}


def load(folder: Folder, name: str, sha256: str) -> Snapshot:
    path = manifest_path(folder, name)
    if not path.exists():
        raise StocktakeError(f"{path} is lost. Restore it from a backup.")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != sha256:
        raise StocktakeError(f"{path} was altered or damaged. Restore it from a backup.")
    fields = json.loads(content)
    return Snapshot(**{**fields, "calculated": Calculated(**fields["calculated"])})
