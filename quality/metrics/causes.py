"""Grouping failed rows that probably share a cause, so that they become one item."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

FEWEST = 2  # Failed rows in a group.


def by_cause(
    checked: pd.DataFrame, failed: pd.Series, groupings: list[list[str]], share: float
) -> Iterator[pd.DataFrame]:
    """Yield the failed rows in groups.

    Each grouping is a list of columns, and they are tried in order. Failed rows form a group if
    they are at least `share` of the rows with the same values. Any left over are yielded singly.
    """
    left = failed.copy()
    for names in groupings:
        if not left.any():
            return
        groups = left.groupby([checked[name] for name in names], dropna=False)
        together = left & (groups.transform("sum") >= FEWEST) & (groups.transform("mean") >= share)
        yield from (rows for _, rows in checked[together].groupby(names, dropna=False))
        left &= ~together
    yield from (checked.loc[[index]] for index in checked.index[left])
