"""The event log: everything that happened to a workspace, in order. It is only ever added to.

With the kept readings, it is all that a rebuild needs. Each event has a seal, which is a hash of it
and of the seal before it, so that a changed or missing event is noticed.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.sqlite_files import sqlite_address
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import canonical

SCHEMA = """
CREATE TABLE IF NOT EXISTS events (
    position INTEGER PRIMARY KEY, kind TEXT NOT NULL, at TEXT NOT NULL, body TEXT NOT NULL,
    seal TEXT NOT NULL
);
CREATE TRIGGER IF NOT EXISTS no_update BEFORE UPDATE ON events
    BEGIN SELECT raise(ABORT, 'the event log is only added to'); END;
CREATE TRIGGER IF NOT EXISTS no_delete BEFORE DELETE ON events
    BEGIN SELECT raise(ABORT, 'the event log is only added to'); END;
"""


@dataclass(frozen=True)
class Event:
    """One entry. `History` gives the kinds and their bodies."""

    position: int
    kind: str
    at: str  # UTC, in ISO form.
    body: dict[str, Any]
    seal: str


def now() -> str:
    return datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="milliseconds")


def append(folder: Folder, kind: str, bodies: Iterable[dict[str, Any]]) -> list[Event]:
    """Add events in one transaction, and return them."""
    events = []
    with connected(folder, "rwc") as db, db:
        db.executescript(SCHEMA)
        db.execute("BEGIN IMMEDIATE")
        last = db.execute("SELECT position, seal FROM events ORDER BY position DESC LIMIT 1")
        position, seal = last.fetchone() or (0, "")
        for body in bodies:
            position, at, text = position + 1, now(), canonical(body)
            seal = _seal(seal, kind, at, text)
            db.execute(
                "INSERT INTO events VALUES (?, ?, ?, ?, ?)", (position, kind, at, text, seal)
            )
            events.append(Event(position, kind, at, json.loads(text), seal))
    return events


def read(folder: Folder) -> list[Event]:
    """Return all events, having checked their seals."""
    if not folder.event_log.exists():
        return []
    with connected(folder, "rw") as db:  # "rw" lets SQLite undo a write cut short.
        if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'events'").fetchone():
            return []
        rows = db.execute("SELECT * FROM events ORDER BY position").fetchall()
    previous = ""
    for position, kind, at, text, seal in rows:
        if seal != _seal(previous, kind, at, text):
            raise StocktakeError(
                f"{folder.event_log} was altered at or before event {position}. "
                "Restore the workspace from a backup."
            )
        previous = seal
    return [
        Event(position, kind, at, json.loads(text), seal) for position, kind, at, text, seal in rows
    ]


def _seal(previous: str, kind: str, at: str, text: str) -> str:
    return hashlib.sha256("\n".join((previous, kind, at, text)).encode()).hexdigest()


@contextmanager
def connected(folder: Folder, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        address = sqlite_address(folder.event_log, f"mode={mode}")
        with closing(sqlite3.connect(address, uri=True, timeout=60)) as db:
            yield db
    except sqlite3.Error as error:
        raise StocktakeError(
            f"{folder.event_log} cannot be used: {error}. Check that the disk has room and may be "
            "written to; if the file is damaged, restore the workspace from a backup."
        ) from None
