"""Formatting numbers, times and names for the pages."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from stocktake.contracts.config.checks import RULES
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.reference import vocabulary
from stocktake.methods.categories import CATEGORIES
from stocktake.warehouse.review.failure import place
from stocktake.warehouse.review.selection import address
from stocktake.warehouse.review.stored_texts import without_settings

Number = float | Decimal | None

MISSING = "–"
NOTATION_KEYS = {
    "NO": "not occurring: there is none in the country",
    "NE": "not estimated: there is some, but no figure",
    "NA": "not applicable",
    "IE": "included elsewhere, in another figure",
    "C": "confidential",
}
_QUOTED_OR_NAME = re.compile(
    r'"[^"]*"|“[^”]*”|(?<![\w./-])(?:[1-6]\.[A-Z](?:\.\w+)*|[a-z]\w*_\w+)(?![\w/-]|\.\w)'
)
HEADINGS = {
    "repeated_key": "Given more than once",
    "files_disagree": "Files disagree",
    "other_part": "A revision or a new part?",
    "revision_waits": "A revision is waiting",
    "withdrawn_rows": "Rows missing from a revised file",
    "total_disagrees": "A total disagrees with its parts",
    "wrong_sign": "A figure has the wrong sign",
    "ambiguous_sign": "Did stocks grow or shrink?",
    "unbalanced": "The balance does not add up",
    "approaches_differ": "The reference approach differs",
    "sales_and_balance": "Count the sales or the energy balance?",
    "overlap": "Figures overlap",
    "no_sector": "Which sector burned this fuel?",
    "process_not_stated": "By which process was it made?",
    "clinker_not_stated": "How much clinker was made?",
    "too_little_clinker": "Too little clinker for the cement",
    "pig_iron_beyond_steel": "Pig iron that was not made into steel",
    "urea_not_followed": "Where is the urea used?",
    "may_count_twice": "This may be counted twice",
    "waste_may_be_partial": "Is this all the waste?",
    "sources_differ": "Two sources differ",
    "not_a_mass": "A mass is needed",
    "negative": "A negative figure",
    "jump": "An unusual jump",
    "unit_slip": "Probably the wrong unit or scale",
    "sent_again": "Old figures sent again?",
    "missing_period": "A period is missing",
    "gone_missing": "Figures have stopped coming",
    "overdue": "A delivery is overdue",
    "looks_like_total": "A total among its parts?",
    "bod_above_cod": "BOD above COD",
    "weight_per_bird": "An impossible weight per bird",
    "flock_and_census": "The flock and the census disagree",
    "format": "The file cannot be read",
    "layout": "The table was not found",
    "new_name": "A new name, or a misspelt one?",
    "layout_note": "A note on the layout",
    "reading_changed": "An upgrade reads this differently",
    "unconfirmed_reading": "Was this file read correctly?",
    "doubtful_reading": "This file may mean something else",
    "implausible_size": "An implausible size",
    "totals_contradict": "The file's totals contradict its figures",
    "future_period": "A period that has not begun",
    "restated": "An earlier period was restated",
    "recalculated": "An upgrade changed emissions",
    "missing_factor": "A factor is missing",
    "amendments_assumed": "Is straw or manure worked into the rice fields?",
    "climate_assumed": "Which climate are the organic soils in?",
    "urea_disagrees": "Urea and its nitrogen disagree",
    "reported_not_counted": "Reported estimates are in no total",
    "reported_overlaps": "Both reported and calculated",
    "method_not_chosen": "An estimate counts, though it can be calculated",
    "plug_in_missing": "A plug-in is no longer installed",
    "nothing_reported": "Nothing is reported for a counted category",
    "notation_contradicted": "A category with a notation key has figures",
    "unsplit_cattle": "Dairy cows are not told from other cattle",
    "outranked_by_less": "Set aside for narrower figures",
    "missing_gwp": "Which warming potentials?",
    "missing_basis": "Net or gross calorific value?",
    "maybe_total": "A total, or a separate figure?",
    "series_break": "A break in a series",
    "missing_years": "An earlier year is missing",
    "bank_starts_empty": "Older equipment is left out",
    "consumption_and_trade": "Consumption and trade differ",
    "undeclared_years": "A plug-in uses other years without saying so",
    "decision_lapsed": "A decision no longer applies",
}


def number(value: Number) -> str:
    """Return four significant digits, but never round off digits before the decimal point."""
    if value is None:
        return MISSING
    text = f"{value:,.0f}" if abs(float(value)) >= 1000 else f"{float(value) + 0.0:,.4g}"
    return text.replace("-", "−")


def exact(value: Number) -> str:
    return MISSING if value is None else f"{float(value):,.15g}"


def signed(value: Number) -> str:
    return f"+{number(value)}" if value and value > 0 else number(value)


def percent(share: float | None) -> str:
    """Return a share as a percentage, never rounding a small one to 0% or a large one to 100%."""
    if share is None:
        return MISSING
    if 0 < abs(share) < 0.0005:
        return "under 0.1%"
    return "99.9%" if 0.999 < share < 1 else f"{share:.1%}".replace(".0%", "%").replace("-", "−")


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def moment(when: datetime | None, zone: ZoneInfo) -> str:
    """Return a time in the workspace's zone. The warehouse keeps UTC."""
    if when is None:
        return MISSING
    local = when.replace(tzinfo=when.tzinfo or UTC).astimezone(zone)
    near = {0: "today", 1: "yesterday", -1: "tomorrow"}
    return f"{near.get((datetime.now(zone).date() - local.date()).days, day(local))}, {local:%H:%M}"


def period(start: date | None, end: date | None) -> str:
    return describe(Period(start, end)) if start and end else ""


def during(text: str, years: tuple[int, int] | None) -> str:
    """Return a text with the years that it is limited to, if any."""
    return f"{text}, {years[0]} to {years[1]}" if years else text


def heading(rule: str) -> str:
    return HEADINGS.get(rule) or plain(rule).capitalize()


def spelt_out(text: str) -> str:
    """Give a text's category codes their titles, and write Stocktake's own names as words."""

    def spelt(found: re.Match[str]) -> str:
        word = found[0]
        if word in CATEGORIES:
            is_titled = text.startswith((" (", f" {CATEGORIES[word].title}"), found.end())
            return word if is_titled else titled(word)
        return spoken(word) if word in _own_names() else word

    return _QUOTED_OR_NAME.sub(spelt, text)


@cache
def _own_names() -> frozenset[str]:
    from stocktake.methods.engine.registry import all_methods, all_parameters

    names = {*all_parameters(), *RULES, "from_year", "to_year"}
    names |= {step.name for method in all_methods().values() for step in method.steps}
    for feed in FEEDS.values():
        names |= {feed.name, *feed.fields, *feed.label_names, *(m.name for m in feed.measures)}
        tables = (vocabulary.load(label.vocabulary) for label in feed.labels if label.vocabulary)
        names.update(*(table.names for table in tables))
    return frozenset(names)


def where(failure: Mapping[str, Any]) -> str:
    return place(failure["file"] or "", failure["sheet"], failure["row"])


def statement(failure: Mapping[str, Any]) -> str:
    """Return what an item says at the desk, without its place."""
    text = failure["statement"] or without_settings(failure["message"])
    return spelt_out(text.removeprefix(f"{where(failure)}: ").removeprefix(f"{failure['file']}: "))


def plain(name: str) -> str:
    return name.replace("_", " ")


def spoken(name: str) -> str:
    """Return a field's or a factor's name as it is said: "COD in mg/L" for cod_mg_l."""
    text = re.sub(r" (mg l|kg|m3|ha)$", r" in \1", plain(name)).replace("mg l", "mg/L")
    return re.sub(r"\b(bod|cod|ch4|co2|n2o|gwp)\b", lambda found: found[0].upper(), text)


def category(code: str) -> str:
    return CATEGORIES[code].title if code in CATEGORIES else code


def titled(code: str) -> str:
    return f"{code} {CATEGORIES[code].title}" if code in CATEGORIES else code


def cell(figure: Mapping[str, Any]) -> str:
    return address({"row": figure["row"], "column": figure["column"]})


def link(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path
