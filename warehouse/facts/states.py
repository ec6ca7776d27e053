"""The states of a stored figure. A figure with no state is in force; a state says why one is not.

SQL that is built in Python takes the states from here. Those written out in `.sql` files are
checked against this enum by `tests/warehouse/test_states.py`.
"""

from enum import StrEnum
from typing import Literal, Self

CountsAs = Literal["accepted", "held", "skipped"]


class State(StrEnum):
    """The value of `state` in `store.facts`.

    `counts_as` is the column of the `deliveries` view that counts such a figure. `meaning` is its
    `outcome` in `figures_history`. Users' queries may match on either, so neither may be reworded.
    """

    counts_as: CountsAs
    meaning: str

    def __new__(cls, value: str, counts_as: CountsAs, meaning: str) -> Self:
        state = str.__new__(cls, value)
        state._value_, state.counts_as, state.meaning = value, counts_as, meaning
        return state

    # Set by the feed's contract, and by the checks against history.
    INVALID = "invalid", "held", "broke its contract"
    FLAGGED = "flagged", "held", "failed a check that is set to hold"
    SKIPPED = "skipped", "skipped", "is none of the inventory's business"

    # Set by a steward's decision: review/marks.py.
    REJECTED = "rejected", "skipped", "was rejected by a steward"
    CORRECTED = "corrected", "accepted", "was corrected by a steward"

    # Set by comparing the deliveries of one source: reconcile/revisions/.
    REPEAT = "repeat", "held", "repeats a key of its own file"
    SAME = "same", "skipped", "repeats an equal figure, which counts once"
    CONFLICT = "conflict", "held", "disagrees with a file found with it"
    OTHER_PART = "other_part", "held", "may revise a part or add one"
    WAITING = "waiting", "held", "revises a figure together with a held row"
    RESTATED = "restated", "held", "would double or lose an earlier figure"
    REPLACED = "replaced", "accepted", "was replaced by a later delivery"
    WITHDRAWN = "withdrawn", "accepted", "is no longer in its revised file"
    CLOSED = "closed", "skipped", "was held until a later delivery took its place"

    # Set by comparing totals with their parts, and sources with each other: reconcile/overlaps/.
    TOTAL = "total", "skipped", "is a total of figures that stand"
    DISPUTED = "disputed", "held", "overlaps other figures"
    OUTRANKED = "outranked", "skipped", "overlaps a figure of higher priority"

    # Set while preparing the yearly activity: activity/.
    SPLIT = "split", "accepted", "is of a fiscal year, and stands as its calendar years"
    SIGNED = "signed", "accepted", "stands with the opposite sign, as its balance means it"
    NO_SECTOR = "no_sector", "held", "is aviation or marine fuel with no sector"


def sql_list(*states: State) -> str:
    """Return states as the list that follows SQL's IN."""
    return "(" + ", ".join(f"'{state}'" for state in states) + ")"


HELD = sql_list(*(state for state in State if state.counts_as == "held"))
# The states that are cleared and worked out afresh whenever a feed's year is reconciled.
RECOMPUTED = sql_list(
    State.TOTAL, State.DISPUTED, State.OUTRANKED, State.SPLIT, State.SIGNED, State.NO_SECTOR
)
