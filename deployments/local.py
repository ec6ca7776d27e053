"""Running a flow now, from this process, whether or not the user has a Prefect server."""

import atexit
import importlib
import os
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

# The slow imports that a new delivery needs, in the order in which it needs them.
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
    has_new_files = _looks_changed(folder)
    with connected(progress, meanwhile=HEAVY if has_new_files else ()):
        from stocktake import flows

        return cast("Summary", flows.refresh(folder.root))  # Only a scheduled run is skipped.


@contextmanager
def connected(progress: Progress = quiet, meanwhile: Sequence[str] = ()) -> Iterator[None]:
    """Connect the flows called in this block to a server, and pass their messages to `progress`.

    The modules in `meanwhile` are imported while a private server starts.
    """
    server = None if os.environ.get("PREFECT_API_URL") else _private_server(progress)
    _import_flows(server)
    for module in meanwhile:
        if server and not server.startup_ended.is_set():
            importlib.import_module(module)
    from prefect import settings

    from stocktake.tasks.logs import listening

    url = f"{server.address()}/api" if server else os.environ["PREFECT_API_URL"]
    overrides: dict[Any, Any] = {settings.PREFECT_API_URL: url}
    if server:
        overrides[settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED] = False
    with settings.temporary_settings(overrides), listening(progress), plain_errors():
        if not server:
            require_server()
        yield


def require_server() -> None:
    """Fail at once if the server in Prefect's settings is unreachable or refuses us."""
    from prefect import get_client

    with get_client(sync_client=True) as client:
        client.hello()


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn HTTP errors from Prefect's server into messages that say what to check."""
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
    """Return this process's server, starting it if needed. Later flows reuse it."""
    global _private
    with _starting:
        if not (_private and _private.is_running):
            progress("Getting ready, which takes a few seconds")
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


def _import_flows(server: Server | None) -> None:
    """Import the flows, with defaults for the settings that Prefect reads as it is imported."""
    # At its own default level, Prefect warns at exit that it is still sending its last events.
    defaults = {"PREFECT_LOGGING_ROOT_LEVEL": "ERROR"}
    if server:
        defaults["PREFECT_HOME"] = str(server.home)  # Leave the user's own Prefect folder alone.
    with _starting:
        added = {name: value for name, value in defaults.items() if name not in os.environ}
        os.environ.update(added)
        try:
            importlib.import_module("stocktake.flows")
        finally:
            for name in added:
                del os.environ[name]


def _looks_changed(folder: Folder) -> bool:
    """Guess whether a file has arrived. The guess only decides what is imported early."""
    try:
        published = folder.current.stat().st_mtime
        return any(path.stat().st_ctime > published for path in folder.inbox.rglob("*"))
    except OSError:
        return True
