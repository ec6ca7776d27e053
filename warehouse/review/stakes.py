"""Estimating the tonnes of CO2e that depend on each failure, to rank the steward's queue."""

from functools import cache
from pathlib import Path
from typing import Any

from stocktake.contracts.feed import Feed, Kind, Measure
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.text import read_table
from stocktake.warehouse import tables
from stocktake.warehouse.query import Connection, literal, one

IS_PART = " AND ".join(f'(t."{name}" IS NULL OR t."{name}" = s."{name}")' for name in tables.LABELS)
# The products that the methods take as not burned. Importing their list would import pandas.
MATERIALS = (
    "ethane", "naphtha", "bitumen", "lubricants", "refinery_feedstocks", "paraffin_waxes",
    "white_spirit",
)  # fmt: skip
MEASURE_TYPES = {
    **dict.fromkeys(("feed", "field", "measure", "flow"), "VARCHAR"),
    **dict.fromkeys(("is_first", "is_stock"), "BOOLEAN"),
    "categories": "VARCHAR[]",
    "stand_in": "DOUBLE",
}


def weigh_failures(db: Connection) -> None:
    """Fill `co2e_at_stake` for the open failures that have figures."""
    if one(db, "SELECT count(*) FROM store.failures WHERE status = 'open' AND figures > 0"):
        script = tables.script(__file__, "stakes.sql")
        rows = [_measure(feed, measure) for feed in FEEDS.values() for measure in feed.measures]
        with tables.lent(db, "measures", rows, **MEASURE_TYPES):
            db.execute(script.format(is_part=IS_PART, materials=literal(list(MATERIALS))))


@cache
def stand_ins() -> list[dict[str, str]]:
    return read_table("stand_ins", Path(__file__).parent)


def _measure(feed: Feed, measure: Measure) -> dict[str, Any]:
    """Return a measure's row for stakes.sql.

    `categories` are those whose emissions come from it. `stand_in` is a rough figure for the tonnes
    of CO2e per unit, used where the workspace has no such emissions yet.
    """
    listed = [
        row
        for row in stand_ins()
        if row["feed"] == feed.name and row["measure"] in (measure.name, "")
    ]
    row = listed[0] if listed else {"categories": "", "co2e_tonnes": ""}
    return {
        "feed": feed.name,
        "field": measure.field,
        "measure": measure.name,
        "flow": measure.weighted_by,
        "is_first": measure is next(m for m in feed.measures if m.field == measure.field),
        "is_stock": measure.kind is Kind.STOCK,
        "categories": row["categories"].split(),
        "stand_in": row["co2e_tonnes"] or None,
    }
