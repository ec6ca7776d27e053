"""What Windows and a confined service do differently, simulated."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from stocktake.contracts.config.remote import Remote
from stocktake.contracts.errors import SourceDown
from stocktake.contracts.sqlite_files import sqlite_address
from stocktake.readers.sources import engines
from stocktake.readers.sources.database import extract


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "source" / "sales #1.db"
    path.parent.mkdir()
    with closing(sqlite3.connect(path)) as db:
        db.executescript("pragma journal_mode = wal; create table sales as select 5 as litres")
    return path


def test_sqlite_opens_a_path_on_a_network_share(sales):
    assert sqlite_address(PureWindowsPath(r"C:\a b\x.db"), "o") == "file:///C:/a%20b/x.db?o"
    if os.name == "posix":  # Where //tmp/x is /tmp/x.
        address = sqlite_address(PureWindowsPath(f"/{sales}"), "mode=ro")
        with closing(sqlite3.connect(address, uri=True)) as db:
            assert db.execute("select litres from sales").fetchall() == [(5,)]


def test_a_database_in_wal_mode_is_read_from_a_folder_that_is_read_only(
    sales, tmp_path, monkeypatch
):
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    remote, beside = Remote(database=str(sales), query="select * from sales"), []
    write_rows = engines._write_rows

    def run(meanwhile):
        monkeypatch.setattr(engines, "_write_rows", lambda *a: (meanwhile(), write_rows(*a)))
        extract(remote, tmp_path / "out.csv", workspace=tmp_path, source="depot", latest=None)

    run(lambda: beside.extend(set(sales.parent.iterdir()) - {sales}))
    assert ((tmp_path / "out.csv").read_text().split(), beside) == (["litres", "5"], [])

    with closing(sqlite3.connect(sales)) as writer, pytest.raises(SourceDown, match="written to"):
        run(lambda: writer.executescript("update sales set litres = 6"))


def test_redirected_output_is_utf_8_whatever_the_code_page(refreshed):
    call = [sys.executable, "-m", "stocktake", "sql", "select 'ǁKaras'", "-w", refreshed.path]
    done = subprocess.run(
        call, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert (done.returncode, done.stdout.decode().split()[-1]) == (0, "ǁKaras")
