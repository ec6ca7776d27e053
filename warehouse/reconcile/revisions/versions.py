"""What the rules for revisions compare: one delivery's figure for one key and period."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from stocktake.contracts.figures import Period
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.states import RECOMPUTED, State, sql_list

# Held for something in the row or its own file.
FAULTY = sql_list(State.INVALID, State.FLAGGED, State.REPEAT)
# Held by the rules for revisions, although the row itself is valid.
HELD_REVISION = sql_list(State.CONFLICT, State.OTHER_PART, State.WAITING, State.RESTATED)
# In force as far as revisions go. Totals and overlaps are worked out again afterwards.
CURRENT = f"(state IS NULL OR state IN {RECOMPUTED})"
USABLE = f"({CURRENT} OR state IN {HELD_REVISION})"
# From a file, or a steward's correction of such a figure, and not calculated from others.
DELIVERED = "(derived IS NULL OR derived = 'correction')"

# A key, and the lineage of a file whose sales a steward added to that key's, or else "".
Slot = tuple[int, str]


class Change(StrEnum):
    """How a delivery restates a period. The first eight are about its own figures."""

    RELABELLED = "relabelled"  # A label appears while another vanishes.
    RECOUNTED = "recounted"  # The same, between two counts of a stock in one year.
    MERGED = "merged"  # A figure grows by the amount of another that vanishes.
    REDATED = "redated"  # It has the amount of an earlier figure of another period, which it lacks.
    BLANK = "blank"  # No number, where there was one.
    OTHER_SALES = "other_sales"  # Not the sales that another file gave for that day, or not surely.
    BESIDE_ADDED = "beside_added"  # A day's sales, to which another file's were added.
    RETURNED = "returned"  # A figure of an earlier version, which was revised since.
    LACKING = "lacking"  # An earlier figure that it lacks, and that stays in force.
    MOVED = "moved"  # An earlier figure that it withdraws from a period where it has no rows.
    DROPPED = "dropped"  # An earlier figure that it withdraws from a period where it has rows.
    CARRIED = "carried"  # A steward's correction of a valid label applies to it: review/marks.py.


class Origin(NamedTuple):
    """The earlier figure that a new one bears on."""

    delivery: int
    spelling: int
    period: Period
    label: str = ""  # The label in which the two differ, if there is just one.


@dataclass(slots=True, eq=False)
class KeyVersion:
    """One delivery's rows for one spelling of a key, in one period."""

    delivery: Delivery
    key: int
    spelling: int
    wording: int  # The same for spellings that differ only in a name, such as the region's.
    amount: Decimal | None  # The sum of its usable rows.
    measure: str | None  # The measure of `amount`.
    rows: int
    is_total: bool
    is_nil: bool  # It has a notation key which says that there is nothing to count.
    usable: bool  # At least one row has no fault of its own, and was not rejected.
    faulty: bool  # At least one row is held as invalid, flagged or repeated.
    admitted: bool  # A steward accepted it as a new part of its key.
    state: State | None = None  # The state of its usable rows: None while they are in force.
    cause: int | None = None  # The delivery that ended it, or counts while it is held.
    is_added: bool = False  # A steward said that it adds to another file's sales of its day.
    held_for: tuple[Change, Origin] | None = None  # Why it is held, if it would count twice.
    replaced: "KeyVersion | None" = None  # The version that it replaced, if that was in this run.
    changed: bool = False  # Whether its state has to be stored again.

    @property
    def slot(self) -> Slot:
        """Return what a later version must share with it to revise it."""
        return self.key, self.delivery.lineage if self.is_added else ""

    @property
    def in_force(self) -> bool:
        return self.usable and self.state is None

    @property
    def counts(self) -> bool:
        """Tell whether it adds anything to a sum."""
        return self.in_force and bool(self.amount)

    @property
    def is_live(self) -> bool:
        """Tell whether any of its rows is in force or held."""
        return self.faulty or (self.usable and self.state != State.SAME)

    def set_state(self, state: State | None, cause: int | None = None) -> None:
        self.state, self.cause, self.changed = state, cause, True

    def end(self, state: State, cause: int) -> None:
        """Take it out of force for good. If it was held, and so never counted, it is closed."""
        self.set_state(state if self.in_force else State.CLOSED, cause)
        self.usable = self.faulty = False
