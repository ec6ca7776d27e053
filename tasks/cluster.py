"""Running large pieces of work on the Dask cluster named by the setting `dask`."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Progress, quiet
from stocktake.warehouse.version import code_version

SECONDS_TO_CONNECT = 20
SECONDS_WITHOUT_WORKERS = 120.0

Map = Callable[..., Iterable[Any]]  # Called as the built-in `map` is.


@contextmanager
def mapping(
    address: str | None, progress: Progress = quiet, shared: Path | None = None
) -> Iterator[Map]:
    """Give a `map` that runs functions or Prefect tasks on a cluster; without one, the plain `map`.

    Results come in order. If a worker is lost, Dask repeats its work on another.
    `shared` is a folder that the workers must see at the same path as this machine.
    """
    if address is None:
        yield map
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise StocktakeError(
            'The setting `dask` needs more packages: pip install "stocktake-ghg[dask]".'
        ) from None
    with DaskTaskRunner(address=address, client_kwargs={"timeout": SECONDS_TO_CONNECT}) as runner:
        try:
            client = runner.client
        except OSError:
            raise StocktakeError(
                f"The Dask scheduler at {address} does not answer. Start it, or take `dask` out of "
                "inventory.toml to work on this machine."
            ) from None
        progress(f"Working on Dask at {address}")
        yield lambda function, *columns: _map(client, function, zip(*columns, strict=True), shared)


def _map(
    client: Any, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], shared: Path | None
) -> Iterator[Any]:
    from distributed import KilledWorker

    _require_workers(client)
    if shared:
        _require_sharing(client, shared)
    futures = [client.submit(function, *arguments, pure=False) for arguments in calls]
    for future in futures:
        try:
            yield _result(client, future)
        except KilledWorker as error:
            raise StocktakeError(
                f"Dask's workers keep dying, perhaps for lack of memory: {error}"
            ) from None


def _result(client: Any, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=10)
        except TimeoutError:
            if future.status == "error":
                raise
            _wait_for_a_worker(client)


def _wait_for_a_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=SECONDS_WITHOUT_WORKERS)
    except TimeoutError:
        raise StocktakeError(
            f"The Dask scheduler at {client.scheduler.address} has no workers. Start one."
        ) from None


def _require_workers(client: Any) -> None:
    """Refuse workers that run other code, since their figures could not be reproduced here."""
    _wait_for_a_worker(client)
    for worker, version in client.run(code_version, on_error="return").items():
        is_lost = isinstance(version, OSError)
        if version != code_version() and not is_lost:
            raise StocktakeError(
                f"The Dask worker at {worker} has another version of Stocktake, or none. "
                "Install the same one there, and restart it."
            )


def _require_sharing(client: Any, shared: Path) -> None:
    for worker, may_write in client.run(os.access, shared, os.W_OK, on_error="return").items():
        if may_write is False:
            raise StocktakeError(
                f"The Dask worker at {worker} cannot write to {shared}. Every worker needs the "
                "workspace at the same path as this machine."
            )
