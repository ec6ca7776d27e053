"""The steps of a refresh as tasks."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from stocktake.analysis import steps
from stocktake.contracts.errors import SourceDown
from stocktake.tasks.logs import progress
from stocktake.warehouse.jobs import Job, Staged
from stocktake.warehouse.update import Update

RETRY_SECONDS = [1.0, 5.0]

P = ParamSpec("P")
R = TypeVar("R")


def step(function: Callable[P, R], run_name: str | None = None, **options: Any) -> Task[P, R]:
    """Make a task that is never cached and stores no result, whatever the server's defaults."""
    made: Task[P, R] = task(
        task_run_name=run_name or function.__name__.lstrip("_"),
        name=function.__name__.lstrip("_"),
        cache_policy=NO_CACHE,
        persist_result=False,
        **{"retries": 0, **options},
    )(function)
    return made


def whole(argument: R) -> R:
    """Mark a large argument, or Prefect searches every item of it for futures."""
    return cast(R, quote(argument))


def _is_down(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, SourceDown)


def _validate(job: Job) -> Staged:
    return steps.validate(job, progress)


def _store(update: Update, staged: list[Staged]) -> None:
    update.store(staged)


collect_inbox = step(steps.collect_inbox, "collect {name}")
collect_remote = step(
    steps.collect_remote,
    "fetch {name}",
    retries=len(RETRY_SECONDS),
    retry_delay_seconds=RETRY_SECONDS,
    retry_condition_fn=_is_down,
)
register = step(steps.register)
validate = step(_validate, "validate {job.source}")
store = step(_store)
check = step(steps.check)
calculate = step(steps.calculate)
publish = step(steps.publish)
