"""Creating the private `store` tables, and inserting rows from Python."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import duckdb

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import NOTHING_THERE
from stocktake.warehouse.hashing import canonical
from stocktake.warehouse.query import OFFLINE, Connection, literal

LABELS = tuple(dict.fromkeys(name for feed in FEEDS.values() for name in feed.label_names))
UNKEYED = sorted({each.name for feed in FEEDS.values() for each in feed.labels if not each.keyed})
LISTED = 4  # DuckDB makes a join of a longer list in any case.

# Every update copies the file twice, and each small table takes up blocks of its own. A quarter of
# DuckDB's usual size makes a small warehouse a third as large. At 16 kB, it packs no integers.
BLOCK_BYTES = 65_536
# SQL for `leaves_no_gap`.
NO_GAP = f"regexp_full_match(notation, '(({'|'.join(sorted(NOTHING_THERE))}),?)+')"


def script(module: str, name: str) -> str:
    """Return the text of a file in a module's folder, given the module's `__file__`."""
    return Path(module).with_name(name).read_text(encoding="utf-8")


def connect(path: Path | None = None) -> Connection:
    """Open a warehouse to write to, in a format that DuckDB 1.1 reads; in memory without a path."""
    config: dict[str, Any] = OFFLINE | {
        "storage_compatibility_version": "v1.0.0",
        "default_block_size": BLOCK_BYTES,
    }
    db = duckdb.connect(path or ":memory:", config=config)
    # Only drafts are written to, and publishing flushes a draft once, before it renames it.
    db.execute("SET enable_progress_bar = false; SET fsync_mode = 'none'")
    return db


def create(db: Connection) -> None:
    """Create the tables of schema.sql, with a column for each label of any feed."""
    db.execute(script(__file__, "schema.sql"))
    mapped = ", ".join(f'NULL::VARCHAR AS "{label}"' for label in LABELS)
    written = ", ".join(f'NULL::VARCHAR AS "{label}_written"' for label in LABELS)
    unkeyed = ", ".join(f'NULL::VARCHAR AS "{label}"' for label in UNKEYED)
    own = ", ".join(f'{"y" if label in UNKEYED else "s"}."{label}"' for label in LABELS)
    db.execute(f"""
        CREATE OR REPLACE TABLE store.series AS SELECT *, {mapped}, {written} FROM store.series;
        CREATE OR REPLACE TABLE store.yearly AS SELECT *, {unkeyed} FROM store.yearly;
        CREATE VIEW store.activity AS
          SELECT y.feed, year, item, name, value, y.unit, coverage, notation, filled, is_known,
                 {own}
          FROM store.yearly y JOIN store.series s USING (series);
        CREATE TABLE store.activity_kinds AS SELECT 0 AS kind, 0 AS part, * EXCLUDE (is_known)
          FROM store.activity
    """)


def insert(db: Connection, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows by column name. They are passed as JSON, which is fast and needs no pandas."""
    if rows:
        columns = db.execute(f"FROM {table} LIMIT 0").description
        types = {name: str(kind) for name, kind, *_ in columns}
        given = {name: types[name] for name in set().union(*rows)}
        db.execute(f"INSERT INTO {table} BY NAME {select(rows, given)}")


def replace(db: Connection, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
    db.execute(f"DELETE FROM {table}")
    insert(db, table, rows)


@contextmanager
def lent(
    db: Connection, name: str, rows: Sequence[Mapping[str, Any]], /, **types: str
) -> Iterator[None]:
    """Make some rows a temporary table for the `with` block. `types` gives its columns."""
    db.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {select(rows, types)}")
    yield
    db.execute(f"DROP TABLE {name}")


def numbers(values: Iterable[int]) -> str:
    """Return integers as a list or a subquery, to follow SQL's IN.

    A list is quicker to plan, and lets DuckDB pass over the rows of other deliveries.
    """
    listed = sorted(map(int, values))
    if 0 < len(listed) <= LISTED:
        return f"({', '.join(map(str, listed))})"
    return f"(SELECT unnest({literal(listed)}::BIGINT[]))"


def days(values: Iterable[date]) -> str:
    """Return dates as a subquery to follow SQL's IN."""
    return f"(SELECT unnest('[{', '.join(map(str, sorted(values)))}]'::DATE[]))"


def applied(db: Connection) -> dict[str, Any]:
    """Return what this warehouse has already applied, such as its position in the event log."""
    rows = db.execute("SELECT name, value FROM store.applied").fetchall()
    return {name: json.loads(value) for name, value in rows}


def note_applied(db: Connection, **values: object) -> None:
    """Add to what `applied` returns."""
    rows = ", ".join(f"({literal(n)}, {literal(canonical(v))})" for n, v in values.items())
    db.execute(f"""
        DELETE FROM store.applied WHERE name IN ({", ".join(map(literal, values))});
        INSERT INTO store.applied VALUES {rows}
    """)


def select(rows: Sequence[Mapping[str, Any]], types: Mapping[str, str]) -> str:
    """Return a query that gives some rows. `types` gives its columns."""
    columns = {name: [row.get(name) for row in rows] for name in types}
    text = literal(json.dumps(columns, default=str, allow_nan=False, separators=(",", ":")))
    shape = literal(json.dumps({name: [kind] for name, kind in types.items()}))
    listed = ", ".join(f'unnest(c."{name}") AS "{name}"' for name in types)
    return f"SELECT {listed} FROM (SELECT from_json_strict({text}, {shape}) AS c)"
