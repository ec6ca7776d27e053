"""The jobs that prove and protect the store."""

from datetime import UTC, datetime
from pathlib import Path

from prefect import flow

from stocktake.tasks.logs import progress
from stocktake.tasks.notifying import of_failed_run
from stocktake.warehouse import backup as backups_of
from stocktake.warehouse.folder import Folder

BACKUPS_KEPT = 8


@flow(
    name="stocktake-backup",
    persist_result=False,
    on_failure=[of_failed_run],
    on_crashed=[of_failed_run],
)
def backup(workspace: Path, backups: Path) -> Path:
    """Write today's backup in a folder, and keep the eight newest there."""
    target = backups / f"stocktake-{datetime.now(UTC):%Y-%m-%d}.zip"
    backups_of.backup(Folder.open(workspace), target, progress)
    for old in sorted(backups.glob("stocktake-????-??-??.zip"))[:-BACKUPS_KEPT]:
        old.unlink(missing_ok=True)
    progress(f"Wrote {target}")
    return target
