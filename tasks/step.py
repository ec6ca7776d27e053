"""What all tasks share: no caching, a message that says what they did, and links in the graph."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed
from prefect.utilities.annotations import quote

P = ParamSpec("P")
R = TypeVar("R")

Step = Task[P, State[Any]]


def step(run_name: str, **options: Any) -> Callable[[Callable[P, State[Any]]], Step[P]]:
    """Make a task that is never cached and stores no result, whatever the server's defaults.

    `run_name` may use the function's arguments, as in "collect {source}". The function returns
    `done(...)`. Call the task with `return_state=True`, and give that state to the next task's
    `wait_for` to link the two in the run's graph.
    """

    def decorate(function: Callable[P, State[Any]]) -> Step[P]:
        made: Step[P] = task(
            name=function.__name__,
            task_run_name=run_name,
            cache_policy=NO_CACHE,
            persist_result=False,
            **{"retries": 0, **options},
        )(function)
        return made

    return decorate


class _Result:
    """Holds a task's result. Prefect would search every item of a bare list or dataclass."""

    def __init__(self, value: object) -> None:
        self.value = value


def done(message: str, result: object = None) -> State[Any]:
    """Return a task's final state. Prefect's UI shows the message, and `result_of` the result."""
    return Completed(message=message, data=_Result(result))


def result_of(state: State[Any]) -> Any:
    """Return the result that a task passed to `done`, or raise the error that it failed with."""
    return state.result().value


def unsearched(value: R) -> R:
    """Mark a large argument, so that Prefect does not search each of its items for futures."""
    return cast(R, quote(value))
