"""What tests share."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("STOCKTAKE_REFERENCE", Path(__file__).parents[2] / "shared"))


def need(present, reason):
    """Skip a test whose need is absent, except in CI, where nothing may skip."""
    if not present:
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)


def reference(name):
    """Return a path in the reference material, which is not distributed with the project."""
    path = SHARED / name
    need(path.exists(), f"needs the reference material: {name}")
    return path
