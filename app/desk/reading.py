"""The card that shows how a delivery was read, for a steward to compare with the file."""

from stocktake.desk.visit import Row, Visitor
from stocktake.warehouse.activity.overview import sums_table, yearly_sums


def reading_card(visit: Visitor, delivery: int) -> Row:
    """Return what templates/reading.html shows."""
    evidence = visit.history.evidence.get(delivery, [])
    years, sums = sums_table(yearly_sums(visit.db, delivery))
    return {
        "decided": [row for row in evidence if row.basis != "unexplained"],
        "unexplained": [row for row in evidence if row.basis == "unexplained"],
        "has_sheets": len({row.sheet for row in evidence}) > 1,
        "years": years,
        "sums": sums,
    }
