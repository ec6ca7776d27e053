"""Saving what analysts wrote to `warehouse.duckdb`, before a refresh replaces it.

A changed file is kept in `set-aside/`. One that is still open for writing may change later, since a
connection keeps writing to the file that it opened even after that is replaced. So it gets a hard
link in `store/left-open/`, where later refreshes check it for changes.
"""

import os
import shutil
import sys
from datetime import UTC, datetime
from pathlib import Path

from stocktake.warehouse.folder import Folder, replace_atomically
from stocktake.warehouse.publish import checksums

# On Windows an open file cannot be replaced, and one that is open for writing cannot be read.
OPEN_FILES_ARE_LOCKED = os.name == "nt"


def log_of(database: Path) -> Path:
    """Return the path of a database's write-ahead log.

    DuckDB replays that log onto whichever file has the database's name, so it must move too.
    """
    return database.with_name(f"{database.name}.wal")


def aside_folder(folder: Folder) -> Path:
    return folder.root / "set-aside"


def set_aside(folder: Folder) -> list[str]:
    """Save each warehouse file that was written to, with its log. Return notes saying where.

    It is safe to repeat, even after being killed part way: no file is saved twice.
    """
    try:
        kept = _rescue(folder)
    except PermissionError:
        if not OPEN_FILES_ARE_LOCKED:
            raise
        return []  # A locked file cannot be replaced either, so nothing is lost.
    return [
        "warehouse.duckdb had been written to or damaged, and is replaced. The old one, with any "
        f"tables that were made in it, is kept as {path.relative_to(folder.root).as_posix()}."
        for path in dict.fromkeys(kept)
    ]


def _rescue(folder: Folder) -> list[Path]:
    published, log = folder.published, log_of(folder.published)
    is_open, watched = _is_open_for_writing(published), _watched(folder)
    kept = []
    if log.exists():
        # If nobody has this file open, the log comes from a connection to a replaced file.
        kept.append(_keep(folder, watched[-1] if watched and not is_open else published))
        log.replace(log_of(kept[-1]))
    for path in watched:
        was_closed = not _is_open_for_writing(path)
        if _is_changed(folder, path) and not _other_name(path, aside_folder(folder)):
            kept.append(_keep(folder, path))
        if was_closed:
            path.unlink()
    if _is_changed(folder, published):
        kept.append(_keep(folder, published))
    if is_open:
        _watch(folder)
    return kept


def _is_open_for_writing(path: Path) -> bool:
    if sys.platform == "win32":  # An open file is never replaced there.
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _left_open(folder: Folder) -> Path:
    return folder.store / "left-open"


def _watched(folder: Folder) -> list[Path]:
    """Return the files that were open for writing when they were replaced, oldest first."""
    return sorted(_left_open(folder).glob("*.duckdb"))


def _watch(folder: Folder) -> None:
    if not _other_name(folder.published, _left_open(folder)):
        _left_open(folder).mkdir(exist_ok=True)
        name = f"{_stamp()}.{checksums.checksum(folder.published)}.duckdb"
        _link(folder, folder.published, _left_open(folder) / name)


def _is_changed(folder: Folder, path: Path) -> bool:
    if path == folder.published:
        return checksums.checksum(path) not in ("", *checksums.ours(folder))
    return checksums.checksum(path) != path.name.split(".")[1]


def _keep(folder: Folder, path: Path) -> Path:
    aside = aside_folder(folder) / f"warehouse-{_stamp()}.duckdb"
    aside.parent.mkdir(exist_ok=True)
    if not path.exists():  # Only its log is left.
        return aside
    if earlier := _other_name(path, aside.parent):
        return earlier
    _link(folder, path, aside)
    return aside


def _other_name(path: Path, among: Path) -> Path | None:
    """Return a hard link to this file in the folder `among`, if there is one."""
    return next((each for each in among.glob("*.duckdb") if each.samefile(path)), None)


def _link(folder: Folder, path: Path, name: Path) -> None:
    try:
        os.link(path, name)
    except OSError:  # Some drives have no hard links.
        replace_atomically(Path(shutil.copyfile(path, folder.scratch / name.name)), name)


def _stamp() -> str:
    return datetime.now(UTC).strftime("%Y%m%d-%H%M%S-%f")
