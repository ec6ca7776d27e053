"""Bringing together the rows that share a cause."""

from collections.abc import Iterator

import pandas as pd

FEWEST = 2


def by_cause(
    judged: pd.DataFrame, failed: pd.Series, groupings: list[list[str]], share: float
) -> Iterator[pd.DataFrame]:
    """Yield the failed rows in groups: by the first grouping of which `share` fails, else alone."""
    left = failed.copy()
    for names in groupings:
        if not left.any():
            return
        groups = left.groupby([judged[name] for name in names], dropna=False)
        together = left & (groups.transform("sum") >= FEWEST) & (groups.transform("mean") >= share)
        yield from (rows for _, rows in judged[together].groupby(names, dropna=False))
        left &= ~together
    yield from (judged.loc[[index]] for index in judged.index[left])
