"""The version of the code that made a warehouse. Another version rebuilds it."""

import hashlib
from functools import cache
from pathlib import Path

from stocktake.contracts.sectors import plug_ins, sectors

PACKAGES = ("contracts", "readers", "methods", "warehouse", "quality", "analysis", "pipeline")


@cache
def code_version() -> str:
    """Return a hash of the code and tables that decide what a warehouse holds."""
    hashed = hashlib.sha256(repr(plug_ins()).encode())
    folders = [Path(__file__).parents[1] / name for name in PACKAGES]
    for folder in (*folders, *(each.folder for each in sectors() if each.distribution)):
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".sql", ".csv", ".toml"):
                hashed.update(path.read_bytes())
    return hashed.hexdigest()[:16]
