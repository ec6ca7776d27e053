"""Prefect's server on loopback, as a child process that ends when its parent does.

`server.py` starts it as `server_process.py PORT [--with-ui]`. It prints its port, and then "ready"
when it accepts requests.
"""

import asyncio
import itertools
import os
import shutil
import socket
import sqlite3
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

LARGEST_BYTES = 50 << 20
SECONDS_TO_STOP = 10

App = Callable[[Any, Any, Any], Awaitable[None]]


def main(port: int, with_ui: bool) -> None:
    listener = socket.create_server(("127.0.0.1", port))
    print(listener.getsockname()[1], flush=True)
    running: list[Any] = []
    threading.Thread(target=_end_with_parent, args=(running,), daemon=True).start()

    with ExitStack() as locks:
        database = _claim_database(locks)
        is_migrated = bool(database and _migration_marker(database).exists())
        os.environ.update(
            PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database or ':memory:'}",
            PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(not is_migrated),
        )

        def announce(server: Any) -> None:
            running.append(server)
            if database:
                _migration_marker(database).touch()
            print("ready", flush=True)

        asyncio.run(_serve(listener, with_ui, announce))
    os._exit(0)  # A normal exit would keep the parent waiting while Python unloads its modules.


async def _serve(listener: socket.socket, with_ui: bool, announce: Callable[[Any], None]) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    class AnnouncingServer(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                announce(self)

    # An ephemeral server records runs, but has no UI and no scheduler.
    app = _for_this_machine(create_app(ephemeral=not with_ui))
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2)
    await AnnouncingServer(config).serve([listener])


def _claim_database(locks: ExitStack) -> Path | None:
    """Return the file for Prefect's run history, or None if the disk cannot take one.

    No figure depends on that history. So a file that is half migrated, damaged, large or from
    another version of Prefect is deleted, and Prefect makes a new one.
    """
    try:
        folder = _claim_folder(Path(os.environ["PREFECT_HOME"]), locks)
        database = folder / f"prefect-{version('prefect')}.db"
        keep = _is_usable(database)
        for path in folder.glob("prefect-*.db*"):
            if not (keep and path.name.startswith(database.name)):
                path.unlink()
        return database if shutil.disk_usage(folder).free > 2 * LARGEST_BYTES else None
    except OSError:
        return None


def _claim_folder(home: Path, locks: ExitStack) -> Path:
    """Lock `home`. Servers that run at the same time take its subfolders 2, 3 and so on."""
    folder, numbers = home, itertools.count(2)
    while True:
        try:
            locks.enter_context(FileLock(folder / "lock").acquire(blocking=False))
        except Timeout:
            folder = home / str(next(numbers))
            folder.mkdir(exist_ok=True)
        else:
            return folder


def _migration_marker(database: Path) -> Path:
    """Return the file whose presence says that Prefect's migrations ran to their end."""
    return database.with_name(f"{database.name}.migrated")


def _is_usable(database: Path) -> bool:
    with suppress(OSError, sqlite3.Error):
        if (
            _migration_marker(database).exists()
            and 0 < database.stat().st_size < LARGEST_BYTES
            and os.access(database, os.W_OK)
        ):
            with closing(sqlite3.connect(database)) as db:
                return db.execute("PRAGMA quick_check").fetchall() == [("ok",)]
    return False


def _for_this_machine(app: App) -> App:
    """Refuse requests that another site's page makes through a browser on this machine."""

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", [])}
        host = headers.get(b"host", "localhost")
        is_local = host.partition(":")[0] in ("127.0.0.1", "localhost")
        if is_local and headers.get(b"origin", f"http://{host}") == f"http://{host}":
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body", "body": b"For this machine only."})

    return guarded


def _end_with_parent(running: list[Any]) -> None:
    """Wait for standard input to close, as it does however the parent ends."""
    os.read(0, 1)
    for server in running:
        server.should_exit = True
        time.sleep(SECONDS_TO_STOP)
    os._exit(0)


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), with_ui="--with-ui" in sys.argv)
    except OSError as error:
        sys.exit(str(error))
