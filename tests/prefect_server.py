"""One Prefect server for all tests. Use it by `from prefect_server import prefect_server`."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import pytest

from stocktake.deployments.server import PRIVATE, Server


@cache
def _api_url():
    home = Path(tempfile.mkdtemp(prefix="stocktake-prefect-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    server = Server(home, PRIVATE)
    atexit.register(server.stop)
    return f"{server.address()}/api", home


@pytest.fixture
def prefect_server(monkeypatch):
    """Point refreshes at the server, in this process and in those that it starts."""
    url, home = _api_url()
    monkeypatch.setenv("PREFECT_API_URL", url)
    monkeypatch.setenv("PREFECT_HOME", str(home))
    return url
