"""The tasks of the flows `verify` and `backup`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from prefect import State
from prefect.artifacts import create_table_artifact

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import counted
from stocktake.tasks.logs import progress
from stocktake.tasks.step import done, step
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.maintenance.backup import backup, left_out

if TYPE_CHECKING:
    from stocktake.analysis.verify import Verdict

LISTED_FILES = 5
LISTED_MISMATCHES = 100


@step("find snapshots")
def find_snapshots(folder: Folder) -> State[Any]:
    """Count manifests as well as events, so that a lost event log is not taken for an empty one."""
    logged = {event.body["snapshot"] for event in History.read(folder).of("snapshot")}
    count = max(len(logged), len(list(folder.snapshots.glob("*.json"))))
    return done(f"{counted(count, 'snapshot')} found.", count)


@step("verify the latest snapshot")
def verify_latest(folder: Folder) -> State[Any]:
    """Check the stored files and recompute the snapshot. Fail unless it comes out the same."""
    from stocktake.analysis.verify import verify

    verdict = verify(folder, progress=progress)
    if not verdict.is_confirmed:
        _list_mismatches(verdict)
        found = verdict.faults[:LISTED_FILES] or [
            f"Figures that differ: {len(verdict.mismatches):,}."
        ]
        details = "Run `stocktake verify` for the full list."
        raise StocktakeError(" ".join([*found, *verdict.notes, details]))
    return done(
        f"Snapshot {verdict.snapshot} is confirmed: {counted(verdict.figures, 'figure')} "
        f"recomputed from {counted(verdict.originals, 'original')} and "
        f"{counted(verdict.decisions, 'decision')}."
    )


def _list_mismatches(verdict: "Verdict") -> None:
    if rows := [vars(mismatch) for mismatch in verdict.mismatches[:LISTED_MISMATCHES]]:
        create_table_artifact(rows, description=f"Figures that differ in {verdict.snapshot}")


@step("write the backup")
def write_backup(folder: Folder, target: Path) -> State[Any]:
    backup(folder, target, progress)
    wrote = f"Wrote {target} ({target.stat().st_size / 1e6:,.1f} MB)."
    return done(" ".join([wrote, *left_out(folder, target)]))


@step("delete old backups")
def delete_old_backups(backups: Path, keep: int) -> State[Any]:
    """Keep the newest dated backups in a folder. Files with other names are left alone."""
    found = sorted(backups.glob("stocktake-????-??-??.zip"))
    for old in found[:-keep]:
        old.unlink(missing_ok=True)
    return done(f"{counted(len(found[-keep:]), 'backup')} kept, {len(found[:-keep]):,} deleted.")
