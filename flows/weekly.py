"""The jobs that prove and protect the store."""

from datetime import UTC, datetime
from pathlib import Path

from stocktake.contracts.errors import StocktakeError
from stocktake.flows.watched import watched_flow
from stocktake.tasks.logs import progress
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.maintenance.backup import backup as write_backup

BACKUPS_KEPT = 8


@watched_flow
def verify(workspace: Path) -> None:
    """Recompute the latest snapshot from the originals, and fail unless it is the same."""
    from stocktake.analysis.verify import verify as recompute

    folder = Folder.open(workspace)
    if not (History.read(folder).of("snapshot") or any(folder.snapshots.glob("*.json"))):
        progress("There is nothing to verify yet.")
        return
    verdict = recompute(folder, progress=progress)
    if not verdict.is_confirmed:
        found = verdict.faults[:5] or [f"Figures that differ: {len(verdict.mismatches):,}."]
        raise StocktakeError(" ".join([*found, *verdict.notes, "`stocktake verify` tells all."]))
    progress(f"Snapshot {verdict.snapshot} is confirmed.")


@watched_flow
def backup(workspace: Path, backups: Path) -> Path:
    """Write today's backup in a folder, and keep the eight newest there."""
    target = backups / f"stocktake-{datetime.now(UTC):%Y-%m-%d}.zip"
    write_backup(Folder.open(workspace), target, progress)
    for old in sorted(backups.glob("stocktake-????-??-??.zip"))[:-BACKUPS_KEPT]:
        old.unlink(missing_ok=True)
    progress(f"Wrote {target}")
    return target
