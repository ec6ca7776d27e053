"""The weekly flows: verifying the latest snapshot, and backing up the workspace."""

from datetime import UTC, datetime
from pathlib import Path

from stocktake.flows.watched import watched_flow
from stocktake.tasks.maintenance import (
    delete_old_backups,
    find_snapshots,
    verify_latest,
    write_backup,
)
from stocktake.tasks.step import result_of
from stocktake.warehouse.folder import Folder

BACKUPS_KEPT = 8


@watched_flow
def verify(workspace: Path) -> None:
    """Recompute the latest snapshot from the originals, and fail unless it is the same."""
    folder = Folder.open(workspace)
    found = find_snapshots(folder, return_state=True)
    if result_of(found):
        verify_latest(folder, wait_for=[found])


@watched_flow
def backup(workspace: Path, backups: Path) -> Path:
    """Write today's backup in a folder, and keep the eight newest there."""
    target = backups / f"stocktake-{datetime.now(UTC):%Y-%m-%d}.zip"
    written = write_backup(Folder.open(workspace), target, return_state=True)
    result_of(written)  # If the backup failed, this raises its error, and the old ones stay.
    delete_old_backups(backups, BACKUPS_KEPT, wait_for=[written])
    return target
