"""Registering a workspace's schedules on a Prefect server."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.config.operation import Schedule
from stocktake.contracts.errors import StocktakeError
from stocktake.deployments.local import plain_errors
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.maintenance.status import expect_runs

if TYPE_CHECKING:
    from prefect import Flow
    from prefect.deployments.runner import RunnerDeployment

WEEKLY_VERIFY = "0 4 * * 0"
WEEKLY_BACKUP = "0 5 * * 0"


def name_of(folder: Folder) -> str:
    """Return a name that tells two workspaces apart, even in folders of the same name."""
    words = re.sub(r"[^\w-]+", "-", folder.root.name).strip("-") or "workspace"
    return f"{words}-{hashlib.sha256(os.fsencode(folder.root)).hexdigest()[:6]}"


def deployment(
    flow: "Flow[..., Any]", folder: Folder, schedule: Schedule, **parameters: str
) -> "RunnerDeployment":
    """Describe a scheduled flow. Runners and workers import it from the installed package."""
    from prefect.deployments.runner import RunnerDeployment
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    described = RunnerDeployment.from_flow(
        flow,
        name=name_of(folder),
        schedule=Cron(schedule.cron, timezone=schedule.timezone),
        parameters={"workspace": str(folder.root), **parameters},
        tags=["stocktake"],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    # Use the flow's public name, which stays valid if the module that defines it is renamed.
    described.entrypoint = f"stocktake.flows.{flow.fn.__name__}"
    return described


def deploy(
    folders: Sequence[Folder], pool: str, backups: Path | None
) -> list[tuple[str, str, str, str]]:
    """Register or update each workspace's refresh, verify and backup, and list them."""
    schedules = {folder: load_settings(folder.settings).schedule for folder in folders}
    from stocktake import flows

    _require_pool(pool)
    rows = []
    for folder, nightly in schedules.items():
        kept = backups.expanduser().resolve() / name_of(folder) if backups else None
        jobs: list[tuple[Flow[..., Any], str, dict[str, str]]] = [
            (flows.refresh, nightly.cron, {}),
            (flows.verify, WEEKLY_VERIFY, {}),
            (flows.backup, WEEKLY_BACKUP, {"backups": str(kept or folder.root / "backups")}),
        ]
        for flow, cron, parameters in jobs:
            schedule = Schedule(cron=cron, timezone=nightly.timezone)
            described = deployment(flow, folder, schedule, **parameters)
            with plain_errors():
                described.apply(work_pool_name=pool)
            rows.append((described.full_name, cron, nightly.timezone, str(folder.root)))
        expect_runs(folder)
    return rows


def _require_pool(pool: str) -> None:
    from prefect import get_client
    from prefect.settings import get_current_settings

    if not get_current_settings().api.url:
        raise StocktakeError(
            "No Prefect server is named. Set PREFECT_API_URL to its address, such as "
            "http://prefect.example.org:4200/api. On one machine, `stocktake serve` needs none."
        )
    with plain_errors(), get_client(sync_client=True) as client:
        pools = [each.name for each in client.read_work_pools()]
    if pool not in pools:
        others = f"Name one of {', '.join(pools)} with --pool, or make" if pools else "Make"
        raise StocktakeError(
            f'The server has no work pool "{pool}". {others} it with '
            f"`prefect work-pool create {pool} --type process`."
        )
