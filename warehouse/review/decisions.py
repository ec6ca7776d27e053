"""A steward's request, and what all kinds of decision share. `preparing.py` starts from here."""

import dataclasses
from dataclasses import dataclass

from stocktake.contracts.edits import Edit, NewFile
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.figures import Checked
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.review import precedence
from stocktake.warehouse.review.failure import place
from stocktake.warehouse.review.numbers import unclear
from stocktake.warehouse.review.precedence import UNDO_FIRST, Declined, Overtaken, told


@dataclass(frozen=True)
class Request:
    """One decision, as a steward gives it."""

    action: str  # accept, correct, reject, map, defer, withdraw, set, change or undo.
    subject: str = ""  # A failure's id; for withdraw a delivery, set a feed, and undo a decision.
    value: str = ""  # The corrected value, the label to map to, or the date to defer to.
    field: str = ""  # What to correct, if not the field at fault.
    row: int | None = None  # These four pick some of a failure's figures.
    column: int | None = None
    file: str = ""
    sheet: str = ""
    cells: dict[str, str] = dataclasses.field(default_factory=dict)  # For set: a row, by column.
    edits: tuple[Edit, ...] = ()  # The rest are for change, whose subject may be empty.
    files: tuple[NewFile, ...] = ()  # All of one source.
    confirms: dict[str, str] = dataclasses.field(default_factory=dict)  # Layouts, by source.
    summary: str = ""
    seen: int | None = None  # The position in the event log that the steward's page showed.
    answer: str = ""  # What the provider said, if the decision follows from that.


def open_failure(db: Connection, history: History, name: str) -> Body:
    """Return an open failure by its id or the start of it. If it is closed, raise and say why."""
    found = records(db, f"FROM store.failures WHERE starts_with(failure, {literal(name)})")
    if len(found) != 1 or len(name) < 4:
        raise Declined(
            "Nothing was changed. There is no such item.",
            f'"{name}" is not the id of one failure. See `stocktake review list`.',
        )
    [failure] = found
    if failure["status"] == "open":
        return failure
    decided = precedence.on_item(history, failure["failure"])
    why = "is no longer open: later data or settings resolved it."
    if decided and decided[-1].body["action"] != "defer":
        why = f"is already decided: {told(decided[-1])}. {UNDO_FIRST}"
    raise Overtaken(f"{named(failure)} {why}", f"{name} {why}")


def named(failure: Body) -> str:
    """Return what a steward knows an item by, among several."""
    where = place(failure["file"] or "", failure["sheet"], failure["row"]) or failure["source"]
    return f"The item about {where}" if where else "The item"


def refuse_faults(checked: Checked, value: str, field: str | None = None) -> None:
    """Refuse an entry that breaks its contract. A row's other faults are failures of their own."""
    for fault in checked.faults:
        if field in (None, fault.field):
            cause = fault.cause.replace("{value}", value)
            if fault.rule == "ambiguous_number":
                cause = unclear(value)
            nearest = f" The nearest: {', '.join(fault.nearest)}." if fault.nearest else ""
            raise StocktakeError(f"Nothing was changed. {cause}{nearest}")
