"""Recomputing a snapshot, and noticing damage."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from stocktake.analysis.verify import verify
from stocktake.cli import main
from stocktake.contracts.errors import StocktakeError
from stocktake.methods.engine.registry import all_methods
from stocktake.warehouse import tables
from support import Country


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    country = Country(
        tmp_path_factory.mktemp("made"), '[sources.fuel_sales]\nrows = "transactions"'
    )
    country.deliver("livestock/census.csv", "period,species,head\n2023,sheep,1000\n2023,goats,-5")
    sales = [f"2023-{n % 12 + 1:02}-01,diesel,road,{n / 7:.3f},L" for n in range(5000)]
    country.deliver("fuel_sales/a.csv", "\n".join(["period,product,channel,quantity,unit", *sales]))
    country.first = country.refresh().snapshot
    country.decide("correct", country.failures()[0], value="5")
    return country


@pytest.fixture
def moved(made, tmp_path):
    """A copy elsewhere, with no inbox and with other settings: the store must be enough."""
    shutil.copytree(made.path, tmp_path / "moved", ignore=shutil.ignore_patterns("inbox"))
    return Country(tmp_path / "moved", 'gwp = "SAR"')


@pytest.mark.parametrize("threads", [1, 7])
def test_every_snapshot_is_confirmed_elsewhere_on_any_number_of_threads(
    made, moved, monkeypatch, threads
):
    connect = tables.connect
    monkeypatch.setattr(tables, "connect", lambda path: connect(path).execute(f"SET {threads=}"))

    verdicts = [verify(moved.folder, name) for name in (made.first, "latest")]

    assert [(v.is_confirmed, v.originals, v.decisions) for v in verdicts] == [
        (True, 2, 0),
        (True, 2, 1),
    ]
    assert verdicts[1].figures == made.one("SELECT count(*) FROM emissions")


def test_any_stored_file_that_is_altered_or_lost_is_named(moved):
    folder = moved.folder
    stores = (folder.originals, folder.readings, folder.snapshots)
    files = [*(path for store in stores for path in store.rglob("*")), folder.current]
    files = [path for path in files if path.is_file()]
    assert len(files) > 9
    for path in files:
        content = path.read_bytes()
        middle = len(content) // 2
        path.write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
        [fault] = verify(folder).faults
        assert str(path) in fault and "altered" in fault
        path.unlink()
        if path != folder.current:  # It is made again from the rest.
            [fault] = verify(folder).faults
            assert str(path) in fault and "lost" in fault
        path.write_bytes(content)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE events SET body = replace(body, 'A test', 'A lie')", "was altered"),
        (
            "DELETE FROM events WHERE position = (SELECT max(position) FROM events)",
            "lacks its last",
        ),
        (None, "is lost"),
    ],
)
def test_an_event_log_that_is_altered_cut_short_or_lost_is_named(moved, change, words):
    if change:
        with closing(sqlite3.connect(moved.folder.event_log)) as log:
            log.executescript(f"DROP TRIGGER no_update; DROP TRIGGER no_delete; {change}")
    else:
        moved.folder.event_log.unlink()

    with pytest.raises(StocktakeError, match=f"ledger.sqlite {words}"):
        verify(moved.folder)


def test_a_change_in_the_eleventh_digit_of_a_method_is_shown(made, monkeypatch, capsys):
    def equation(population, enteric_factor):
        return population * enteric_factor / 1000 * (1 + 1e-11)

    method = all_methods()["enteric_tier1"]
    steps = (*method.steps[:-1], replace(method.steps[-1], equation=equation))
    monkeypatch.setitem(all_methods(), method.name, replace(method, version=99, steps=steps))

    assert main(["verify", "-w", str(made.path)]) == 1

    shown, told = capsys.readouterr()
    assert "3.A.2, sheep, CH4" in shown and "5.00000000005" in shown
    assert "enteric_tier1 has changed since" in told and "NOT confirmed" in told
