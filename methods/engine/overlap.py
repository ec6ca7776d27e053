"""Finds rows that cover the same things, although their files label them at different levels."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NESTING, UNALLOCATED
from stocktake.contracts.parsing.meaning import levels

Test = Callable[[str, str], bool]


def _holds(outer: str, inner: str) -> bool:
    """Say whether a label equals or contains another. A blank label contains every label."""
    return levels(inner)[: len(levels(outer))] == levels(outer)


def overlapping_pairs(pairs: pd.DataFrame, *labels: str) -> pd.DataFrame:
    """Keep the rows of a merge whose left side overlaps the right side in every given label."""
    return _related(pairs, labels, _overlaps)


def overlaps(rows: pd.DataFrame, others: pd.DataFrame, same: list[str], *labels: str) -> pd.Series:
    """Say which rows overlap, in the given labels, one of the others that has the `same` values."""
    return _any_related(rows, others, same, labels, _overlaps)


def held_by(rows: pd.DataFrame, others: pd.DataFrame, same: list[str], *labels: str) -> pd.Series:
    """Say which rows lie wholly within one of the others that has the `same` values."""
    return _any_related(rows, others, same, labels, lambda own, other: _holds(other, own))


def _any_related(
    rows: pd.DataFrame, others: pd.DataFrame, same: list[str], labels: Sequence[str], test: Test
) -> pd.Series:
    columns = [*same, *labels]
    pairs = rows[columns].rename_axis("row").reset_index().merge(others[columns], on=same)
    return rows.index.to_series().isin(_related(pairs, labels, test)["row"])


def _related(pairs: pd.DataFrame, labels: Sequence[str], test: Test) -> pd.DataFrame:
    for label in labels:
        left, lefts = pd.factorize(pairs[f"{label}_x"])
        right, rights = pd.factorize(pairs[f"{label}_y"])
        kind, kinds = pd.factorize(left * len(rights) + right)
        found = [test(lefts[at // len(rights)], rights[at % len(rights)]) for at in kinds]
        pairs = pairs[np.array(found, dtype=bool)[kind]]
    return pairs


def _overlaps(own: str, other: str) -> bool:
    """An `unallocated` row is the remainder of a total, so it implies that all of it is covered."""
    above, _, last = other.rpartition(NESTING)
    return _holds(own, other) or _holds(above if last == UNALLOCATED else other, own)
