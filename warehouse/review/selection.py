"""The figures that a decision on an item is about: all of the item's, or the one in a cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.text import letter
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.query import Connection, literal, records

Row = dict[str, Any]
Cell = tuple[int, str, int, int]  # Delivery, sheet, row and column. Column 0 is any.

HELD = """
FROM store.held JOIN store.series USING (series)
LEFT JOIN (SELECT delivery, file FROM store.deliveries) USING (delivery) WHERE failure = ?
"""
IN_ORDER = 'delivery, sheet, "row", "column"'
AT_CELL = """delivery = ? AND coalesce(sheet, '') = ? AND "row" = ? AND ? IN (0, "column")"""
# The checks that compare two measures, of which either may be the wrong one.
PAIRED = ("bod_above_cod", "weight_per_bird")


@dataclass(frozen=True)
class Selection:
    facts: list[Row]  # The first few, with their series.
    figures: int
    files: list[str]
    is_part: bool = False  # The steward picked one of several.
    is_gone: bool = False  # The picked cell is no longer among the item's.
    beside: list[Row] = field(default_factory=list)  # The one figure's other measures.

    @property
    def them(self) -> str:
        return {1: "it", 2: "both"}.get(self.figures, f"all {self.figures:,}")

    @property
    def fact(self) -> Row:
        return self.facts[0] if self.facts else {}


def select(db: Connection, failure: Row, cell: Cell | None = None) -> Selection:
    name = failure["failure"]
    held = f"{HELD} AND state IS DISTINCT FROM '{State.WITHDRAWN}'"
    query = f"SELECT count(*) AS figures, list(DISTINCT file ORDER BY file) AS files {held}"
    [whole] = records(db, query, [name])
    files = [file for file in whole["files"] or () if file]
    if cell:
        facts = records(db, f"{held} AND {AT_CELL} LIMIT 1", [name, *cell])
        figures = len(facts)
    else:
        facts = records(db, f"{held} ORDER BY {IN_ORDER} LIMIT 2", [name])
        figures = whole["figures"]
    is_paired = figures == 1 and failure["rule"] in PAIRED
    return Selection(
        facts,
        figures,
        files,
        is_part=bool(cell and facts) and whole["figures"] > 1,
        is_gone=bool(cell) and not facts,
        beside=records(db, beside(facts[0])) if is_paired else [],
    )


def beside(fact: Row) -> str:
    """Return a query for the other measures that a figure's file has for its labels and period."""
    return f"""
        SELECT f.*, s.field, s.title FROM store.facts f JOIN store.series s USING (series),
             (FROM store.series WHERE series = {int(fact["series"])}) own
        WHERE delivery = {int(fact["delivery"])} AND s.subject = own.subject
          AND s.field <> own.field AND coalesce(derived, 'correction') = 'correction'
          AND period_start = '{fact["period_start"]}' AND period_end = '{fact["period_end"]}'
          AND coalesce(state, '{State.FLAGGED}') = '{State.FLAGGED}'
        QUALIFY rank() OVER (PARTITION BY s.field ORDER BY "row" <> {int(fact["row"] or 0)}) = 1
    """


def address(place: Row) -> str:
    """Return a figure's row and column as a spreadsheet names them."""
    return f"{letter(place['column'] - 1) if place['column'] else ''}{place['row'] or ''}"


def period_of(fact: Row) -> str:
    if not fact["period_start"]:
        return str(fact.get("period_text") or "")
    return describe(Period(fact["period_start"], fact["period_end"]))


def held_by(failure: Mapping[str, Any], withdrawn_too: bool = False) -> str:
    """Return a query for an item's figures."""
    every = f"FROM store.held WHERE failure = {literal(failure['failure'])}"
    return every if withdrawn_too else f"{every} AND state IS DISTINCT FROM '{State.WITHDRAWN}'"
