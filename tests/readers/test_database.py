import csv
import logging
import sqlite3
import traceback
from contextlib import closing
from datetime import date, timedelta
from urllib.parse import quote

import duckdb
import pytest
from postgres import free_port, postgres  # noqa: F401
from pydantic import ValidationError
from sqlalchemy.dialects import registry

from stocktake.contracts.config.remote import Remote
from stocktake.contracts.errors import SourceDown, Unreadable
from stocktake.readers import limits
from stocktake.readers.sources import engines
from stocktake.readers.sources.database import extract, redact

SALES = """
    create table sales (sold_on date, product text, litres double precision);
    insert into sales values
        ('2023-03-01', 'Diésel, "white"', 1234.5), ('2023-03-08', 'petrol', 0.1),
        ('2023-03-10', 'petrol 100%', null), (null, 'lpg', 7.25);
"""
QUERY = "select sold_on as period, product, litres as quantity from sales"
ROWS = [
    ["period", "product", "quantity"],
    ["2023-03-01", 'Diésel, "white"', "1234.5"],
    ["2023-03-08", "petrol", "0.1"],
    ["2023-03-10", "petrol 100%", ""],
    ["", "lpg", "7.25"],
]

# A name that only SQLAlchemy knows, to take its path to a real server.
registry.register("other", "sqlalchemy.dialects.postgresql.psycopg", "dialect")


@pytest.fixture
def server(postgres, monkeypatch):  # noqa: F811
    postgres.execute(f"drop table if exists sales; {SALES}")
    monkeypatch.setenv("STOCKTAKE_PASSWORD_BIG_SELLERS", postgres.password)
    return postgres


@pytest.fixture(params=["sqlite", "duckdb", "postgresql", "other"])
def address(request, tmp_path):
    if request.param == "sqlite":
        with closing(sqlite3.connect(tmp_path / "sales #1.db")) as connection:
            connection.executescript(SALES)
        return "sqlite:///sales #1.db"
    if request.param == "duckdb":
        with duckdb.connect(tmp_path / "o'neil.duckdb") as connection:
            connection.execute(SALES)
        return "o'neil.duckdb"
    return request.getfixturevalue("server").url("owner").replace("postgresql", request.param)


@pytest.fixture
def fetch(tmp_path):
    def run(database, query=QUERY, latest=None, timezone="UTC", **settings):
        remote = Remote(database=database, query=query, **settings)
        to = tmp_path / "extract"
        since = extract(
            remote, to, workspace=tmp_path, source="big-sellers", latest=latest, timezone=timezone
        )
        with to.open(newline="", encoding="utf-8") as file:
            return since, list(csv.reader(file))

    return run


def test_a_query_gives_its_rows_and_the_same_bytes_again(address, fetch, tmp_path):
    assert fetch(address, latest=date(2023, 3, 10)) == (None, ROWS)
    first = (tmp_path / "extract").read_bytes()
    fetch(address)
    assert (tmp_path / "extract").read_bytes() == first


@pytest.mark.parametrize("end", [";", " -- the ledger", ";\n-- the ledger\n", " ; /* all */"])
def test_a_query_may_end_as_people_end_them(address, fetch, end):
    assert fetch(address, QUERY + end, window_days=1)[1] == ROWS


def test_percent_signs_colons_and_semicolons_in_a_query_are_text(address, fetch):
    query = "select sold_on as period, ' :a;' as mark from sales where product like '%0%'"
    assert fetch(address, query, window_days=1)[1][1:] == [["2023-03-10", " :a;"]]


@pytest.mark.parametrize("address", ["duckdb", "postgresql", "other"], indirect=True)
def test_a_moment_falls_on_the_workspaces_day_whatever_the_machines(address, fetch, monkeypatch):
    monkeypatch.setenv("PGTZ", "America/Lima")
    query = """select timestamptz '2022-12-31 22:30:00+00' as period
        union all select timestamptz '2022-12-31 21:30:00+00'"""
    window = {"latest": date(2023, 1, 1), "window_days": 0}

    _, rows = fetch(address, query, timezone="Africa/Windhoek", **window)

    assert [row[0][:16] for row in rows[1:]] == ["2023-01-01 00:30"]
    assert fetch(address, query, **window)[1] == [["period"]]


def test_a_window_fetches_whole_days_and_rows_without_a_date(address, fetch):
    since, rows = fetch(address, latest=date(2023, 3, 10), window_days=2)
    assert (since, rows) == (date(2023, 3, 8), [ROWS[0], *ROWS[2:]])


def test_a_date_in_the_future_does_not_close_the_window(address, fetch):
    since, rows = fetch(address, latest=date(2203, 3, 10), window_days=2)
    assert (since, rows) == (date.today() - timedelta(2), [ROWS[0], ROWS[4]])


def test_a_window_never_compares_dates_written_as_other_text(address, fetch):
    query = "select cast('09/03/2023' as text) as period, 1 as quantity"
    if address.startswith("sqlite"):
        assert len(fetch(address, query, latest=date(2023, 3, 1), window_days=0)[1]) == 2
    else:
        with pytest.raises(Unreadable, match="a column of dates named period"):
            fetch(address, query, window_days=0)


@pytest.mark.parametrize(
    "query",
    [
        "select nothing from sales",
        "delete from sales",
        "delete from sales returning *",
        "with gone as (delete from sales returning *) select * from gone",
        "select 1; commit; delete from sales; commit",
    ],
)
def test_a_bad_or_writing_query_is_refused_and_changes_nothing(address, fetch, tmp_path, query):
    with pytest.raises(Unreadable, match="could not be run"):
        fetch(address, query)
    assert not (tmp_path / "extract").exists()
    assert fetch(address)[1] == ROWS


def test_an_extract_past_the_limit_is_refused(address, fetch, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 40)
    with pytest.raises(Unreadable, match="larger than the limit"):
        fetch(address)


@pytest.mark.parametrize("database", ["sqlite:///absent.db", "duckdb:///absent.db", "absent.db"])
def test_an_absent_file_is_not_created(fetch, tmp_path, database):
    with pytest.raises(SourceDown, match="cannot be opened"):
        fetch(database)
    assert list(tmp_path.iterdir()) == []


def test_a_locked_sqlite_file_is_worth_another_try(fetch, tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "LOCK_SECONDS", 0)
    with closing(sqlite3.connect(tmp_path / "sales.db")) as writer:
        writer.executescript(f"{SALES} begin exclusive;")
        with pytest.raises(SourceDown, match="locked"):
            fetch(f"sqlite:///{tmp_path}/sales.db")


def test_a_duckdb_query_that_fails_late_leaves_no_half(fetch, tmp_path):
    duckdb.connect(tmp_path / "a.duckdb").close()
    query = "select if(i < 900000, '1', 'x')::int as quantity from range(1000000) t(i)"
    with pytest.raises(Unreadable, match="Could not convert"):
        fetch("a.duckdb", query)
    assert not (tmp_path / "extract").exists()


def test_postgresql_gives_iso_dates_whatever_its_habit(server, fetch, monkeypatch):
    monkeypatch.setenv("PGDATESTYLE", "German")
    assert fetch(server.url())[1] == ROWS


@pytest.mark.parametrize("scheme", ["postgresql", "other"])
def test_a_connection_dropped_midway_is_worth_another_try(server, fetch, tmp_path, scheme):
    query = """select i, case when i = 60000 then pg_terminate_backend(pg_backend_pid()) end
        from generate_series(1, 200000) i"""
    with pytest.raises(SourceDown):
        fetch(server.url().replace("postgresql", scheme), query)
    assert not (tmp_path / "extract").exists()


def test_the_password_may_come_from_pgpassword_or_the_address(server, fetch, monkeypatch):
    monkeypatch.delenv("STOCKTAKE_PASSWORD_BIG_SELLERS")
    with pytest.raises(SourceDown, match="STOCKTAKE_PASSWORD_BIG_SELLERS"):
        fetch(server.url())
    assert fetch(server.url(f"reader:{server.password}"))[1] == ROWS
    monkeypatch.setenv("PGPASSWORD", server.password)
    assert fetch(server.url())[1] == ROWS


@pytest.mark.parametrize("scheme", ["postgresql", "other", "mysql+absent"])
@pytest.mark.parametrize("password", ["hush", "hush@hush", "hush/hush#hush?", "hush%zz", "%68ush"])
def test_no_password_reaches_a_message_log_or_traceback(fetch, caplog, scheme, password):
    caplog.set_level(logging.DEBUG)
    place = f"127.0.0.1:{free_port()}/sales"
    for database in (f"me:{password}@{place}", f"me@{place}?password={quote(password)}"):
        with pytest.raises((SourceDown, Unreadable)) as caught:
            fetch(f"{scheme}://{database}")
        assert caught.value.__context__ is None
        assert place in str(caught.value)
        assert "ush" not in "".join(traceback.format_exception(caught.value)) + caplog.text


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("postgresql://me@db/sales", "postgresql://me@db/sales"),
        ("postgresql://me@site:p@ss/w#rd@db:5432/sales", "postgresql://me@site:***@db:5432/sales"),
        ("mssql+pyodbc:///?odbc_connect=UID%3Dme;PWD=x", "mssql+pyodbc:///?odbc_connect=***"),
        (
            "https://token@example.org/a.csv?key=1&c2ln==",
            "https://***@example.org/a.csv?key=***&***",
        ),
        ("data/sales.db", "data/sales.db"),
    ],
)
def test_redact(address, shown):
    assert redact(address) == shown


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"query": "select 1"}, "needs a `database`"),
        ({"database": "postgresql://me:hush@db/a"}, "needs a `query`"),
        ({"database": "host=db password=hush", "query": "select 1"}, "write an address"),
        ({"database": "a.db", "query": "select 1", "url": "https://example.org"}, "either"),
        ({"database": "a.db", "query": "select 1", "window_days": -1}, "number of days"),
        ({"window_days": 3}, "only for a source with"),
        ({"url": "ftp://me:hush@example.org"}, "starts with"),
    ],
)
def test_settings_that_cannot_work_are_refused_without_their_password(settings, message):
    with pytest.raises(ValidationError, match=message) as caught:
        Remote(**settings)
    assert "hush" not in str(caught.value)
