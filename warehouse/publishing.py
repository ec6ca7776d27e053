"""Replacing the warehouse in one step, so that no reader blocks it or sees half of it.

Stocktake reads `store/current.duckdb` alone. `warehouse.duckdb` is a copy for analysts, who may
leave it open, or write to it.
"""

import json
import os
import shutil
import zlib
from datetime import UTC, datetime
from pathlib import Path

from stocktake.warehouse.archive import CHUNK_BYTES
from stocktake.warehouse.folder import Folder, settle


def checksum(path: Path, copy_to: Path | None = None) -> str:
    """Return a quick checksum of a file, copying it meanwhile if asked. Empty if there is none."""
    crc = size = 0
    try:
        source = path.open("rb")
    except FileNotFoundError:
        return ""
    with source, (copy_to or Path(os.devnull)).open("wb") as copy:
        while chunk := source.read(CHUNK_BYTES):
            crc, size = zlib.crc32(chunk, crc), size + len(chunk)
            copy.write(chunk)
    return f"{size}-{crc:08x}"


def ours(folder: Folder) -> list[str]:
    """Return the checksums of the warehouses that were last published."""
    try:
        return list(json.loads((folder.store / "published.json").read_bytes()))
    except (OSError, ValueError):
        return []


def write_ahead_log(folder: Folder) -> Path:
    return folder.published.with_name(f"{folder.published.name}.wal")


def start_draft(folder: Folder) -> Path:
    """Return the path of the next warehouse: a copy of the current one, if that is whole."""
    draft = folder.scratch / "draft.duckdb"
    if checksum(folder.current, copy_to=draft) not in ours(folder):
        draft.unlink(missing_ok=True)
    return draft


def set_aside(folder: Folder) -> Path | None:
    """Rescue a published file that was written to, and return where it now is.

    Its log must go in any case, or DuckDB would replay it onto the next file.
    """
    log = write_ahead_log(folder)
    if not log.exists() and checksum(folder.published) in ("", *ours(folder)):
        return None
    stamp = datetime.now(UTC).strftime("%Y%m%d-%H%M%S-%f")
    aside = folder.root / "set-aside" / f"warehouse-{stamp}.duckdb"
    aside.parent.mkdir(exist_ok=True)
    if folder.published.exists():
        try:  # A link keeps what a connection that is still open goes on to write.
            os.link(folder.published, aside)
        except OSError:
            shutil.copyfile(folder.published, aside)
    if log.exists():
        log.replace(aside.with_name(f"{aside.name}.wal"))
    return aside


def publish(folder: Folder, draft: Path) -> None:
    """Make a closed draft the current warehouse, and the analysts'."""
    copy = folder.scratch / "published.duckdb"
    new = checksum(draft, copy_to=copy)
    record = folder.store / "published.json"
    folder.write(record, json.dumps([*ours(folder), new]).encode())
    settle(draft, folder.current)
    settle(copy, folder.published)
    folder.write(record, json.dumps([new]).encode())
