"""The steps of a refresh as tasks."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast
from urllib.parse import urlsplit

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect.utilities.annotations import quote

from stocktake.contracts.errors import SourceDown
from stocktake.pipeline import steps
from stocktake.pipeline.update import Update
from stocktake.tasks import cluster
from stocktake.tasks.logs import progress
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.raw.intake import Collected
from stocktake.warehouse.staging.jobs import Job, Staged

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
    return isinstance(state.result(raise_on_failure=False), SourceDown)


def _validate(job: Job) -> Staged:
    return steps.validate(job, progress)


collect_inbox = step(steps.collect_inbox, "collect {name}")
collect_remote = step(
    steps.collect_remote,
    "fetch {name}",
    retries=len(RETRY_SECONDS),
    retry_delay_seconds=RETRY_SECONDS,
    retry_condition_fn=_is_down,
)
_register = step(steps.register)
validate = step(_validate, "validate {job.source}")
_store = step(steps.store, "store {staged.job.source}")
reconcile = step(steps.reconcile)
check = step(steps.check)
calculate = step(steps.calculate)
publish = step(steps.publish)


def register(update: Update, collected: list[Collected]) -> list[Delivery]:
    return _register(update, whole(collected))


def store(update: Update, staged: Staged) -> None:
    _store(update, whole(staged))


def validate_all(update: Update, jobs: list[Job]) -> list[Staged]:
    address = update.settings.dask
    if not (jobs and address):
        return [validate(whole(job)) for job in jobs]
    # Workers on other machines cannot report to a Prefect server on this one's loopback.
    is_out_of_reach = _is_local(get_current_settings().api.url) and not _is_local(address)
    with cluster.mapping(address, progress, shared=update.folder.scratch) as spread:
        return list(spread(steps.validate if is_out_of_reach else validate, jobs))


def _is_local(address: str | None) -> bool:
    return urlsplit(address or "").hostname in (None, "127.0.0.1", "localhost", "::1")
