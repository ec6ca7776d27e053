"""The card that shows how a delivery was read, for a steward to compare with the file."""

from stocktake.contracts.evidence import Evidence
from stocktake.desk.visit import Row, Visitor
from stocktake.warehouse.activity.overview import sums_table, yearly_sums


def reading_card(visit: Visitor, delivery: int) -> Row:
    """Return what templates/reading.html shows."""
    years, sums = sums_table(yearly_sums(visit.db, delivery))
    return evidence_card(visit.history.evidence.get(delivery, [])) | {"years": years, "sums": sums}


def evidence_card(evidence: list[Evidence]) -> Row:
    """Return the same without the yearly sums."""
    return {
        "decided": [row for row in evidence if row.basis != "unexplained"],
        "unexplained": [row for row in evidence if row.basis == "unexplained"],
        "has_sheets": len({row.sheet for row in evidence}) > 1,
    }
