"""`stocktake serve`, as a real process."""

import re
import signal
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pytest
from running import CENSUS, HEAD, environment, is_gone, started, wait_until

from stocktake.cli import main
from stocktake.contracts.edits import SettingEdit, to_json
from stocktake.pipeline.editing import stated

pytestmark = pytest.mark.slow

ZONE = "Asia/Kathmandu"  # 5:45 from UTC, so that even the minute of a schedule depends on it.


@contextmanager
def serving(country, tmp_path):
    log = tmp_path / "serve.log"
    call = ["-m", "stocktake", "serve", "-w", country.path, "--port", "0", "--desk", "0"]
    with started(log, *call, env=environment(tmp_path)) as process:
        wait_until(lambda: "next scheduled" in log.read_text() or process.poll() is not None)
        process.url = re.search(r"http://127\.0\.0\.1:\d+", log.read_text())[0]
        process.log = log
        yield process


def flow_runs(url, *states):
    wanted = {"flow_runs": {"state": {"type": {"any_": states}}}}
    return httpx.post(f"{url}/api/flow_runs/filter", json=wanted, timeout=60).json()


def wait_for_a_run(serve, number):
    """Start a run as the UI does, and wait until it is waiting for the workspace's lock."""
    [found] = httpx.post(f"{serve.url}/api/deployments/filter", timeout=60).json()
    url = f"{serve.url}/api/deployments/{found['id']}/create_flow_run"
    wait_until(lambda: httpx.post(url, json={}, timeout=60).is_success)  # It may be busy.
    wait_until(lambda: serve.log.read_text().count("Waiting for another") == number)


def at(moment):
    local = moment.astimezone(ZoneInfo(ZONE))
    return f'[schedule]\ncron = "{local.minute} {local.hour} * * *"\ntimezone = "{ZONE}"'


def set_at_the_desk(serve, folder, moment):
    desk = re.search(r"The desk is at (\S+)", serve.log.read_text())[1]
    shown = SettingEdit(("schedule",), stated(folder, ["schedule"]), None)
    time = f"{moment.astimezone(ZoneInfo(ZONE)):%H:%M}"
    fields = {"shown": to_json([shown]), "days": "* * *", "time": time, "timezone": ZONE}
    fields |= {"who": "A steward", "reason": "A test"}
    httpx.post(f"{desk}/settings/schedule", data=fields, headers={"Origin": desk}, timeout=120)


def test_serve_fires_on_time_and_after_a_crash_catches_up_with_one_run(
    refreshed, tmp_path, web, capsys
):
    refreshed.settings(at(datetime.now(UTC) + timedelta(hours=12)))
    refreshed.deliver("livestock/census.csv", CENSUS.format(950))

    with serving(refreshed, tmp_path) as serve:
        assert "<html" in httpx.get(serve.url, follow_redirects=True, timeout=60).text
        [server] = serve.children()
        assert {each.laddr.ip for each in server.net_connections()} == {"127.0.0.1"}
        assert main(["serve", "-w", str(refreshed.path)]) == 1
        assert "Another `stocktake serve`" in capsys.readouterr().err

        due = (datetime.now(UTC) + timedelta(seconds=72)).replace(second=0, microsecond=0)
        set_at_the_desk(serve, refreshed.folder, due)
        [run] = wait_until(lambda: flow_runs(serve.url, "COMPLETED", "FAILED", "CRASHED"))
        assert (run["state_name"], run["auto_scheduled"]) == ("Completed", True)
        assert datetime.fromisoformat(run["expected_start_time"]) == due
        assert refreshed.one(HEAD) == 950
        assert "livestock: census.csv" in serve.log.read_text()
        serve.kill()
        wait_until(lambda: is_gone(server))

    # As if it had been down for days: Prefect's queued runs are past, and nothing is published.
    [history] = tmp_path.glob("cache/stocktake/serve/*/*.db")
    with closing(sqlite3.connect(history)) as db, db:
        late = db.execute("""
            UPDATE flow_run SET next_scheduled_start_time = datetime('now', '-1 day')
            WHERE state_type = 'SCHEDULED'""")
        assert late.rowcount >= 2
    refreshed.folder.current.unlink()
    refreshed.settings(f'{at(due)}\n[notify]\nwebhook = "{web.url}"')

    with serving(refreshed, tmp_path) as serve:
        wait_until(lambda: len(flow_runs(serve.url, "COMPLETED")) == 2)
        assert flow_runs(serve.url, "PENDING", "RUNNING") == []
        for queued in flow_runs(serve.url, "SCHEDULED"):
            assert datetime.fromisoformat(queued["next_scheduled_start_time"]) > datetime.now(UTC)
        with refreshed.folder.locked():  # So that the next two runs have to wait.
            wait_for_a_run(serve, 1)
            [running] = [each for each in serve.children() if "prefect.engine" in each.cmdline()]
            running.kill()
            assert "the refresh failed" in wait_until(lambda: web.posted)[0]["text"]

            wait_for_a_run(serve, 2)
            children = serve.children(recursive=True)
            serve.send_signal(signal.SIGTERM)
            serve.wait(120)

        assert (serve.returncode, len(web.posted)) == (0, 1)
        wait_until(lambda: all(map(is_gone, children)), seconds=10)
        assert "Traceback" not in serve.log.read_text()
    assert refreshed.rows("SELECT status FROM runs") == [("completed",)] * 3
