"""Checksums that show whether a warehouse file is still as Stocktake published it."""

import json
import zlib
from pathlib import Path

from stocktake.warehouse.folder import Folder
from stocktake.warehouse.raw.archive import CHUNK_BYTES, copy


def checksum(path: Path, copy_to: Path | None = None) -> str:
    """Return a file's size and CRC, or "" if it is missing. Optionally copy it while reading."""
    crc = size = 0

    def digest(chunk: bytes) -> None:
        nonlocal crc, size
        crc, size = zlib.crc32(chunk, crc), size + len(chunk)

    try:
        if copy_to:
            copy(path, copy_to, digest)
        else:
            with path.open("rb") as source:
                while chunk := source.read(CHUNK_BYTES):
                    digest(chunk)
    except FileNotFoundError:
        if path.exists():
            raise
        return ""
    return f"{size}-{crc:08x}"


def record(folder: Folder) -> Path:
    """Return the file that lists the published checksums."""
    return folder.store / "published.json"


def ours(folder: Folder) -> list[str]:
    """Return the checksums of the warehouses that were last published."""
    try:
        return list(json.loads(record(folder).read_bytes()))
    except (OSError, ValueError, TypeError):
        return []
