"""Snapshots: versions of the inventory that never change, named by a hash of what went in."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import now
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.query import Connection
from stocktake.warehouse.snapshots import baseline
from stocktake.warehouse.snapshots.parts import Row, read_part


@dataclass(frozen=True)
class Calculated:
    """A calculation's inputs and results, as the digests of parts."""

    settings: dict[str, Any]  # Those that differ from `baseline.SETTINGS`.
    methods: dict[str, int]  # The version of each method that had rows.
    activity: list[str]  # A part per feed and year.
    emissions: list[str]  # A part per year.
    parameters: str  # All that applied to the country, each with its file and row.
    parameters_used: str
    results: str  # A hash of the emissions rounded to ten digits, which is the same on any machine.
    pins: str | None = None  # The methods, traits and GWPs of its version. Release 0.1.0 has none.

    @property
    def parts(self) -> list[str]:
        """Return the digests of all its parts."""
        single = (self.parameters, self.parameters_used, self.pins)
        return [*self.activity, *self.emissions, *filter(None, single)]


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
        """Return "activity", "emissions", "parameters" or "parameters_used"."""
        digests = getattr(self.calculated, table)
        digests = [digests] if isinstance(digests, str) else digests
        return [row for each in digests for row in read_part(folder, each)]


def manifest_path(folder: Folder, snapshot: str) -> Path:
    return folder.snapshots / f"{snapshot}.json"


def take(folder: Folder, history: History, calculated: Calculated, errors: list[str]) -> str:
    """Make a calculation the latest snapshot, writing it if it is new, and return its id.

    The id covers the results, so a corrected equation or a changed default that moves a figure
    makes a new snapshot. It doesn't cover the pins, so an upgrade that moves nothing makes none.
    """
    inputs = [calculated.activity, calculated.parameters_used, calculated.settings]
    name = digest([*inputs, calculated.methods, sorted(errors), calculated.results])[:12]
    if history.last("snapshot").get("snapshot") != name:
        sha256 = _sealed(history).get(name)
        if sha256 is None:
            snapshot = Snapshot(name, now(), history.position, sorted(errors), calculated)
            content = json.dumps(asdict(snapshot), indent=1).encode()
            folder.write(manifest_path(folder, name), content)
            sha256 = hashlib.sha256(content).hexdigest()
        history.add(folder, "snapshot", {"snapshot": name, "sha256": sha256})
    return name


def find(folder: Folder, history: History, name: str = "latest") -> Snapshot:
    """Return a snapshot by its id or the start of it, by its release, or the latest."""
    sealed = _sealed(history)
    released = {event.body["name"]: event.body["snapshot"] for event in history.of("release")}
    if not sealed:
        raise StocktakeError(
            "There is no snapshot yet. Deliver a file and run `stocktake refresh`."
        )
    name = history.last("snapshot")["snapshot"] if name == "latest" else released.get(name, name)
    matches = [each for each in sealed if len(name) >= 4 and each.startswith(name)]
    if len(matches) != 1:
        raise StocktakeError(
            f'"{name}" names {"several snapshots" if matches else "no snapshot"}. '
            'Give an id or a release from `stocktake snapshots`, or "latest".'
        )
    return _load(folder, matches[0], sealed[matches[0]])


def list_snapshots(db: Connection, folder: Folder, history: History) -> None:
    """Bring the warehouse's snapshots up to date with the event log."""
    listed = {name for (name,) in db.execute("SELECT snapshot FROM store.snapshots").fetchall()}
    numbers = dict(db.execute("SELECT digest, part FROM store.parts").fetchall())
    for name, sha256 in _sealed(history).items():
        if name not in listed:
            _list(db, folder, _load(folder, name, sha256), numbers)
    releases: dict[str, list[str]] = {}
    for event in history.of("release"):
        releases.setdefault(event.body["snapshot"], []).append(event.body["name"])
    latest = history.last("snapshot").get("snapshot")
    marks = [{"snapshot": name, "names": ", ".join(names)} for name, names in releases.items()]
    with tables.lent(db, "releases", marks, snapshot="VARCHAR", names="VARCHAR"):
        db.execute(f"""
            UPDATE store.snapshots s SET is_latest = snapshot = '{latest}',
                release = (SELECT names FROM releases r WHERE r.snapshot = s.snapshot)
        """)


def _sealed(history: History) -> dict[str, str]:
    """Return the hash of each snapshot's manifest, as the event log recorded it."""
    return {event.body["snapshot"]: event.body["sha256"] for event in history.of("snapshot")}


def _load(folder: Folder, name: str, sha256: str) -> Snapshot:
    path = manifest_path(folder, name)
    if not path.exists():
        raise StocktakeError(f"{path} is lost. Restore it from a backup.")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != sha256:
        raise StocktakeError(f"{path} was altered or damaged. Restore it from a backup.")
    fields = json.loads(content)
    return Snapshot(**{**fields, "calculated": Calculated(**fields["calculated"])})


def _list(db: Connection, folder: Folder, snapshot: Snapshot, numbers: dict[str, int]) -> None:
    calculated = snapshot.calculated
    for table, digests in (
        ("activity_parts", calculated.activity),
        ("emissions", calculated.emissions),
    ):
        new = [each for each in digests if each not in numbers]
        numbers.update({each: len(numbers) + index for index, each in enumerate(new)})
        rows = [row | {"part": numbers[each]} for each in new for row in read_part(folder, each)]
        tables.insert(db, f"store.{table}", rows)
        tables.insert(db, "store.parts", [{"part": numbers[each], "digest": each} for each in new])
    name = {"snapshot": snapshot.snapshot}
    parts = [*calculated.activity, *calculated.emissions]
    tables.insert(db, "store.snapshot_parts", [name | {"part": numbers[each]} for each in parts])
    about = {
        "created_at": snapshot.created_at,
        "status": snapshot.status,
        "gwp": calculated.settings.get("gwp", baseline.GWP),
    }
    tables.insert(db, "store.snapshots", [name | about | {"open_errors": len(snapshot.errors)}])
