"""What all flows share: a name, plain errors, and a notification when a run fails."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Flow, flow
from prefect.states import Failed

from stocktake.tasks.logs import USER_ERRORS
from stocktake.tasks.notifying import of_failed_run

P = ParamSpec("P")
R = TypeVar("R")


def watched_flow(function: Callable[P, R]) -> Flow[P, R]:
    """Make a flow that notifies the people in its workspace's `[notify]` when a run fails."""

    @wraps(function)
    def run(*arguments: P.args, **options: P.kwargs) -> Any:
        try:
            return function(*arguments, **options)
        except USER_ERRORS as error:
            # The run's message is then the error's own. Prefect still raises it to the caller.
            return Failed(message=str(error), data=error)

    return flow(
        name=f"stocktake-{function.__name__}",
        persist_result=False,
        on_failure=[of_failed_run],
        on_crashed=[of_failed_run],
    )(run)
