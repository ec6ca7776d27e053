"""Running a flow now, from this process, whether or not the user has a Prefect server."""

import atexit
import gc
import importlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

from stocktake.contracts.config.remote import redact
from stocktake.contracts.errors import StocktakeError
from stocktake.deployments.server import PRIVATE, Server, home
from stocktake.warehouse.folder import Folder, Progress, quiet

if TYPE_CHECKING:
    from stocktake.pipeline.update import Summary

# What a new delivery needs, in the order of its use.
HEAVY = (
    "stocktake.warehouse.staging.validating",
    "stocktake.warehouse.snapshots.calculation",
    "great_expectations",
)

_private: Server | None = None
_starting = threading.Lock()


def refresh(folder: Folder, progress: Progress = quiet) -> "Summary":
    """Run the refresh on the server in PREFECT_API_URL, or else on a private one."""
    from stocktake.contracts.config.loading import load_settings

    load_settings(folder.settings)
    has_news = _looks_changed(folder)
    with connected(progress, meanwhile=HEAVY if has_news else ()):
        from stocktake import flows

        return cast("Summary", flows.refresh(folder.root))  # Only a scheduled run is skipped.


@contextmanager
def connected(progress: Progress = quiet, meanwhile: Sequence[str] = ()) -> Iterator[None]:
    """Give the flows that are called inside a server, and their progress to the caller.

    The modules in `meanwhile` are imported while a private server starts.
    """
    server = None if os.environ.get("PREFECT_API_URL") else _private_server(progress)
    with _importing():
        _import_prefect(server)
        for module in meanwhile:
            if server and not server.settled.is_set():
                importlib.import_module(module)
    from prefect import settings

    from stocktake.tasks.logs import listening

    url = f"{server.address()}/api" if server else os.environ["PREFECT_API_URL"]
    own: dict[Any, Any] = {settings.PREFECT_API_URL: url}
    if server:
        own[settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED] = False
    with settings.temporary_settings(own), listening(progress), plain_errors():
        if not server:
            require_server()
        yield


def require_server() -> None:
    """Fail at once if the server in Prefect's settings is not there, or refuses."""
    from prefect import get_client

    with get_client(sync_client=True) as client:
        client.hello()


@contextmanager
def plain_errors() -> Iterator[None]:
    """Say in plain words that Prefect's server refused, or was not there."""
    import httpx
    from prefect.settings import get_current_settings

    server = f"The Prefect server at {redact(get_current_settings().api.url or '')}"
    try:
        yield
    except httpx.HTTPStatusError as error:
        raise StocktakeError(
            f"{server} answered {error.response.status_code} {error.response.reason_phrase}. "
            "Check PREFECT_API_URL, and PREFECT_API_AUTH_STRING or PREFECT_API_KEY if it needs one."
        ) from error
    except httpx.TransportError as error:
        raise StocktakeError(
            f"{server} does not answer ({error}). Start it, or correct PREFECT_API_URL. "
            "Without that variable, a refresh needs no server."
        ) from error


def _private_server(progress: Progress) -> Server:
    """Return this process's server, which further flows share."""
    global _private
    with _starting:
        if not (_private and _private.is_running):
            progress("Starting Prefect")
            _private = Server(home("prefect"), PRIVATE)
            # Prefect sends its last events as its threads end, which is before this is called.
            atexit.register(_private.stop)
            bypass_proxy()
        return _private


def bypass_proxy() -> None:
    """Keep requests to our own server away from the organisation's web proxy."""
    if any(name.lower() in ("http_proxy", "https_proxy", "all_proxy") for name in os.environ):
        listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
        if listed != "*":
            os.environ["no_proxy"] = ",".join(filter(None, [listed, "127.0.0.1"]))


def _import_prefect(server: Server | None) -> None:
    """Import the flows. On a private server, the user's own Prefect folder is left alone."""
    borrow = server and "prefect" not in sys.modules and "PREFECT_HOME" not in os.environ
    if server and borrow:
        os.environ["PREFECT_HOME"] = str(server.home)
    try:
        importlib.import_module("stocktake.flows")
    finally:
        if borrow:
            del os.environ["PREFECT_HOME"]


@contextmanager
def _importing() -> Iterator[None]:
    """Spare the garbage collector the large imports, which it would search again and again."""
    if "stocktake.flows" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _looks_changed(folder: Folder) -> bool:
    """Guess whether a file has arrived. It only decides what is imported early."""
    try:
        published = folder.current.stat().st_mtime
        return any(path.stat().st_ctime > published for path in folder.inbox.rglob("*"))
    except OSError:
        return True
