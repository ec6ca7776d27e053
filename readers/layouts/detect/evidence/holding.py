"""The error that holds a file for its doubts."""

from stocktake.contracts.errors import Doubted
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.evidence.doubts import (
    HIDDEN,
    RISING,
    SHEET_NAME,
    TOTAL,
    Doubt,
)
from stocktake.readers.layouts.detect.evidence.record import TableRecord
from stocktake.readers.layouts.detect.tables.header import setting_name
from stocktake.readers.layouts.detect.tables.remarks import CELL, HEADER, located
from stocktake.readers.layouts.detect.words.editions import as_entry
from stocktake.readers.layouts.detect.words.signs import PART, RATE, RUNNING, SCALE, UNIT

RULE = "doubtful_reading"
MOST_QUOTED = 6  # Texts in one message. Accepting it clears only those.
LONGEST_QUOTE = 400

_MEANINGS = {
    SCALE: "gives a scale",
    RATE: "gives a rate",
    UNIT: "gives a unit",
    PART: "gives a scale to only some of the figures",
    RUNNING: "speaks of running totals, which must not be added up",
    "money": "speaks of money",
    "share": "speaks of percentages or an index",
    "change": "speaks of changes, not of amounts",
    "ratio": "speaks of a ratio, not of whole amounts",
    "forecast": "speaks of a forecast",
    "trade": "speaks of imports or exports",
    "supply": "speaks of production or stocks, not of sales",
    "removal": "speaks of other animals than the feed counts",
    "other": "speaks of something other than this feed measures",
    TOTAL: "names a total, but that row is not the sum of the rows beside it",
}


def held(found: list[tuple[TableRecord, Doubt]]) -> Doubted:
    """Return the error that quotes the doubted texts, and says what can be done."""
    by_text: dict[str, list[tuple[TableRecord, Doubt]]] = {}
    for record, doubt in found:
        by_text.setdefault(doubt.remark.text, []).append((record, doubt))
    shown = list(by_text.values())[:MOST_QUOTED]
    causes = [_cause(each[0][0], [doubt for _, doubt in each]) for each in shown]
    fixes = dict.fromkeys(_fix(record.plan, doubt) for each in shown for record, doubt in each)
    if more := len(by_text) - len(shown):
        causes.append(f"There are {more} more such texts.")
    record, doubt = found[0]
    is_hidden = all(each[0][1].sign.kind == HIDDEN for each in shown)
    harmless = "they belong" if is_hidden else "it is harmless"
    ending = (
        f"A steward who has checked that {harmless} may accept this error. "
        "The source's setting disregard does the same."
    )
    return Doubted(
        RULE,
        " ".join([*causes, *filter(None, fixes), ending]),
        [as_entry(each[0][1].remark.text) for each in shown],
        located(doubt.remark, record.plan.table.grid).row,
        record.plan.table.sheet.name,
    )


def _cause(record: TableRecord, doubts: list[Doubt]) -> str:
    table, (remark, sign, column) = record.plan.table, doubts[0]
    remark = located(remark, table.grid)
    sheet = f" of sheet {quoted(remark.sheet or table.sheet.name)}" * bool(table.sheet.name)
    if sign.kind == HIDDEN:
        return f"There are figures in {remark.text}, the first in {remark.cell}{sheet}."
    if remark.text == RISING:
        return f"The {RISING} in {table.shown} look like running totals, which can't be added."
    where = f" in {remark.cell}{sheet}" if remark.cell and remark.kind != SHEET_NAME else ""
    if column and column.name:
        where += f", under {column.shown},"
    meanings = {_meaning(record, doubt): None for doubt in doubts}
    text = remark.text if len(remark.text) <= LONGEST_QUOTE else f"{remark.text[:LONGEST_QUOTE]}..."
    kind = "text" if remark.kind == CELL else remark.kind
    return f'The {kind} "{text}"{where} {", and ".join(meanings)}.'


def _meaning(record: TableRecord, doubt: Doubt) -> str:
    kind, words, _ = doubt.sign
    meaning = _MEANINGS[kind]
    if kind == "removal" and record.plan.feed.name == "livestock":
        meaning = "speaks of animals slaughtered, dead, born or sold, not of those alive"
    if words and words.lower() != doubt.remark.text.lower():
        meaning += f" ({quoted(words)})"
    return meaning + " that the figures were not read with" * (kind in (SCALE, RATE, UNIT))


def _fix(plan: Plan, doubt: Doubt) -> str:
    """Return the fix. It leaves the value open, since only a person can tell what is right."""
    kind, column = doubt.sign.kind, doubt.column
    name = quoted(setting_name(plan.columns, column)) if column else ""
    if kind == HIDDEN:
        return "If they don't belong, leave them out with skip or range, or delete them."
    if kind == TOTAL:
        return (
            "Rows may be missing. If they are all there, leave the total out with the setting skip."
        )
    if kind == RUNNING:
        return "Ask for each period's own figures."
    if kind == PART:
        return "Give each item its own unit, in a unit column or in its label."
    is_unit = kind in (SCALE, RATE, UNIT)
    if is_unit and column in plan.roles.get("unit", []):
        return "Give the whole unit, with its scale and rate, in the source's labels.unit."
    if column and len(column.counts) > 1 and not is_unit:
        texts = listed([quoted(text) for text in column.counts])
        return f'Choose the rows to read with keep = {{ {name} = "..." }}: it has {texts}.'
    if is_unit and doubt.remark.kind == HEADER and plan.layout.units:
        return "The setting units gives all columns one unit, so leave it out if theirs differ."
    if is_unit:
        field = next((figures.field for figures in plan.read if figures.field), plan.feed.fields[0])
        return (
            "If that holds for all the figures, write their whole unit, with its scale and rate, "
            f'as units = {{ {field} = "..." }}.'
        ) + " If not, give each row its own unit in a unit column." * bool(column)
    return "If the table is of something else, remove it, or choose another with sheets or range."
