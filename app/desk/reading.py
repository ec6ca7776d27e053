"""The card that shows how a delivery was read, for a steward to compare with the file."""

from stocktake.adding.wording import CHOICES
from stocktake.contracts.evidence import Evidence
from stocktake.desk import words
from stocktake.desk.visit import Row, Visitor
from stocktake.warehouse.activity.overview import sums_table, yearly_sums


def reading_card(visit: Visitor, delivery: int) -> Row:
    """Return what templates/reading.html shows."""
    years, sums = sums_table(yearly_sums(visit.db, delivery))
    return evidence_card(visit.history.evidence.get(delivery, [])) | {"years": years, "sums": sums}


def evidence_card(evidence: list[Evidence]) -> Row:
    """Return the same without the yearly sums."""
    return {
        "decided": [_decided(row) for row in evidence if row.basis != "unexplained"],
        "unexplained": [_unexplained(row) for row in evidence if row.basis == "unexplained"],
        "has_sheets": len({row.sheet for row in evidence}) > 1,
    }


def _decided(row: Evidence) -> Evidence:
    """Put a row in a steward's words. As stored, it names fields and settings."""
    value = row.value
    field, _, rest = value.partition(" ")
    if row.aspect == "unit" and rest.startswith("in "):
        name = words.spoken(field).partition(" in ")[0]
        value = rest.removeprefix("in ") if rest == f"in {name}" else f"{name} {rest}"
    elif row.aspect == "encoding":
        value = CHOICES["encoding"][1].get(value, value)
    elif row.aspect == "scale":
        value = words.spelt_out(value)
    elif row.basis in ("title", "setting"):  # It may be a placeholder, such as {sheet}.
        value = value.replace("{", "the ").replace("}", "")
    evidence = row.evidence.replace("the feed's own column", "the standard column")
    if row.basis == "setting":
        evidence = "said of this source"
    elif (row.aspect, row.basis) == ("encoding", "assumption"):
        evidence = "the file does not say, so check its accented letters"
    aspect = "alphabet" if row.aspect == "encoding" else words.spoken(row.aspect)
    return row._replace(aspect=aspect, value=value, evidence=evidence)


def _unexplained(row: Evidence) -> Evidence:
    """Show a text as the file has it: its `value` has a placeholder for each period."""
    row = row._replace(aspect=words.plain(row.aspect))
    if not row.evidence.startswith('"'):
        return row
    text, _, where = row.evidence[1:].rpartition('" ')
    is_cut = text.endswith("...")
    return row._replace(value=row.value if is_cut else text, evidence=where)
