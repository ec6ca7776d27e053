"""Read-only SQL on the warehouse."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Folder

Connection = duckdb.DuckDBPyConnection

OFFLINE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


def literal(text: object) -> str:
    """Return text as an SQL string, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


@contextmanager
def reading(folder: Folder) -> Iterator[Connection]:
    """Connect to the latest warehouse, read-only and with no access to other files.

    An open connection does not block a refresh.
    """
    if not folder.current.exists():
        raise StocktakeError(f"{folder.root} has no warehouse yet. Run `stocktake refresh`.")
    with duckdb.connect(config={**OFFLINE, "temp_directory": ""}) as db:
        try:
            db.execute(f"ATTACH {literal(folder.current)} AS warehouse (READ_ONLY); USE warehouse")
        except duckdb.Error as error:
            raise StocktakeError(
                f"{folder.current} cannot be opened ({error}). `stocktake refresh` rebuilds it."
            ) from None
        db.execute("SET enable_external_access = false; SET lock_configuration = true")
        yield db


@contextmanager
def answering(folder: Folder, query: str) -> Iterator[Connection]:
    """Run a user's query, and yield the connection to fetch its result from."""
    with reading(folder) as db:
        try:
            yield db.execute(query)
        except duckdb.Error as error:
            raise StocktakeError(str(error)) from None


def records(db: Connection, query: str, parameters: Sequence[Any] = ()) -> list[dict[str, Any]]:
    """Return a query's rows by column name."""
    result = db.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def one(db: Connection, query: str, parameters: Sequence[Any] = ()) -> Any:
    """Return a query's one value."""
    return db.execute(query, parameters).fetchall()[0][0]


def is_clean(db: Connection) -> bool:
    """Say whether there is a latest snapshot, and no error makes it provisional."""
    return bool(one(db, "SELECT bool_or(status = 'clean') FROM store.snapshots WHERE is_latest"))
