"""A throwaway PostgreSQL on loopback. Use it by `from postgres import postgres`."""

import atexit
import os
import shutil
import socket
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psycopg
import pytest

from support import need


@dataclass(frozen=True)
class Postgres:
    """A database with an owner, who may do anything, and a `reader`, who may read every table."""

    port: int
    database: str = "postgres"
    password: str = "made-up-Pa55"

    def url(self, user="reader"):
        """Return an address without the password, which both users have."""
        return f"postgresql://{user}@127.0.0.1:{self.port}/{self.database}"

    def connect(self):
        return psycopg.connect(self.url("owner"), password=self.password, autocommit=True)

    def execute(self, sql):
        """Run statements as the owner, and return the rows if there are any."""
        with self.connect() as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _programs():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    need(found[-1], "needs PostgreSQL's server programs")
    return Path(found[-1]).parent


@cache
def _cluster():
    """Start one cluster for the whole run, however many test files import the fixture."""
    programs, server = _programs(), Postgres(free_port())
    folder = Path(tempfile.mkdtemp(prefix="stocktake-postgres-"))
    user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
    if user:
        shutil.chown(folder, user)

    def run(program, *arguments, check=True):
        command = [programs / program, "-D", folder / "data", *arguments]
        subprocess.run(command, user=user, cwd=folder, check=check, stdout=subprocess.DEVNULL)

    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "password").write_text(server.password)
    (folder / "password").chmod(0o644)
    login = ["--username=owner", "--pwfile=password", "--auth=scram-sha-256"]
    run("initdb", *login, "--no-sync", "--encoding=UTF8", "--locale=C")
    options = f"-h 127.0.0.1 -p {server.port} -k '' -F"
    atexit.register(run, "pg_ctl", "stop", "--mode=immediate", check=False)
    run("pg_ctl", "start", "--wait", "--log=log", "-o", options)
    server.execute(f"create user reader password '{server.password}' in role pg_read_all_data")
    return server


@pytest.fixture(scope="session")
def postgres():
    return _cluster()
