"""The tables of snapshots. Each is a file named by a hash, so snapshots share equal tables.

Such a file is called a part, and can be read without Stocktake. Activity and emissions are Parquet,
under a name that ends in `.parquet`. Parameters and pins are compressed JSON, as all parts of
release 0.1.0 are.
"""

import hashlib
import json
import lzma
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Folder

Row = dict[str, Any]
PARQUET = ".parquet"


def path_of(folder: Folder, name: str) -> Path:
    return folder.snapshots / "parts" / (name if name.endswith(PARQUET) else f"{name}.json.xz")


def write_part(folder: Folder, columns: Mapping[str, list[Any]]) -> str:
    """Store a table as JSON, unless it already is, and return the part's name."""
    columns = columns if any(columns.values()) else {}
    content = json.dumps(columns, separators=(",", ":"), allow_nan=False).encode()
    digest = hashlib.sha256(content).hexdigest()
    if not path_of(folder, digest).exists():
        folder.write(path_of(folder, digest), lzma.compress(content, preset=1))
    return digest


def read_part(folder: Folder, name: str) -> list[Row]:
    """Return the rows of a part that is JSON."""
    columns = json.loads(checked(folder, name))
    return [
        dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
    ]


def checked(folder: Folder, name: str) -> bytes:
    """Return a part's content, after checking it against the hash in its name."""
    path = path_of(folder, name)
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise StocktakeError(f"{path} is lost. Restore it from a backup.") from None
    if not name.endswith(PARQUET):
        content = _unpacked(content)
    if hashlib.sha256(content).hexdigest() != name.removesuffix(PARQUET):
        raise StocktakeError(f"{path} was altered or damaged. Restore it from a backup.")
    return content


def _unpacked(packed: bytes) -> bytes:
    unpacker = lzma.LZMADecompressor()
    try:
        content = unpacker.decompress(packed)
    except lzma.LZMAError:
        return b""
    return content if unpacker.eof and not unpacker.unused_data else b""
