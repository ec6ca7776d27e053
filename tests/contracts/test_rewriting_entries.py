"""Changing `[[filling]]` tables keeps the comments around them."""

import tomllib

import pytest

from stocktake.contracts.config.rewriting import rewritten

TEXT = """country = "NA"

# No census before 1995.
[[filling]]
feed = "livestock"
technique = "none"

# The survey stopped.
[[filling]]
feed = "eggs"
technique = "none"

# The ministry's file.
[sources.farms]
feed = "eggs"
"""
FIRST, SECOND = tomllib.loads(TEXT)["filling"]
THIRD = {"feed": "crops", "technique": "overlap", "driver": {"1990": 4.5}}


@pytest.mark.parametrize(
    "entries",
    [[], [FIRST], [SECOND], [SECOND, FIRST], [FIRST, THIRD], [THIRD, FIRST, SECOND, THIRD]],
)
def test_entries_are_added_changed_moved_and_removed(entries):
    after = {n: v for n, v in (tomllib.loads(TEXT) | {"filling": entries}).items() if v}

    changed = rewritten(TEXT, after)

    assert tomllib.loads(changed) == after and changed.count("[[filling]]") == len(entries)
    assert changed.count("#") == 3
