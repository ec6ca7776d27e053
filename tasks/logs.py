"""What a run says: short lines in Prefect's log, and to whoever is waiting for it."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from prefect import State, get_run_logger

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Progress

_listener: ContextVar[Progress | None] = ContextVar("listener", default=None)


def log(message: str) -> None:
    get_run_logger().info("%s", message)


def progress(message: str) -> None:
    log(message)
    if listener := _listener.get():
        listener(message)


def cause(state: State[Any]) -> str:
    """Return why a run failed, without Prefect's words around it."""
    return re.sub(
        r"^Flow run encountered an exception: (StocktakeError: )?", "", state.message or ""
    )


@contextmanager
def listening(listener: Progress) -> Iterator[None]:
    """Give a run's progress to a caller, in place of Prefect's lines on the console."""
    for console in logging.getLogger().handlers:
        console.addFilter(_is_for_the_console)
    logging.getLogger("EventsWorker").setLevel(logging.ERROR)  # It warns while it drains.
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _is_for_the_console(record: logging.LogRecord) -> bool:
    return not (_listener.get() and record.name.startswith("prefect"))


def _without_traceback(record: logging.LogRecord) -> bool:
    """Leave an error that the user can mend as its message."""
    if record.exc_info and isinstance(record.exc_info[1], StocktakeError | OSError):
        record.msg, record.args, record.exc_info = "%s", (str(record.exc_info[1]),), None
    return True


def _is_news(record: logging.LogRecord) -> bool:
    return record.getMessage() != "Finished in state Completed()"


logging.getLogger("prefect.task_runs").addFilter(_is_news)
logging.getLogger("prefect.flow_runs").addFilter(_without_traceback)
logging.getLogger("prefect.task_runs").addFilter(_without_traceback)
