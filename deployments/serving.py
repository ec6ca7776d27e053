"""One workspace on its schedule, on one machine: a Prefect server with its UI, and a runner."""

import asyncio
import atexit
import logging
import os
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from filelock import FileLock, Timeout

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.config.operation import Schedule
from stocktake.contracts.config.schedule import due_after
from stocktake.contracts.errors import StocktakeError
from stocktake.deployments.local import bypass_proxy
from stocktake.deployments.registering import deployment, name_of
from stocktake.deployments.server import Server, home
from stocktake.warehouse.folder import Folder, Progress
from stocktake.warehouse.maintenance.status import expect_runs, last_published

if TYPE_CHECKING:
    from prefect.runner import Runner

USUAL_PORT = 4200
POLL_SECONDS = 3
SIGN_IN = "PREFECT_SERVER_API_AUTH_STRING"


def serve(
    folder: Folder,
    port: int | None,
    progress: Progress,
    beside: AbstractContextManager[None] | None = None,
) -> None:
    """Run the refresh on its schedule until Ctrl-C or SIGTERM.

    `beside` is entered while Prefect's server is up, so that its flows run there too. If the folder
    is no workspace yet, the schedule begins once it is one.
    """
    schedule = None if folder.is_new else load_settings(folder.settings).schedule
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), _only_instance(folder):
        server = _start_server(folder, port)
        progress(f"Serving {folder.root}. Prefect's UI is at {server.address()}. Ctrl-C stops it.")
        with beside or nullcontext():
            schedule = schedule or _first_schedule(folder, progress)
            try:
                asyncio.run(_run(folder, schedule, server, progress))
            finally:  # The runner's handlers would outlive it, and swallow a second Ctrl-C.
                for each in (signal.SIGINT, signal.SIGTERM):
                    signal.signal(each, signal.default_int_handler)
    progress("Stopped.")


def missed_a_run(folder: Folder, schedule: Schedule, now: datetime) -> bool:
    """Tell whether a scheduled time has passed since the last refresh that published."""
    last = last_published(folder)
    return last is None or due_after(schedule.cron, schedule.timezone, last) <= now


def _first_schedule(folder: Folder, progress: Progress) -> Schedule:
    progress("There is no workspace here yet. The schedule begins once the desk has made it.")
    while True:
        with suppress(StocktakeError, OSError):
            return load_settings(folder.settings).schedule
        time.sleep(POLL_SECONDS)


@contextmanager
def _only_instance(folder: Folder) -> Iterator[None]:
    folder.store.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder.store / "serving").acquire(blocking=False)
    except Timeout:
        raise StocktakeError(f"Another `stocktake serve` is running for {folder.root}.") from None
    with lock:
        yield


def _start_server(folder: Folder, port: int | None) -> Server:
    """Start a server, and make this process and the runs that it starts use no other."""
    prefect_home = home(f"serve/{name_of(folder)}")
    settings = {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(prefect_home / "ui")}
    if sign_in := os.environ.get(SIGN_IN):
        settings[SIGN_IN] = os.environ["PREFECT_API_AUTH_STRING"] = sign_in
    port = _free_port(port)
    server = Server(prefect_home, settings, port, with_ui=True)
    atexit.register(server.stop)  # By then Prefect has sent the last logs of this process's flows.
    bypass_proxy()
    os.environ.pop("PREFECT_API_KEY", None)
    os.environ.pop("PREFECT_PROFILE", None)
    os.environ.update(
        PREFECT_HOME=str(prefect_home), PREFECT_API_URL=f"http://127.0.0.1:{port}/api"
    )
    import stocktake.flows  # noqa: F401  (A slow import, done while the server starts.)

    return server


def _free_port(port: int | None) -> int:
    try:
        with socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if port is None:
            return _free_port(0)
        raise StocktakeError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Give another --port."
        ) from None


async def _run(folder: Folder, schedule: Schedule, server: Server, progress: Progress) -> None:
    from prefect.runner import Runner

    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    runner = Runner(limit=1, query_seconds=POLL_SECONDS, pause_on_shutdown=False)
    await _close_leftovers()
    await _register(runner, folder, schedule, progress)
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    watching = asyncio.create_task(_watch(runner, folder, schedule, server, progress))
    with suppress(SystemExit):  # The runner raises it if a signal comes during its start-up.
        await runner.start()
    watching.cancel()
    if not server.is_running:
        raise StocktakeError("Prefect's server has ended. Start `stocktake serve` again.")


async def _register(
    runner: "Runner", folder: Folder, schedule: Schedule, progress: Progress
) -> None:
    """Put a schedule in force, and make up for a time of it that has passed without a refresh."""
    from prefect import get_client

    from stocktake import flows

    deployment_id = await runner.aadd_deployment(deployment(flows.refresh, folder, schedule))
    due = due_after(schedule.cron, schedule.timezone, datetime.now(UTC))
    local = due.astimezone(ZoneInfo(schedule.timezone))
    progress(f"The next scheduled refresh is at {local:%Y-%m-%d %H:%M}, {schedule.timezone}.")
    expect_runs(folder)
    if missed_a_run(folder, schedule, datetime.now(UTC)):
        progress("No refresh has published since the last scheduled time, so one runs now.")
        async with get_client() as client:
            await client.create_flow_run_from_deployment(deployment_id)


async def _close_leftovers() -> None:
    """Delete the runs still queued from the last `serve`, and mark its unfinished ones crashed."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    unfinished = {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING", "CANCELLING"]}}
    wanted = FlowRunFilter.model_validate({"state": unfinished})
    async with get_client() as client:
        while runs := await client.read_flow_runs(flow_run_filter=wanted):
            for run in runs:
                if run.state and run.state.is_scheduled():
                    await client.delete_flow_run(run.id)
                else:
                    why = "`stocktake serve` stopped during this run."
                    await client.set_flow_run_state(run.id, Crashed(message=why), force=True)


async def _watch(
    runner: "Runner", folder: Folder, schedule: Schedule, server: Server, progress: Progress
) -> None:
    """Follow changes to the schedule, and stop if the server does."""
    while server.is_running:
        with suppress(StocktakeError, OSError):  # The next run reports invalid settings.
            if (written := load_settings(folder.settings).schedule) != schedule:
                await _register(runner, folder, written, progress)
                schedule = written
        await asyncio.sleep(POLL_SECONDS)
    await runner.astop()
