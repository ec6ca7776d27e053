"""Prefect's server on loopback, as a child process that ends when its parent does.

It prints its port, and then a second line when it answers. `server.py` starts it.
"""

import gc
import os
import socket
import sqlite3
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

LARGEST_BYTES = 50 << 20
SECONDS_TO_STOP = 10

App = Callable[[Any, Any, Any], Awaitable[None]]


def main(port: int) -> None:
    listener = socket.create_server(("127.0.0.1", port))
    port = listener.getsockname()[1]
    print(port, flush=True)
    running: list[Any] = []
    threading.Thread(target=_end_with_parent, args=(running,), daemon=True).start()

    gc.disable()  # Importing makes little garbage, and searching for it takes a fifth of the time.
    os.environ["PREFECT_SERVER_UI_API_URL"] = "/api"
    with ExitStack() as held:
        database = _own_database(held)
        os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = (
            f"sqlite+aiosqlite:///{database or ':memory:'}"
        )
        import asyncio

        asyncio.run(_serve(listener, running))
    os._exit(0)  # Taking the interpreter apart would keep the parent waiting.


async def _serve(listener: socket.socket, running: list[Any]) -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    class Announcing(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            gc.freeze()
            gc.enable()
            running.append(self)
            if self.started:
                print("ready", flush=True)

    async with (await provide_database_interface().engine()).begin() as connection:
        await connection.run_sync(_create_tables)
    app = _for_this_machine(create_app())
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2)
    await Announcing(config).serve([listener])


def _create_tables(connection: Any) -> None:
    """Make Prefect's tables as they are now, which is far quicker than its migrations."""
    from prefect.server.database.orm_models import Base

    if not connection.exec_driver_sql("PRAGMA user_version").scalar():
        for table in Base.metadata.tables.values():  # One index is declared twice.
            table.indexes = set({index.name: index for index in table.indexes}.values())
        Base.metadata.create_all(connection)
        connection.exec_driver_sql("PRAGMA user_version = 1")


def _own_database(held: ExitStack) -> Path | None:
    """Return the file for Prefect's history; none if it is in use or cannot be written.

    No figure depends on that history, so one that is unfinished, damaged, large or of another
    version of Prefect is begun again.
    """
    import shutil
    from importlib.metadata import version

    from filelock import FileLock

    home = Path(os.environ["PREFECT_HOME"])
    database = home / f"prefect-{version('prefect')}.db"
    try:
        held.enter_context(FileLock(home / "lock").acquire(blocking=False))
        keep = _is_sound(database)
        for path in home.glob("prefect-*.db*"):
            if not (keep and path.name.startswith(database.name)):
                path.unlink()
        return database if shutil.disk_usage(home).free > 2 * LARGEST_BYTES else None
    except OSError:
        return None


def _is_sound(database: Path) -> bool:
    with suppress(OSError, sqlite3.Error):
        if database.stat().st_size < LARGEST_BYTES and os.access(database, os.W_OK):
            with closing(sqlite3.connect(database)) as db:
                state = db.execute("SELECT * FROM pragma_user_version, pragma_quick_check")
                return state.fetchall() == [(1, "ok")]
    return False


def _for_this_machine(app: App) -> App:
    """Refuse what a web page from elsewhere asks through a browser on this machine."""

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
        main(int(sys.argv[1]))
    except OSError as error:
        sys.exit(str(error))
