"""The forms that a figure takes between a reader and the store.

A reader yields *cells*: a pandas frame with one row per figure, at most `BATCH_ROWS` long.

| Column | Type | Holds |
|---|---|---|
| `sheet` | category | the sheet's name; "" in a file without sheets |
| `row`, `column` | int32 | the value's position, counted from 1 |
| `period` | category | as written; in ISO form if the reader chose between day and month first |
| the feed's labels | category | as written; "" if blank; nested levels joined by `NESTING` |
| `field` | category | one of `Feed.fields` |
| `unit` | category | as written, with its scale ("1000 head"); "" for the field's own unit |
| `value` | float64 | the number as written, before any unit; NaN if there is none |
| `notation` | category | why there is no number ("C", "NE", "NO,IE"); else "" |
| `text` | category | the cell as written if it is not a plain number; else "" |
| `problem` | category | the rule that the reader found broken; else "" |

A label for which the file has no column at all is left out of the frame: such a figure is about
all regions, say, whereas a blank cell may only be a region that was not stated.
"""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

BATCH_ROWS = 500_000
NESTING = " > "
UNALLOCATED = "unallocated"
NOTHING_THERE = frozenset({"NO", "NA", "IE"})  # Notation keys that leave no gap in a sum.
SKIP = "skip"  # What a label is mapped to to leave its rows out of the inventory.
_to_json = json.JSONEncoder(sort_keys=True).encode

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
    acceptable: bool = False  # Whether a steward may accept the figure as it is.


@dataclass(frozen=True)
class Series:
    """One set of labels, field and unit as written, and what they mean."""

    written: dict[str, str]  # Only the labels that the file has.
    field: str
    unit: str
    labels: dict[str, str]  # Every label, mapped; "" where blank, a total or unknown.
    measure: str | None  # None where the unit is refused.
    factor: float  # From the unit as written to the measure's.
    # The label path of each keyed label that refines no other. A path contains those that start
    # with it: () for all, ("cattle",), ("cattle", "cows", "dairy_cattle"), ("north", "oshana").
    paths: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    totals: frozenset[str] = frozenset()  # The labels that say in words that they are a total.
    of_which: bool = False  # A part that, with its siblings, need not add up to their total.
    only_check: bool = False  # A total over different species or products, used only as a check.
    rest: str = ""  # The item for what remains after this one's parts, such as other_cattle.
    skip: str = ""  # Why its figures are left out of the inventory, if they are.
    # For figures that share their day with others, in a rate or a sample: "timed" if each has its
    # own time of day, and "untimed" for rates that don't. See warehouse/activity/meters.py.
    readings: str = ""
    # For a total over only some kinds, such as a balance's final consumption: those, by label.
    covers: dict[str, list[str]] = dataclasses.field(default_factory=dict)

    @cached_property
    def as_json(self) -> str:
        """Return the one text that it is stored as."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return _to_json(fields | {"totals": sorted(self.totals)})

    def leaves_out(self, other: Series) -> bool:
        """Tell whether another series is of a kind that this total does not cover."""
        return any(other.labels[name] not in ("", *kinds) for name, kinds in self.covers.items())


@dataclass(frozen=True)
class Checked:
    """A batch of cells after validation.

    `figures` has the cells' rows in their order, with `sheet`, `row`, `column`, `notation` and
    `text` as they were, `value` in the measure's unit (as written where the unit is refused), and
    int32 positions in the three lists: `period`, `series`, and `fault`, which is -1 if none.
    """

    figures: pd.DataFrame
    periods: list[Period | str]  # The text as written where it was refused.
    series: list[Series]
    faults: list[RowFault]


def leaves_no_gap(notation: str) -> bool:
    """Say whether all of a figure's notation keys, such as "NO,IE", say that nothing is there."""
    return {*notation.split(",")} <= NOTHING_THERE
