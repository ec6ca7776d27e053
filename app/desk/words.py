"""Formatting numbers, times and names for the pages."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from stocktake.analysis.wording import letters
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.methods.categories import CATEGORIES

Number = float | Decimal | None

MISSING = "–"
HEADINGS = {
    "repeated_key": "Given more than once",
    "files_disagree": "Files disagree",
    "other_part": "A revision or a new part?",
    "revision_waits": "A revision is waiting",
    "withdrawn_rows": "Rows missing from a revised file",
    "total_disagrees": "A total disagrees with its parts",
    "overlap": "Figures overlap",
    "no_sector": "Domestic or international?",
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


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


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


def heading(rule: str) -> str:
    return HEADINGS.get(rule) or plain(rule).capitalize()


def advice(message: str) -> str:
    """Remove from a message the settings and commands for which the desk has its own forms."""
    message = re.sub(r': labels\.\w+ = \{ ".*" \}', "", message)
    message = re.sub(r" with `stocktake review correct [^`]*`", "", message)
    message = re.sub(r"(?<=\.) [\w ,']+: `stocktake review \w+ [0-9a-f]{10}[^`]*`\.", "", message)
    return message.replace("with `stocktake review set`", "by hand")


def plain(name: str) -> str:
    return name.replace("_", " ")


def category(code: str) -> str:
    return CATEGORIES[code].title if code in CATEGORIES else code


def titled(code: str) -> str:
    return f"{code} {CATEGORIES[code].title}" if code in CATEGORIES else code


def cell(place: Mapping[str, Any]) -> str:
    """Return a figure's row and column as a spreadsheet names them."""
    return f"{letters(place['column'])}{place['row'] or ''}"


def link(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path
