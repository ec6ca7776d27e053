"""What a reading rests on, and what it could not account for. This is a stored format."""

from typing import Literal, NamedTuple

PERIOD = "[period]"  # In a `value`, it stands for any period that the text named.

Basis = Literal[
    "setting",  # The source's settings say so.
    "standard",  # The file uses the feed's own names, or a standard that defines them.
    "header",
    "title",  # Also the name of the sheet or the file.
    "note",  # A note below the table, or a cell beside it.
    "cells",  # What a column contains, how its cells are formatted, or how they add up.
    "assumption",  # Nothing says so.
    "unexplained",  # Text or cells that were given no meaning.
]


class Evidence(NamedTuple):
    """One thing that was decided about a table, or left unexplained. A row of `readings`.

    `aspect` and `value` are the same for every edition of a file that is laid out alike, so they
    have no row numbers and list no periods. `evidence` may have both.
    """

    sheet: str
    aspect: str  # A role, "unit", "scale" or "totals"; if unexplained, "title", "note" and so on.
    value: str  # What was decided, or the unexplained text.
    basis: Basis
    evidence: str  # The words that it rests on, and where they are.


def before_settings(evidence: list[Evidence], worked_out: list[Evidence]) -> list[Evidence]:
    """Give each decision that `add` wrote as a setting the basis on which it was worked out."""
    found = {row[:3]: row for row in worked_out if row.basis not in ("assumption", "unexplained")}
    return [found.get(row[:3], row) if row.basis == "setting" else row for row in evidence]
