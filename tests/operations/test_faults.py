"""A refresh that meets a fault leaves the last warehouse, and the next one finishes its work."""

import os
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest
from running import CENSUS, HEAD

from stocktake import StocktakeError
from stocktake.cli import main
from stocktake.warehouse.raw import archive
from support import Country


def published(country):
    with duckdb.connect(country.folder.published, read_only=True) as db:
        return db.execute(HEAD).fetchall()[0][0]


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def disk(tmp_path):
    """A small disk of its own. Mounting is a right that CI may lack, so this may skip there too."""
    path = tmp_path / "disk"
    path.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", path]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield path
    subprocess.run(["umount", "--lazy", path], check=True)


def assert_fails_harmlessly(country):
    with pytest.raises(StocktakeError, match=r"room|space"):
        country.refresh()
    assert not country.folder.scratch.exists()
    assert published(country) == 900


def test_a_limit_on_the_size_of_files_loses_nothing(refreshed):
    refreshed.deliver("livestock/census.csv", CENSUS.format(950))
    for size in (0, 20_000, refreshed.folder.current.stat().st_size - 1):
        with files_limited_to(size), pytest.raises(StocktakeError, match=r"room|too large"):
            refreshed.refresh()
        assert published(refreshed) == 900

    refreshed.refresh()

    assert published(refreshed) == 950
    assert refreshed.one("SELECT count(*) FROM deliveries") == 2


@pytest.mark.slow
def test_a_disk_that_fills_at_any_point_loses_nothing(refreshed, disk):
    refreshed.deliver("livestock/census.csv", CENSUS.format(950))
    country = Country(shutil.copytree(refreshed.path, disk / "country"))
    size = country.folder.current.stat().st_size
    expected = refreshed.refresh().snapshot

    for room in (0, 4096, size // 2, *(size + 4096 * 4**n for n in range(5)), size * 19 // 10):
        with (disk / "filler").open("wb") as filler:
            os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(disk).free - room)
        assert_fails_harmlessly(country)
    (disk / "filler").unlink()

    assert country.refresh().snapshot == expected
    assert published(country) == 950


def test_a_read_only_workspace_is_refused_and_can_still_be_read_and_backed_up(
    refreshed, disk, tmp_path
):
    country = Country(shutil.copytree(refreshed.path, disk / "country"))
    country.deliver("livestock/census.csv", CENSUS.format(950))
    subprocess.run(["mount", "-o", "remount,ro", disk], check=True)

    with pytest.raises(StocktakeError, match="Read-only file system"):
        country.refresh()

    assert (published(country), country.one(HEAD)) == (900, 900)
    assert main(["status", "-w", str(country.path)]) == 0
    assert main(["backup", str(tmp_path / "saved.zip"), "-w", str(country.path)]) == 0
    subprocess.run(["mount", "-o", "remount,rw", disk], check=True)
    country.refresh()
    assert published(country) == 950


def test_a_file_that_changes_while_it_is_read_waits_for_the_next_refresh(refreshed, monkeypatch):
    file = refreshed.deliver("livestock/census.csv", CENSUS.format(950)[:-2]).path
    file /= "inbox/livestock/census.csv"
    signature, looks = archive.signature, []

    def still_being_written(path):
        looks.append(path)
        if len(looks) == 3:  # The look after the copy.
            file.write_text(CENSUS.format(950))
        return signature(path)

    monkeypatch.setattr(archive, "signature", still_being_written)
    refreshed.refresh()
    assert published(refreshed) == 900
    assert [failure["rule"] for failure in refreshed.failures("warning")] == ["changing_file"]

    refreshed.refresh()
    assert (published(refreshed), refreshed.failures("warning")) == (950, [])


def test_two_refreshes_at_once_take_turns(refreshed):
    refreshed.deliver("livestock/census.csv", CENSUS.format(950))

    with ThreadPoolExecutor() as pool:
        first, second = pool.map(Country.refresh, [refreshed, refreshed])

    assert first.snapshot == second.snapshot
    assert {first.deliveries, second.deliveries} == {0, 1}
    assert refreshed.rows("SELECT DISTINCT status FROM runs") == [("completed",)]
    assert published(refreshed) == 950


@pytest.mark.slow
def test_a_kill_at_every_write_loses_nothing():
    soak = Path(__file__).parents[2] / "scripts" / "soak.py"

    command = [sys.executable, soak, "--every-write", "--rows", "24"]
    outcome = subprocess.run(command, capture_output=True, text=True)

    assert outcome.returncode == 0, outcome.stderr
    assert int(outcome.stdout.split()[0]) >= 20
    assert "'new'" in outcome.stdout
