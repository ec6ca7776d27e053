"""The version of the code that made a warehouse. Another version rebuilds it."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGES = ("contracts", "readers", "methods", "warehouse", "quality", "analysis", "pipeline")


@cache
def code_version() -> str:
    """Return a hash of the code and tables that decide what a warehouse holds."""
    hashed = hashlib.sha256()
    for name in PACKAGES:
        for path in sorted((Path(__file__).parents[1] / name).rglob("*")):
            if path.suffix in (".py", ".sql", ".csv"):
                hashed.update(path.read_bytes())
    return hashed.hexdigest()[:16]
