"""What analysts do to warehouse.duckdb neither blocks a refresh nor is lost."""

import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from running import CENSUS, HEAD, analyst

from stocktake.warehouse.maintenance.status import status
from stocktake.warehouse.publish import publishing, rescue
from support import need

pytestmark = pytest.mark.slow


def ask(path, query):
    with duckdb.connect(path, read_only=True) as db:
        return db.execute(query).fetchall()


def state(country):
    return next(line.state for line in status(country.folder).lines if line.item == "warehouse")


def kept(country):
    return sorted(country.path.glob("set-aside/*.duckdb"))


def assert_as_published(country, head):
    assert ask(country.folder.published, HEAD) == [(head,)]
    assert ask(country.folder.published, "FROM duckdb_tables() WHERE table_name = 'mine'") == []
    assert state(country) == "ok"


@pytest.mark.parametrize("ending", ["closed", "killed", "still open"])
def test_an_analysts_table_is_set_aside_and_they_are_told_where(refreshed, ending):
    with analyst(refreshed.folder.published) as sql:
        sql("CREATE TABLE mine AS SELECT 42 AS n; DELETE FROM store.plain")
        if ending == "closed":
            sql("CHECKPOINT")
        if ending != "still open":
            sql.kill()
        assert state(refreshed) == "changed"
        [note] = refreshed.refresh().notes
        assert_as_published(refreshed, 900)

    [aside] = kept(refreshed)
    assert f"set-aside/{aside.name}" in note
    assert ask(refreshed.folder.published, "SELECT max(message) FROM runs") == [(note,)]
    assert ask(aside, "FROM mine") == [(42,)]
    assert refreshed.refresh().notes == []
    assert kept(refreshed) == [aside]


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_table_made_after_the_refresh_on_last_nights_connection_is_kept(refreshed, is_killed):
    with analyst(refreshed.folder.published) as sql:
        assert refreshed.refresh().notes == []
        sql("CREATE TABLE mine AS SELECT 42 AS n")
        if is_killed:
            sql.kill()

    assert len(refreshed.refresh().notes) == 1

    [aside] = kept(refreshed)
    assert ask(aside, "FROM mine") == [(42,)]
    assert_as_published(refreshed, 900)
    assert not any(refreshed.path.glob("store/left-open/*"))


def test_a_connection_that_writes_on_several_days_loses_nothing(refreshed):
    with analyst(refreshed.folder.published) as sql:
        sql("CREATE TABLE mine AS SELECT 1 AS n")
        refreshed.refresh()
        sql("INSERT INTO mine VALUES (2); CHECKPOINT; INSERT INTO mine VALUES (3)")
        refreshed.refresh()
        sql("INSERT INTO mine VALUES (4)")
        sql.kill()

    [aside] = kept(refreshed)
    assert ask(aside, "SELECT list(n ORDER BY n) FROM mine") == [([1, 2, 3, 4],)]
    assert_as_published(refreshed, 900)


def test_an_analyst_who_only_reads_keeps_the_old_figures_and_leaves_nothing(refreshed):
    with analyst(refreshed.folder.published) as sql:
        refreshed.deliver("livestock/census.csv", CENSUS.format(950)).refresh()
        assert sql("SELECT sum(head)::INT FROM livestock") == "[(900,)]"
        assert_as_published(refreshed, 950)

    assert refreshed.refresh().notes == []
    assert kept(refreshed) == []
    assert not any(refreshed.path.glob("store/left-open/*"))


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("file", "harm", "seen"),
    [
        ("warehouse.duckdb", Path.unlink, "missing"),
        ("warehouse.duckdb", flip_a_byte, "changed"),
        ("warehouse.duckdb", lambda path: os.truncate(path, 0), "changed"),
        ("warehouse.duckdb.wal", lambda path: path.write_bytes(b"stale"), "changed"),
        ("store/current.duckdb", Path.unlink, "damaged"),
        ("store/current.duckdb", flip_a_byte, "damaged"),
    ],
)
def test_damage_is_noticed_and_repaired_with_nothing_new(refreshed, file, harm, seen):
    harm(refreshed.path / file)
    assert state(refreshed) == seen

    assert not refreshed.refresh().is_new_snapshot

    assert_as_published(refreshed, 900)


def test_a_file_that_cannot_be_replaced_as_on_windows_is_left_and_caught_up_later(
    refreshed, monkeypatch
):
    replace = Path.replace

    def refusing(draft, path):
        if path == refreshed.folder.published:
            raise PermissionError(13, "Access is denied")
        return replace(draft, path)

    with monkeypatch.context() as windows:
        windows.setattr(rescue, "OPEN_FILES_ARE_LOCKED", True)
        windows.setattr(publishing, "SECONDS_FOR_ANALYSTS", 0.2)
        windows.setattr(Path, "replace", refusing)
        summary = refreshed.deliver("livestock/census.csv", CENSUS.format(950)).refresh()

    assert summary.notes == [publishing.STILL_OPEN]
    assert refreshed.one(HEAD) == 950
    assert ask(refreshed.folder.published, HEAD) == [(900,)]
    assert state(refreshed) == "behind"
    assert refreshed.refresh().notes == []
    assert_as_published(refreshed, 950)


def test_the_file_is_in_the_storage_format_of_duckdb_1_0(refreshed):
    header = refreshed.folder.published.read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


def test_a_duckdb_1_1_client_reads_every_view(refreshed, tmp_path):
    from uv import find_uv_bin

    install = [find_uv_bin(), "pip", "install", "--python", sys.executable, "--target", tmp_path]
    outcome = subprocess.run([*install, "duckdb==1.1.3"], capture_output=True, text=True)
    need(outcome.returncode == 0, f"needs DuckDB 1.1 from the package index: {outcome.stderr}")
    refreshed.deliver(
        "fuel_sales/sales.csv",
        """
        period,product,channel,quantity,unit
        2023,diesel,mining,120,t
        2023,petrol,mining,80,tons
        """,
    ).refresh()
    program = """
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only=True)
views = "SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
for (view,) in sorted(db.execute(views).fetchall()):
    print(view, sorted(map(str, db.execute(f'FROM "{view}"').fetchall())))
print(duckdb.__version__)
"""
    command = [sys.executable, "-c", program, refreshed.folder.published]
    *old, version = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    *new, _ = subprocess.check_output(command, text=True).splitlines()

    assert version == "1.1.3"
    assert len(old) > 15
    assert old == new
