"""Finds rows that cover the same things, although their files label them at different levels."""

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NESTING, UNALLOCATED
from stocktake.contracts.parsing.meaning import levels


def _holds(outer: str, inner: str) -> bool:
    """Say whether a label equals or contains another. A blank label contains every label."""
    return levels(inner)[: len(levels(outer))] == levels(outer)


def overlapping_pairs(pairs: pd.DataFrame, *labels: str) -> pd.DataFrame:
    """Keep the rows of a merge whose left side overlaps the right side in every given label."""
    for label in labels:
        left, lefts = pd.factorize(pairs[f"{label}_x"])
        right, rights = pd.factorize(pairs[f"{label}_y"])
        kind, kinds = pd.factorize(left * len(rights) + right)
        found = [_overlaps(lefts[at // len(rights)], rights[at % len(rights)]) for at in kinds]
        pairs = pairs[np.array(found, dtype=bool)[kind]]
    return pairs


def _overlaps(own: str, other: str) -> bool:
    """An `unallocated` row is the remainder of a total, so it implies that all of it is covered."""
    above, _, last = other.rpartition(NESTING)
    return _holds(own, other) or _holds(above if last == UNALLOCATED else other, own)
