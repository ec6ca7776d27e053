"""Grouping failed rows that probably share a cause, so that they become one item."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

FEWEST = 2  # Failed rows in a group.


def by_cause(
    checked: pd.DataFrame, failed: pd.Series, groupings: list[list[str]], share: float
) -> Iterator[list[int]]:
    """Yield the indices of the failed rows, in groups.

    Each grouping is a list of columns, and they are tried in order. Failed rows form a group if
    they are at least `share` of the rows with the same values. Any left over are yielded singly.
    """
    import numpy as np

    from stocktake.quality.metrics.timelines import group_numbers

    left = np.flatnonzero(failed)
    for names in groupings:
        if len(left) < FEWEST:
            break
        numbers = group_numbers(*(checked[name] for name in names))
        own = numbers[left]
        failing, members = np.bincount(own)[own], np.bincount(numbers)[own]
        together = (failing >= FEWEST) & (failing / members >= share)
        groups = checked.index[left[together]].to_series().groupby(own[together])
        yield from (group.tolist() for _, group in groups)
        left = left[~together]
    yield from ([index] for index in checked.index[left].tolist())
