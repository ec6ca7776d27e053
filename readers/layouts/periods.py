"""Joins a period from its parts, and rewrites dates as the periods that they stand for."""

import re
from datetime import datetime, timedelta
from functools import lru_cache

from stocktake.contracts.config.layout import Dates
from stocktake.contracts.errors import Refused
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe, is_period, parse_period, time_of_day
from stocktake.contracts.text import unmarked

_PREFIXES = {"month": "M", "quarter": "Q", "day": "D"}
_YEAR_AS_NUMBER = re.compile(r"([12])[,.'\s]([09]\d\d)(?:[eE]\+0?3)?")  # "2,022"
_SERIAL = re.compile(r"[345]\d{4}(?:\.\d+)?")  # A spreadsheet's count of days, 1982 to 2064.
# A time of day, or a bare hour, which a second column of the period gives as if it were a month.
_TIME = re.compile(r"(?i)M?(\d\d?)(:\d\d(?::\d\d)?(?: ?[ap]m)?)?")
_SERIAL_ZERO = datetime(1899, 12, 30)


@lru_cache(maxsize=16_384)
def period_of(text: str, order: str | None = None) -> Period | None:
    try:
        return parse_period(text, order=order)
    except Refused:
        return None


def period_name(text: str) -> str:
    """Return a period's plain name, or the text if it has none."""
    period = period_of(text)
    return describe(period) if period else text


def is_serial(text: str) -> bool:
    return bool(_SERIAL.fullmatch(text.strip()))


def as_part(role: str, text: str) -> str:
    """Return a bare number as the year, quarter, month or day that its column says it is."""
    text = text.strip()
    if role in ("period", "year") and (year := _YEAR_AS_NUMBER.fullmatch(text)):
        return year[1] + year[2]
    if role == "period" and _SERIAL.fullmatch(text):
        moment = _SERIAL_ZERO + timedelta(minutes=int(float(text) * 24 * 60 + 0.01))
        return f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    number = text.removesuffix(".0")
    is_bare = number.isdigit() and len(number) <= 2
    return f"{_PREFIXES[role]}{number}" if is_bare and role in _PREFIXES else text


@lru_cache(maxsize=16_384)
def join_period(parts: tuple[str, ...], whole_year: frozenset[str]) -> str:
    """Return one period from a year, a month or quarter, and a day, in any order.

    `whole_year` has the texts that add nothing to a year, such as "Annual".
    """
    given = [part for part in parts if part]
    if len(given) < 2:
        return "".join(given)
    whole = [part for part in given if is_period(part)]
    rest = [unmarked(p) for p in given if p not in whole and p not in whole_year]
    if not whole:
        return " ".join(given)
    finest = min(whole, key=_length)
    if len(rest) == 1 and _is_day(finest) and (clock := _TIME.fullmatch(rest[0])):
        own = time_of_day(finest)
        if not own.strip("0:"):  # A spreadsheet's date may have midnight for its time.
            day = finest.strip()[: -len(own) or None].rstrip("T, ")
            return f"{day} {clock[1]}{clock[2] or ':00'}"
    year = period_of(finest)
    if not rest or (year and _length(finest) < 360):
        return finest
    day = next((part for part in rest if re.fullmatch(r"D\d+", part)), "")
    others = [part for part in rest if part != day]
    joined = [f"{part} {year.start.year if year else finest}" for part in others or rest]
    text = min(joined, key=_length)
    month = period_of(text)
    if day and month:
        return f"{month.start:%Y-%m}-{int(day[1:]):02}"
    return text


def _is_day(text: str) -> bool:
    period = period_of(text) or period_of(text, "dmy")
    return period is not None and period.start == period.end


def _length(text: str) -> int:
    period = period_of(text)
    return (period.end - period.start).days if period else 365


@lru_cache(maxsize=65_536)
def rewritten(text: str, order: str | None, dates: Dates | None) -> str:
    """Return a day in ISO form with its time; or the longer period that a date stands for."""
    period = period_of(text, order)
    longest = 31 if dates in ("quarters", "years") else 1
    if not period or (period.end - period.start).days >= longest:
        return text
    day = period.start
    if dates in ("weeks ending", "weeks starting"):
        first = day - timedelta(days=6 * (dates == "weeks ending"))
        return describe(Period(first, first + timedelta(days=6)))
    names = {
        "months": f"{day.year}-M{day.month:02}",
        "quarters": f"{day.year}-Q{(day.month + 2) // 3}",
        "years": str(day.year),
    }
    return names.get(dates or "", f"{day} {time_of_day(text)}".strip())
