"""What the methods need to know of each farmed species."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from stocktake.contracts.coded import Coded
from stocktake.contracts.figures import NESTING
from stocktake.contracts.text import read_rows


class Species(NamedTuple):
    parent: str
    category: str  # What follows "3.A." or "3.B." in its code.
    animal_group: str  # The animals whose manure the Guidelines treat as alike.
    enteric: str  # The notation key to use, if the Guidelines give it no enteric factor.
    flock: str  # For poultry: grown for "meat" in cycles, a "standing" flock, or "mixed".
    industry: str  # The birds whose meat or eggs its emissions are attributed to.


SPECIES = {
    row.pop("species"): Species(**row) for row in read_rows(Path(__file__).with_suffix(".csv"))
}
BIRDS = tuple(name for name, species in SPECIES.items() if species.flock)


def trait(items: pd.Series, name: str) -> pd.Series:
    """Return one column of the table for each item."""
    return _mapped(items, lambda item: getattr(SPECIES[item], name))


def lineage(item: str) -> list[str]:
    """Return a species and its ancestors, nearest first."""
    return [item, *lineage(SPECIES[item].parent)] if item else []


def parents(items: pd.Series) -> pd.Series:
    """Return the label path of each item's ancestors: "poultry > chickens" for broilers."""
    return _mapped(items, lambda item: NESTING.join(lineage(item)[:0:-1]))


def _mapped(items: pd.Series, find: Callable[[str], str]) -> pd.Series:
    found = Coded.of_series(items).map(lambda item: find(item) if item in SPECIES else "")
    return pd.Series(found.pandas(), items.index)
