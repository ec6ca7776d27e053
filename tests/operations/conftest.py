import json
import shutil
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from running import CENSUS

from support import Country


@pytest.fixture(scope="session")
def _refreshed_once(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("refreshed") / "country")
    time.sleep(0.002)  # A run's start is cut to the millisecond, and must follow the settings.
    country.deliver("livestock/census.csv", CENSUS.format(900)).refresh()
    return country.path


@pytest.fixture
def refreshed(_refreshed_once, tmp_path):
    """A copy of a workspace that has published 900 sheep."""
    return Country(shutil.copytree(_refreshed_once, tmp_path / "country"))


@pytest.fixture
def web():
    """A web server that keeps what is posted, and answers with the statuses that it is given."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            self.answer(b"period,species,head\n2023,goats,70\n")

        def do_POST(self):
            server.posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.answer(b"")

        def answer(self, body):
            self.send_response(server.statuses.pop(0) if server.statuses else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.posted, server.statuses = [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()
