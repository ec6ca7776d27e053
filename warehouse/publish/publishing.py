"""Replacing the warehouse atomically, so that no reader blocks it or sees half an update.

Stocktake itself reads only `store/current.duckdb`. `warehouse.duckdb` is a copy for analysts, who
may leave it open or write to it.
"""

import json
import time
from pathlib import Path

from stocktake.warehouse.folder import Folder, replace_atomically
from stocktake.warehouse.publish import rescue
from stocktake.warehouse.publish.checksums import checksum, ours, record

SECONDS_FOR_OUR_READERS = 60.0
SECONDS_FOR_ANALYSTS = 2.0

STILL_OPEN = (
    "warehouse.duckdb is open in another program, so it still has the earlier figures. "
    "`stocktake sql` and the desk have the new ones. Close it, and refresh again."
)


def start_draft(folder: Folder) -> Path:
    """Return the path for the next warehouse, with a copy of the current one if that is intact."""
    draft = folder.scratch / "draft.duckdb"
    if checksum(folder.current, copy_to=draft) not in ours(folder):
        draft.unlink(missing_ok=True)
    return draft


def publish(folder: Folder, draft: Path) -> list[str]:
    """Make a closed draft the current warehouse and the analysts' copy. Return notes for users."""
    for_analysts = folder.scratch / "published.duckdb"
    new = checksum(draft, copy_to=for_analysts)
    folder.write(record(folder), json.dumps([*ours(folder), new]).encode())
    _replace(draft, folder.current, SECONDS_FOR_OUR_READERS)
    notes = rescue.set_aside(folder)
    try:
        _replace(for_analysts, folder.published, SECONDS_FOR_ANALYSTS)
    except PermissionError:
        if not rescue.OPEN_FILES_ARE_LOCKED:
            raise
        return [*notes, STILL_OPEN]
    folder.write(record(folder), json.dumps([new]).encode())
    return notes


def _replace(draft: Path, path: Path, seconds: float) -> None:
    """Replace a file atomically. On Windows an open file blocks this, so retry for some seconds."""
    deadline = time.monotonic() + (seconds if rescue.OPEN_FILES_ARE_LOCKED else 0)
    while True:
        try:
            return replace_atomically(draft, path)
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.1)
