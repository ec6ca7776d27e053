"""The shapes that a figure takes between a reader and the store.

A reader yields *cells*: a pandas frame with one row per figure, at most `BATCH_ROWS` long.

| Column | Type | Holds |
|---|---|---|
| `sheet` | category | the sheet's name; "" in a file without sheets |
| `row`, `column` | int32 | where the value stands, from 1 |
| `period` | category | as written; a day in ISO form where the reader settled its order |
| the feed's labels | category | as written; "" if blank; a nested one as its path, by `NESTING` |
| `field` | category | one of `Feed.fields` |
| `unit` | category | as written, with its scale ("1000 head"); "" for the field's own unit |
| `value` | float64 | the number as written, before any unit; NaN if there is none |
| `notation` | category | why there is no number ("C", "NE", "NO,IE"); else "" |
| `text` | category | the cell as written where it is no plain number; else "" |
| `problem` | category | the rule that the reader found broken; else "" |

A label for which the file has no column at all is left out of the frame: such a figure is about
all regions, say, whereas a blank cell may only be a region that was not stated.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

BATCH_ROWS = 500_000
NESTING = " > "
UNALLOCATED = "unallocated"
NOTHING_THERE = frozenset({"NO", "NA", "IE"})  # Notation keys that leave no gap in a sum.
SKIP = "skip"  # What a label is mapped to when its rows are none of the inventory's business.

LabelMaps = dict[str, dict[str, str | dict[str, str]]]


class Period(NamedTuple):
    """A run of days, both ends included."""

    start: date
    end: date


@dataclass(frozen=True)
class RowFault:
    """Why a contract holds a figure."""

    rule: str
    field: str  # "period", "unit", a label or one of `Feed.fields`.
    value: str | None  # None when the figure's own value is at fault; `cause` then has "{value}".
    cause: str
    fix: str
    nearest: tuple[str, ...] = ()
    acceptable: bool = False  # Whether a steward may let the figure in as it is.


@dataclass(frozen=True)
class Series:
    """One set of labels, field and unit as written, and what they mean."""

    written: dict[str, str]  # Only the labels that the file has.
    field: str
    unit: str
    labels: dict[str, str]  # Every label, mapped; "" where blank, a total or unknown.
    measure: str | None  # None where the unit is refused.
    factor: float  # From the unit as written to the measure's.
    # Per keyed label that refines no other, the way down to this figure, compared by prefix:
    # () for all, ("cattle",), ("cattle", "cows", "dairy_cattle"), ("north", "oshana").
    paths: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    totals: frozenset[str] = frozenset()  # The labels that say in words that they are a total.
    of_which: bool = False  # A part that does not claim to make up its total with its siblings.
    only_check: bool = False  # A total over different species or products.
    rest: str = ""  # The item that is left of this one beside its parts: other_cattle.
    skip: str = ""  # The reason, where its figures are none of the inventory's business.


@dataclass(frozen=True)
class Checked:
    """A batch of cells after its contract.

    `figures` has the cells' rows in their order, with `sheet`, `row`, `column`, `notation` and
    `text` as they were, `value` in the measure's unit (as written where the unit is refused), and
    int32 positions in the three lists: `period`, `series`, and `fault`, which is -1 if none.
    """

    figures: pd.DataFrame
    periods: list[Period | str]  # The text as written where it was refused.
    series: list[Series]
    faults: list[RowFault]
