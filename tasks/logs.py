"""A run's messages. They go to Prefect's log, and to the command or page that started the run."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from prefect import get_run_logger

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Progress

# The errors that a user can fix. They are shown as a message, without a traceback.
USER_ERRORS = (StocktakeError, OSError)

_listener: ContextVar[Progress | None] = ContextVar("listener", default=None)


def log(message: str) -> None:
    """Write to Prefect's log only."""
    get_run_logger().info("%s", message)


def progress(message: str) -> None:
    """Write to Prefect's log, and tell the listener if there is one."""
    log(message)
    if listener := _listener.get():
        listener(message)


@contextmanager
def listening(listener: Progress) -> Iterator[None]:
    """Pass progress messages to `listener`, and keep Prefect's log off the console meanwhile."""
    for console in logging.getLogger().handlers:
        console.addFilter(_is_for_the_console)
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _is_for_the_console(record: logging.LogRecord) -> bool:
    return not (_listener.get() and record.name.startswith("prefect"))


def _without_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], USER_ERRORS):
        record.msg, record.args, record.exc_info = "%s", (str(record.exc_info[1]),), None
    return True


logging.getLogger("prefect.task_runs").addFilter(_without_traceback)
