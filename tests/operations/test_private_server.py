"""A refresh with no server of the user's own."""

import sqlite3
from contextlib import closing
from importlib.metadata import version

import httpx
import pytest
from running import environment, is_gone, started, wait_until

from stocktake.cli import main
from stocktake.deployments import local
from stocktake.deployments.server import PRIVATE, Server, home

# It prints where each connection goes, in the refresh and in the server alike.
WATCHER = """
import os, sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        host = arguments[1][0] if event == "socket.connect" else arguments[0]
        with open(os.environ["CONNECTIONS"], "a") as file:
            print(host, file=file)
sys.addaudithook(watch)
"""


def test_a_typo_fails_before_any_server_starts(country, monkeypatch, capsys):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setattr(local, "Server", None)

    assert main(["refresh", "-w", str(country.settings("gpw = 'AR6'").path)]) == 1
    assert 'The nearest is "gwp"' in capsys.readouterr().err


def test_a_cache_that_cannot_be_written_gives_way_to_a_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))

    place = home("prefect")

    assert place.is_dir()
    assert not place.is_relative_to(tmp_path)


@pytest.mark.slow
def test_two_at_once_on_a_new_home_are_quiet_stay_local_and_leave_no_server(refreshed, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    env = environment(tmp_path, CONNECTIONS=str(tmp_path / "connections"), HOME=str(tmp_path))
    env["PYTHONPATH"] = ":".join(filter(None, [str(tmp_path), env.get("PYTHONPATH")]))
    del env["PREFECT_HOME"]
    twice = "import stocktake as s; w = s.Workspace('country'); w.refresh(); w.refresh()"
    logs = tmp_path / "command.log", tmp_path / "python.log"

    with (
        started(logs[0], "-m", "stocktake", "refresh", "-w", refreshed.path, env=env) as command,
        started(logs[1], "-c", twice, env=env) as python,
    ):
        servers = [*wait_until(command.children), *wait_until(python.children)]
        assert (command.wait(), python.wait()) == (0, 0)

    assert all(map(is_gone, servers))
    said = [line.split()[0] for line in logs[0].read_text().splitlines()]
    assert [word for word in said if word != "Waiting"] == ["Getting", "Snapshot"]
    assert logs[1].read_text() == ""
    assert set((tmp_path / "connections").read_text().split()) == {"127.0.0.1"}
    assert not (tmp_path / ".prefect").exists()
    assert refreshed.one("SELECT count(*) FROM runs WHERE status = 'completed'") == 4
    [history] = tmp_path.glob("cache/stocktake/prefect/*.db")
    with closing(sqlite3.connect(history)) as db:
        assert db.execute("SELECT DISTINCT state_name FROM task_run").fetchall() == [("Completed",)]


@pytest.mark.slow
def test_the_server_ends_with_a_killed_refresh(refreshed, tmp_path):
    log, call = tmp_path / "log", ["-m", "stocktake", "refresh", "-w", refreshed.path]

    with refreshed.folder.locked(), started(log, *call, env=environment(tmp_path)) as command:
        wait_until(lambda: "Waiting for another refresh" in log.read_text())
        [server] = command.children()
        command.kill()

        wait_until(lambda: is_gone(server), seconds=30)


@pytest.mark.slow
def test_a_damaged_history_is_begun_again_and_other_sites_are_refused(tmp_path):
    (tmp_path / f"prefect-{version('prefect')}.db").write_bytes(b"damaged" * 999)
    server = Server(tmp_path, PRIVATE)
    try:
        count = f"{server.address()}/api/flows/count"

        assert httpx.post(count, headers={"Origin": server.address()}).json() == 0
        assert httpx.post(count, headers={"Origin": "https://example.org"}).status_code == 403
        assert httpx.post(count, headers={"Host": "example.org"}).status_code == 403
    finally:
        server.stop()


@pytest.mark.slow
def test_a_history_whose_migrations_were_cut_short_is_made_again_and_then_kept(tmp_path):
    with closing(sqlite3.connect(tmp_path / f"prefect-{version('prefect')}.db")) as db:
        db.execute("CREATE TABLE flow (id)")  # The first migration would fail on this.

    for name, count in (("first", 1), ("second", 2)):
        server = Server(tmp_path, PRIVATE)
        try:
            flows = f"{server.address()}/api/flows"
            httpx.post(f"{flows}/", json={"name": name}, timeout=60).raise_for_status()

            assert httpx.post(f"{flows}/count", timeout=60).json() == count
        finally:
            server.stop()
