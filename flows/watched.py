"""What all flows share."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import Flow

from stocktake.tasks.notifying import of_failed_run

P = ParamSpec("P")
R = TypeVar("R")


def watched_flow(function: Callable[P, R]) -> Flow[P, R]:
    """Make a flow whose failure is sent to those whom its workspace names."""
    return Flow(
        function,
        name=f"stocktake-{function.__name__}",
        persist_result=False,
        on_failure=[of_failed_run],
        on_crashed=[of_failed_run],
    )
