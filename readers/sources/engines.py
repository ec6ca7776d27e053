"""Runs a query read-only in each kind of database, and writes its rows as CSV."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from stocktake.contracts.sqlite_files import sqlite_address
from stocktake.readers.sources.output import Output

CONNECT_SECONDS = 30
LOCK_SECONDS = 60
EVER = date(1753, 1, 1)  # The first day that every database knows.
_ZONES_APART = timedelta(days=2)
_BATCH_ROWS = 50_000
_ONE_SELECT = "it must be one SELECT statement"

_POSTGRESQL_DEFAULTS = {
    "application_name": "stocktake",
    "keepalives_idle": 60,
    "keepalives_interval": 15,
    "keepalives_count": 4,
}
# Fix the format of dates and numbers, and the order of rows, whatever the server's defaults.
_POSTGRESQL_SETTINGS = """
    set transaction read only;
    set local datestyle = 'ISO';
    set local extra_float_digits = 1;
    set local synchronize_seqscans = off;
    set local max_parallel_workers_per_gather = 0;
"""
# Lost connections, conflicts, a lack of resources, locks, a stopped server, its own faults.
_POSTGRESQL_PASSING = ("08", "40", "53", "55P03", "57", "58")
_SQLITE_PASSING = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_IOERR", "SQLITE_CANTOPEN")


class Down(Exception):
    """A failure that a retry may fix. The driver's text may contain a password."""


class BadQuery(Exception):
    """A failure that needs other settings. The driver's text may contain a password."""


@dataclass(frozen=True)
class Query:
    """A query, the earliest `period` to fetch, and the time zone whose days count."""

    query: str
    since: date | None
    timezone: str

    def select(self, columns: str = "*", condition: str = "period >= date '{}'") -> str:
        """Rows without a date are always fetched, so that they are held and not lost."""
        select = f"select {columns} from (\n{self.query}\n) as extracted"
        if self.since is None:
            return select
        return f"{select} where period is null or {condition.format(self.since.isoformat())}"


def from_postgresql(job: Query, output: Output, address: str, password: str | None) -> None:
    import psycopg
    from psycopg.conninfo import conninfo_to_dict

    try:
        options: dict[str, Any] = {"connect_timeout": CONNECT_SECONDS, **_POSTGRESQL_DEFAULTS}
        options |= conninfo_to_dict(address) | {"client_encoding": "UTF8"}
    except (psycopg.Error, ValueError):
        raise BadQuery("the address is not one that PostgreSQL understands") from None
    if password:
        options["password"] = password
    try:
        with closing(psycopg.connect(**options)) as connection, connection.cursor() as cursor:
            cursor.execute(f"{_POSTGRESQL_SETTINGS} set local lock_timeout = '{LOCK_SECONDS}s'")
            cursor.execute("select set_config('timezone', %s, true)", [job.timezone])
            # Unlike COPY, a request in binary takes one statement only, and this one runs nothing.
            cursor.execute(f"declare checked cursor for\n{job.query}", binary=True)
            with cursor.copy(f"copy ({job.select()}) to stdout (format csv, header)") as copy:
                for row in copy:
                    output.write(row)
    except psycopg.Error as error:
        state = error.sqlstate
        lost = not state and isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
        passing = lost or (state or "").startswith(_POSTGRESQL_PASSING)
        raise (Down if passing else BadQuery)(error.diag.message_primary or str(error)) from None


def from_file(job: Query, output: Output, path: Path) -> None:
    """Read a SQLite or DuckDB file, whichever it is."""
    try:
        with path.open("rb") as file:
            start = file.read(20)
    except OSError as error:
        raise Down(f"the file cannot be opened ({error.strerror})") from None
    if start.startswith(b"SQLite format 3"):
        _from_sqlite(job, output, path, is_wal=start[18:19] == b"\x02")
    elif start[8:12] == b"DUCK":
        _from_duckdb(job, output, path)
    else:
        raise BadQuery("the file is neither a SQLite nor a DuckDB database")


def _from_sqlite(job: Query, output: Output, path: Path, *, is_wal: bool) -> None:
    import sqlite3

    # SQLite has no dates, and only ISO days sort as text: fetch whatever is written otherwise.
    condition = "period >= '{}' or period not glob '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*'"
    path = path.resolve()
    # Reading a database in WAL mode makes two files beside it, unless a writer has made them. Where
    # that is not allowed, it is read without locks, and must be found unchanged afterwards.
    log = path.with_name(f"{path.name}-wal")
    is_unlocked = is_wal and not log.exists() and not os.access(path.parent, os.W_OK)
    uri, before = sqlite_address(path, "immutable=1" if is_unlocked else "mode=ro"), path.stat()
    try:
        with closing(sqlite3.connect(uri, uri=True, timeout=LOCK_SECONDS)) as connection:
            connection.text_factory = lambda data: data.decode(errors="surrogateescape")
            cursor = connection.execute(job.select(condition=condition))
            _write_rows(output, [[column[0] for column in cursor.description]])
            while rows := cursor.fetchmany(_BATCH_ROWS):
                _write_rows(output, rows)
    except (sqlite3.Error, ValueError) as error:
        passing = getattr(error, "sqlite_errorname", "").startswith(_SQLITE_PASSING)
        raise (Down if passing else BadQuery)(str(error)) from None
    finally:
        if is_unlocked and (log.exists() or path.stat().st_mtime_ns != before.st_mtime_ns):
            raise Down("it was written to while it was read")


def _from_duckdb(job: Query, output: Output, path: Path) -> None:
    import duckdb
    import pyarrow as pa
    import pyarrow.csv

    config: dict[str, Any] = {
        "threads": 1,  # With more, grouped rows come in any order.
        "autoinstall_known_extensions": False,
        "temp_directory": str(output.folder / "spill"),
    }
    quoted = str(path).replace("'", "''")
    try:
        with duckdb.connect(config=config) as connection:
            statements = connection.extract_statements(job.query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise BadQuery(_ONE_SELECT)
            connection.execute("set timezone = ?", [job.timezone])
            connection.execute(f"attach '{quoted}' as {_identifier(path.stem)} (read_only)")
            connection.execute(f"use {_identifier(path.stem)}")
            result = connection.sql(job.select("columns(*)::varchar"))
            _write_rows(output, [result.columns])
            for batch in _batches(result.to_arrow_reader(_BATCH_ROWS)):
                sink = pa.BufferOutputStream()
                pyarrow.csv.write_csv(batch, sink, pyarrow.csv.WriteOptions(include_header=False))
                output.write(memoryview(sink.getvalue()))
    except duckdb.Error as error:
        passing = isinstance(error, duckdb.IOException)
        raise (Down if passing else BadQuery)(str(error).partition("\nLINE")[0]) from None


def _batches(reader: Iterable[Any]) -> Iterator[Any]:
    """Arrow passes on a query's late failure as an error of its own, or of the system."""
    try:
        yield from reader
    except Exception as error:
        raise BadQuery(str(error)) from None


def _identifier(stem: str) -> str:
    """Name a DuckDB file as its own client does, so that queries may use that name."""
    name = f"{stem}_db" if stem.lower() in ("main", "memory", "temp", "system") else stem
    return '"' + name.replace('"', '""') + '"'


def from_sqlalchemy(job: Query, output: Output, address: str, password: str | None) -> None:
    import sqlalchemy as sa

    if not re.match(r"(\s|\(|--.*|/\*(?s:.*?)\*/)*+(select|with)\b", job.query, re.IGNORECASE):
        raise BadQuery(_ONE_SELECT)
    if ";" in re.sub(r"'[^']*'|--.*|/\*(?s:.*?)\*/", "", job.query):
        raise BadQuery(_ONE_SELECT)
    try:
        url = sa.make_url(address).set(password=password)
        engine = sa.create_engine(url, poolclass=sa.NullPool)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        raise BadQuery(f"its driver is not installed ({error})") from None
    except (sa.exc.ArgumentError, ValueError, TypeError):
        raise BadQuery("the address is not one that SQLAlchemy understands") from None
    try:
        connection = engine.connect()
    except Exception as error:  # Drivers also raise errors of their own here, and of the system.
        raise Down(str(getattr(error, "orig", error))) from None
    try:
        with connection:  # Nothing is committed.
            _stream(job, output, connection)
    except sa.exc.SQLAlchemyError as error:
        lost = getattr(error, "connection_invalidated", False)
        raise (Down if lost else BadQuery)(str(getattr(error, "orig", error))) from None


def _stream(job: Query, output: Output, connection: Any) -> None:
    import sqlalchemy as sa

    if connection.dialect.name in ("mysql", "mariadb", "oracle", "postgresql"):
        connection.exec_driver_sql("set transaction read only")
    statement: Any = sa.text(re.sub(r"(?<![:\w\\]):(?=\w)", r"\\:", job.query) + "\n")
    if job.since:
        period = sa.column("period", sa.Date)
        # The server compares moments by its own days, so the window is cut again below.
        early = max(job.since - _ZONES_APART, EVER)
        statement = (
            sa.select(sa.text("*"))
            .select_from(statement.columns().subquery("extracted"))
            .where(sa.or_(period.is_(None), period >= early))
        )
    result = connection.execution_options(stream_results=True).execute(statement)
    names = list(result.keys())
    _write_rows(output, [names])
    zone = ZoneInfo(job.timezone)
    for rows in result.partitions(_BATCH_ROWS):
        plain = [[_plain(value, zone) for value in row] for row in rows]
        if job.since:
            plain = _since(job.since, plain, [name.lower() for name in names].index("period"))
        _write_rows(output, plain)


def _since(first: date, rows: list[list[Any]], at: int) -> list[list[Any]]:
    # Some databases compare text with a date without complaint, and wrongly.
    if not all(row[at] is None or isinstance(row[at], date) for row in rows):
        raise BadQuery("its column period holds something else than dates")
    return [row for row in rows if row[at] is None or row[at].toordinal() >= first.toordinal()]


def _plain(value: Any, zone: ZoneInfo) -> Any:
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(zone)
    return f"{value:f}" if isinstance(value, Decimal) else value


def _write_rows(output: Output, rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    output.write(text.getvalue().encode(errors="surrogateescape"))
