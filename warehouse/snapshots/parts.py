"""The tables of snapshots. Each is a file named by its content, so snapshots share equal tables.

Such a file is called a part. It is compressed JSON, so it can be read without Stocktake.
"""

import hashlib
import json
import lzma
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Folder

Row = dict[str, Any]


def path_of(folder: Folder, digest: str) -> Path:
    return folder.snapshots / "parts" / f"{digest}.json.xz"


def write_part(folder: Folder, rows: Sequence[Row]) -> str:
    """Store rows, unless they already are, and return their digest."""
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    content = json.dumps(columns, separators=(",", ":"), allow_nan=False).encode()
    digest = hashlib.sha256(content).hexdigest()
    if not path_of(folder, digest).exists():
        folder.write(path_of(folder, digest), lzma.compress(content, preset=1))
    return digest


def read_part(folder: Folder, digest: str) -> list[Row]:
    """Return a part's rows, after checking its content against the hash in its name."""
    path = path_of(folder, digest)
    try:
        unpacker = lzma.LZMADecompressor()
        content = unpacker.decompress(path.read_bytes())
    except FileNotFoundError:
        raise StocktakeError(f"{path} is lost. Restore it from a backup.") from None
    except lzma.LZMAError:
        content = b""
    if hashlib.sha256(content).hexdigest() != digest or unpacker.unused_data or not unpacker.eof:
        raise StocktakeError(f"{path} was altered or damaged. Restore it from a backup.")
    columns = json.loads(content)
    return [
        dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
    ]
