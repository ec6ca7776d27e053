"""The snapshots in the warehouse: all of them, for the views of their history."""

from collections.abc import Sequence
from dataclasses import replace

from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.snapshots import baseline, manifests
from stocktake.warehouse.snapshots.manifests import TABLES, Snapshot
from stocktake.warehouse.snapshots.parts import Row


def list_snapshots(db: Connection, folder: Folder, history: History) -> None:
    """Bring the warehouse's snapshots up to date with the event log."""
    listed = _list_new(db, folder, history)
    releases: dict[str, list[str]] = {}
    for event in history.of("release"):
        releases.setdefault(event.body["snapshot"], []).append(event.body["name"])
    latest = history.last("snapshot").get("snapshot")
    for name, marks in listed.items():
        is_latest, release = name == latest, ", ".join(releases.get(name, ())) or None
        if marks != (is_latest, release):
            db.execute(f"""
                UPDATE store.snapshots SET is_latest = {is_latest},
                    release = {literal(release) if release else "NULL"}
                WHERE snapshot = {literal(name)}
            """)


def earlier_ids(db: Connection, folder: Folder, history: History) -> dict[str, str]:
    """Return the ids of the snapshots of release 0.1.0, by the id that each would get today."""
    _list_new(db, folder, history)
    return dict(db.execute("SELECT today, snapshot FROM store.earlier_ids").fetchall())


def national_emissions(db: Connection, parts: Sequence[str]) -> list[Row]:
    """Return the rows of some parts, with those that differ only in their region added up."""
    return records(
        db,
        f"""SELECT year, category, item, '' AS region, gas, tonnes, co2e_tonnes, method, coverage,
                   notation, filled, memo, figures
        FROM store.emission_kinds
        WHERE part IN (
            SELECT part FROM store.parts WHERE digest IN ({", ".join(map(literal, ["", *parts]))}))
        ORDER BY year, category, item, gas, kind""",
    )


def _list_new(
    db: Connection, folder: Folder, history: History
) -> dict[str, tuple[bool, str | None]]:
    """List the snapshots that the warehouse lacks. Return each one's `is_latest` and `release`."""
    rows = db.execute("SELECT snapshot, is_latest, release FROM store.snapshots").fetchall()
    listed = {name: (is_latest, release) for name, is_latest, release in rows}
    sealed = manifests.sealed(history)
    new = [manifests.load(folder, name, sealed[name]) for name in sealed if name not in listed]
    if not new:
        return listed
    from stocktake.warehouse.snapshots.loading import Loader

    loader = Loader(db, folder)
    for table in TABLES:
        loader.load(table, (name for each in new for name in getattr(each.calculated, table)))
    links = [
        {"snapshot": each.snapshot, "part": loader.numbers[name]}
        for each in new
        for name in (*each.calculated.activity, *each.calculated.emissions)
    ]
    tables.insert(db, "store.snapshot_parts", links)
    tables.insert(db, "store.snapshots", [_about(each) for each in new])
    contents: dict[str, list[str]] = {}
    earlier = [
        {"today": _id_today(folder, each, contents), "snapshot": each.snapshot}
        for each in new
        if each.calculated.inputs is None
    ]
    tables.insert(db, "store.earlier_ids", earlier)
    return listed | {each.snapshot: (False, None) for each in new}


def _about(snapshot: Snapshot) -> Row:
    return {
        "snapshot": snapshot.snapshot,
        "created_at": snapshot.created_at,
        "is_latest": False,
        "status": snapshot.status,
        "gwp": snapshot.calculated.settings.get("gwp", baseline.GWP),
        "open_errors": len(snapshot.errors),
        "plug_ins": ", ".join(map(" ".join, (snapshot.calculated.plug_ins or {}).items())) or None,
    }


def _id_today(folder: Folder, snapshot: Snapshot, contents: dict[str, list[str]]) -> str:
    """Hash a snapshot's JSON parts as today's are hashed. `contents` remembers them by name."""
    from stocktake.warehouse.snapshots import columnar

    def hashed(table: str) -> str:
        names = getattr(snapshot.calculated, table)
        for name in set(names) - contents.keys():
            rows = columnar.read_table(folder, table, name)
            parts = (
                columnar.activity_parts(columnar.activity_frame(rows))
                if table == "activity"
                else columnar.emission_parts(rows)
            )
            contents[name] = list(map(columnar.content_of, parts))
        return digest(sorted(content for name in names for content in contents[name]))

    today = replace(snapshot.calculated, inputs=hashed("activity"), results=hashed("emissions"))
    return manifests.id_of(today, snapshot.errors)
