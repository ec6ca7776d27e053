"""Items as questions to the provider of their figures. What only a steward can fix is not asked."""

from collections.abc import Iterator
from typing import NamedTuple

from stocktake.contracts.feeds import FEEDS
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.review.held import as_written
from stocktake.warehouse.review.selection import Row, address, period_of

_CHECK = "Is it right? If not, please give the right figure."
_MISSING = "Please give the figures, or NO if there was nothing to report."
_WHICH = "Which figure is right?"
_NEW_FILE = "We could not read this file. Could you send it again, as a plain table?"
_UNIT = "Which unit are the figures in?"
_PERIOD = "Which period is “{value}”? Please write it like 2023, 2023-Q1, 2023-06 or 2023-06-30."
QUESTIONS = {
    "not_a_number": "“{value}” is not a number. What is the figure?",
    "error_cell": "The cell shows the error “{value}”. What is the figure?",
    "uncalculated_formula": "The cell has a formula with no result. What is the figure?",
    "below_limit": "“{value}” is a limit. What is the figure itself?",
    "ambiguous_number": "“{value}” may have a decimal or a thousands mark. What is the figure?",
    "forecast": "This is marked as a forecast. Do you have the observed figure?",
    "flagged_missing": "This is marked as missing. Is {value} a real figure?",
    "ragged_row": "This row has more or fewer cells than the header. What are its figures?",
    "negative": "{value} is below zero. Is it a return or an adjustment, or what should it be?",
    "out_of_range": "{value} is outside the range that we expect. " + _CHECK,
    "unknown_label": "We do not know the {field} “{value}”. What is it?",
    "missing_label": "There is no {field}. Which is it?",
    "missing_basis": "Is this energy by net or gross calorific value? Please write net or gross.",
    "missing_gwp": "By which warming potentials is this CO2 equivalent: SAR, AR4, AR5 or AR6?",
    "missing_unit": "There is no unit. " + _UNIT,
    "unknown_unit": "We do not know the unit “{value}”. " + _UNIT,
    "ambiguous_unit": "“{value}” can mean more than one thing. " + _UNIT,
    "wrong_unit": "“{value}” is not a unit of what is measured here. " + _UNIT,
    "conflicting_unit": "The row names two different units. " + _UNIT,
    "unknown_period": _PERIOD,
    "ambiguous_period": _PERIOD,
    "ambiguous_date": _PERIOD,
    "future_period": "This figure is for a period that has not begun. Is it a forecast?",
    "repeated_key": "The same thing is given more than once. Are these separate amounts, or which "
    "is right?",
    "files_disagree": "Two of your files give different figures for the same thing. " + _WHICH,
    "total_disagrees": "This total is not the sum of its parts. Is it wrong, or is a part missing?",
    "total_without_parts": "This is a total of several kinds. Can you give each kind's figure?",
    "maybe_total": "Is this a total of other rows, or a separate figure?",
    "looks_like_total": "Is “{value}” a total of the other rows?",
    "other_part": "Does this replace a figure that you sent earlier, or is it a further one?",
    "restated": "This differs from what you sent earlier for the period. Which version holds?",
    "withdrawn_rows": "This was in your earlier file, but is not in the new one. Is that meant?",
    "wrong_sign": "This has the opposite sign to the figures like it. Is that a mistake?",
    "ambiguous_sign": "Does a positive stock change mean that stocks grew, or that they shrank?",
    "unbalanced": "This fuel's figures do not add up. Is one wrong or missing?",
    "no_sector": "How much of this fuel was for domestic trips, and how much for international?",
    "jump": "{value} is far from the figures of other periods. " + _CHECK,
    "unit_slip": "This is far from other periods, as if in another unit or scale. " + _CHECK,
    "implausible_size": "This is far from the size that we expect. Are its unit and scale right?",
    "sent_again": "These figures are the same as an earlier period's. Are they the right ones?",
    "bod_above_cod": "BOD is larger than COD, of which it is a part. Which of the two is wrong?",
    "weight_per_bird": "The weight and the number of birds do not fit. Which of the two is wrong?",
    "flock_and_census": "The flock does not fit the birds slaughtered. Does it count birds alive?",
    "missing_period": "We have no figures for {value}. " + _MISSING,
    "gone_missing": "We no longer get figures for {value}. " + _MISSING,
    "overdue": "We have had no file from you for longer than usual. When may we expect the next?",
    **dict.fromkeys(("format", "damaged", "empty", "encrypted", "encoding", "no_table"), _NEW_FILE),
}
FIGURES = """
SELECT failure, file, sheet, "row", "column", period_start, period_end, period_text, title, field,
       text, value, reported, unit, meaning, source
FROM (
    FROM store.held UNION ALL BY NAME
    SELECT failure, series, period_start, period_end FROM store.doubts
    SEMI JOIN (FROM store.failures WHERE rule IN ('missing_period', 'gone_missing')) USING (failure)
) JOIN store.series USING (series)
LEFT JOIN (SELECT delivery, file FROM store.deliveries) USING (delivery)
WHERE failure IN (SELECT unnest(?::VARCHAR[]))
ORDER BY file, sheet, "row", "column", period_start, title, failure
"""


class AskedFigure(NamedTuple):
    """A figure as the provider is shown it, and as their answer names it again."""

    file: str
    sheet: str
    cell: str
    period: str
    about: str
    field: str
    written: str
    unit: str


def asked(db: Connection, source: str) -> list[Row]:
    """Return a source's open items that its provider can answer, each with its `question`."""
    query = """FROM store.failures WHERE source = ? AND status = 'open'
        ORDER BY severity, file, sheet, "row", failure"""
    items = (each for each in records(db, query, [source]) if each["rule"] in QUESTIONS)
    return [each | {"question": _question(each)} for each in items]


def is_about_a_name(failure: Row) -> bool:
    """Tell whether a question is answered by a label, a unit or a period, and not by figures."""
    names = FEEDS[failure["feed"]].label_names if failure["feed"] else ()
    is_of_rows = bool(failure["row"]) and failure["rule"] != "no_sector"
    return is_of_rows and failure["field"] in (*names, "unit", "period")


def figures(db: Connection, failures: list[Row]) -> Iterator[tuple[Row, AskedFigure]]:
    """Yield the figures that some items are about, including those that are missing."""
    for fact in records(db, FIGURES, [[each["failure"] for each in failures]]):
        yield (
            fact,
            AskedFigure(
                *(fact["file"] or "", fact["sheet"] or "", address(fact), period_of(fact)),
                *(fact["title"], fact["field"], as_written(fact), fact["unit"]),
            ),
        )


def _question(failure: Row) -> str:
    field = (failure["field"] or "").replace("_", " ")
    text = QUESTIONS[failure["rule"]].format(value=failure["value"] or "", field=field)
    if failure["rule"] == "unit_slip" and failure["field"] == "unit":
        return f"These are far from other periods, as if not in {failure['value']}. {_UNIT}"
    if failure["rule"] == "missing_period" and failure["row"]:
        return "This row has no period. Which year, quarter, month or day is it for?"
    if failure["nearest"] and is_about_a_name(failure):
        text += f" Perhaps {' or '.join(f'“{name}”' for name in failure['nearest'][:3])}?"
    return text
