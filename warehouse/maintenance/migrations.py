"""Bringing a store of an older format up to this one, after a backup.

The event log, the originals, the kept readings and the snapshots have a format. The warehouse has
none: it is rebuilt from them whenever the code changes.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse import folder as folders
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.maintenance.backup import backup


def _from_format_1(folder: Folder, progress: Progress) -> None:
    from stocktake.warehouse.maintenance.format_1 import keep_figures

    keep_figures(folder, progress)


# From each format to the next. A kill may cut a step short, so it must be safe to run again.
STEPS: dict[int, Callable[[Folder, Progress], None]] = {1: _from_format_1}


@contextmanager
def writing(folder: Folder, progress: Progress = quiet) -> Iterator[History]:
    """Take the lock, bring the store up to today's format, and give its history to add to."""
    with folder.locked(progress):
        if folder.format < folders.FORMAT:
            _migrate(folder, folders.FORMAT, progress)
        yield History.read(folder)


def _migrate(folder: Folder, to: int, progress: Progress) -> None:
    """Take the steps that a store lacks. The caller holds the lock."""
    formats = range(folder.format, to)
    if not all(each in STEPS for each in formats):
        raise StocktakeError(
            f"{folder.store} has format {folder.format}, which this Stocktake cannot bring up to "
            f"format {to}. Nothing was changed. Restore the workspace from a backup."
        )
    saved = folder.root / "backups" / f"format-{folder.format}.zip"
    if not saved.exists():  # If it does, it is from before a step that was cut short.
        backup(folder, saved, progress)
    progress(f"Bringing the store from format {folder.format} to {to}. Its backup is {saved}.")
    for each in formats:
        STEPS[each](folder, progress)
        folder.write(folder.store / "format", f"{each + 1}\n".encode())
