"""What the last calculation worked out, by a hash of what it followed from.

It is kept in the warehouse, so another version of the code starts without it.
"""

import json
from typing import Any

from stocktake.warehouse import tables
from stocktake.warehouse.hashing import canonical
from stocktake.warehouse.query import Connection, literal


class Memo:
    def __init__(self, db: Connection) -> None:
        self._db = db
        self._stored = dict(db.execute("SELECT key, value FROM store.memo").fetchall())
        self._wanted: dict[str, str] = {}

    def get(self, key: str) -> Any:
        """Return a value as JSON has it, or None."""
        if key in self._stored:
            self._wanted.setdefault(key, self._stored[key])
        return json.loads(self._wanted.get(key, "null"))

    def put(self, key: str, value: object) -> None:
        self._wanted[key] = canonical(value)

    def save(self) -> None:
        """Keep what was asked for or put, and forget the rest."""
        if stale := [key for key, text in self._stored.items() if self._wanted.get(key) != text]:
            self._db.execute(
                f"DELETE FROM store.memo WHERE key IN ({', '.join(map(literal, stale))})"
            )
        new = {key: text for key, text in self._wanted.items() if self._stored.get(key) != text}
        tables.insert(self._db, "store.memo", [{"key": k, "value": v} for k, v in new.items()])
