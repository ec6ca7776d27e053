"""One Prefect server for all tests. Use it by `from prefect_server import prefect_server`."""

import atexit
import json
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from running import wait_until

from stocktake.deployments.server import PRIVATE, Server


@cache
def _api_url():
    home = Path(tempfile.mkdtemp(prefix="stocktake-prefect-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    server = Server(
        home, PRIVATE | {"PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1"}
    )
    atexit.register(server.stop)
    return f"{server.address()}/api", home


@pytest.fixture
def prefect_server(monkeypatch):
    """Point refreshes at the server, in this process and in those that it starts."""
    url, home = _api_url()
    monkeypatch.setenv("PREFECT_API_URL", url)
    monkeypatch.setenv("PREFECT_HOME", str(home))
    return url


def last_run(country, last_task):
    """Return the tasks and tables of a workspace's latest run, once `last_task` is recorded."""

    def ask(what, **body):
        url = f"{os.environ['PREFECT_API_URL']}/{what}/filter"
        return httpx.post(url, json=body, timeout=60).raise_for_status().json()

    def recorded():
        tasks = ask("task_runs", **of_run)
        # The server records a task, then its state, and not in the order in which the tasks ran.
        states = [(each["state"] or {}).get("type") for each in tasks]
        has_ended = set(states) <= {"COMPLETED", "FAILED"}
        return has_ended and last_task in {each["name"] for each in tasks} and tasks

    runs = ask("flow_runs", sort="START_TIME_DESC")
    run = next(each for each in runs if each["parameters"]["workspace"] == str(country.path))
    of_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    tasks = wait_until(recorded, seconds=60)
    names = {each["id"]: each["name"] for each in tasks}
    described = {
        each["name"]: SimpleNamespace(
            message=each["state"]["message"],
            after={names[link["id"]] for links in each["task_inputs"].values() for link in links},
        )
        for each in tasks
    }
    tables = [each["data"] for each in ask("artifacts", **of_run) if each["type"] == "table"]
    return described, [json.loads(table) for table in tables]
