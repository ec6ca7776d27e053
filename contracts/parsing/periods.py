"""Periods as publishers write them, read as runs of days."""

import re
from calendar import monthrange
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import cache, lru_cache

from stocktake.contracts.errors import Refused
from stocktake.contracts.figures import SKIP, LabelMaps, Period
from stocktake.contracts.text import BLANK, plain, quoted, read_table, unmarked

FIRST_YEAR, LAST_YEAR = 1900, 2100
_CENTURY_TURNS_AT = 50  # "49" is 2049, and "50" is 1950.
_LONGEST_TEXT = 100
_DAY = timedelta(days=1)

_STATUS = re.compile(
    r"[(\[]?\b(?:provisional|provisorio|provisoire|prov|preliminary|preliminar|prelim|prel|revised?"
    r"|provisoria|preliminaire|provvisorio|vorlaufig|definitivo|actual"
    r"|revisado|rev|final|estimated?|estimado|est)\b\.?[)\]]?|[(\[](?:notes? ?\w\w?|[a-z])[)\]]"
    r"|[*†‡]|(?<=\d{4}) ?[pre]/?$"
)
_FORECAST = re.compile(
    r"\b(?:forecasts?|project(?:ed|ions?)|proj|outlook|target|plan|planned|budget|prevision|previsao"
    r"|previsto|proyeccion|proyectado|projecao|pronostico|prognose)\b|(?<=\d) ?(?:f|[(\[]f[)\]])$"
)
_OF_FOUR = re.compile(r"(\d{4})[. ] ?([1-4]) ?/ ?4")  # "2014.1/4" is the first of four quarters.
_CLOCK = re.compile(
    r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt)? ?(?:[+-]\d\d:?\d*)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ]?)(\d\d)\2(\d\d)|(\d{4})([-/. ])(\d\d?)\6(\d\d?)")
_YEAR_LAST = re.compile(r"(?:[a-z]{1,3}[- ])?(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_YEAR_AND_TWO = re.compile(r"(\d{4}) ?([-/]) ?(\d\d)")
_FISCAL = re.compile(
    r"(?:q(?P<before>[1-4]) )?(?P<word>fy|fiscal year|financial year|ejercicio|exercice)? ?"
    r"(?:(?P<first>\d{4}|\d\d) ?[-/] ?)?(?P<last>\d{4}|\d\d)(?:[- ]?q(?P<after>[1-4]))?"
)
_YEAR_ENDED = re.compile(r"(?:year|12 months|twelve months) (ended|ending|to) (.+)")
_BETWEEN = re.compile(r" (?:to|a|al|au|ate|-) |/|\.\.|-")
_ORDINAL = re.compile(r"(?<=\d)\.?(?:st|nd|rd|th|er|ere|eme|ro|do|to|[oae°])\b")

# A period in words is matched by its shape: Y is a year, N a small number, M a month's name,
# and Q, H, W and K the words for quarter, half, week and month.
_SHAPE_WORDS = {
    "Q": "q qtr quarter t trim trimestre quartal kwartaal kvartal",
    "H": "h half s sem semester semestre halbjahr",
    "W": "w wk week semana semaine",
    "K": "m mm month mes mois",
    "": "year cy calendar ano annee anno jahr of de del du do the at as on in en em to a al au ate"
    " monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun",
}
_SHAPES = {word: shape for shape, text in _SHAPE_WORDS.items() for word in text.split()}
_ORDINALS = {
    word: number
    for number, text in enumerate(
        (
            "first primer primero primeiro premier i",
            "second segundo deuxieme ii",
            "third tercer tercero terceiro troisieme iii",
            "fourth cuarto quarto quatrieme iv",
        ),
        start=1,
    )
    for word in text.split()
}
_MONTHS_IN = {"Q": 3, "H": 6, "K": 1}


@lru_cache(maxsize=65_536)
def parse_period(text: str, *, year_starts: str | None = None, order: str | None = None) -> Period:
    """Return the days that a text stands for, or raise `Refused`.

    `year_starts` is the first day of a fiscal year, as "07-01"; `order` is "dmy", "mdy" or "ymd".
    """
    if not text.strip():
        raise Refused("missing_period", "There is no period.", "Give the year, month or day.")
    try:
        period = _read(text, year_starts, order) if len(text) <= _LONGEST_TEXT else None
    except (ValueError, OverflowError):  # No such day, as 31 February.
        period = None
    if period and period.start <= period.end and _within_years(period):
        return period
    raise _unknown_period(text)


def _unknown_period(text: str) -> Refused:
    if _FORECAST.search(plain(text).strip()):
        return Refused(
            "unknown_period",
            f"{quoted(text)} seems to be a forecast, and an inventory counts what has happened.",
            f'Leave it out with labels.period = {{ {quoted(text)} = "skip" }}.',
        )
    return Refused(
        "unknown_period",
        f"{quoted(text)} is not a year, quarter, month or day.",
        'Write it like "2023", "2023-Q1", "2023-06" or "2023-06-30", or say so once for this '
        f"source: labels.period = {{ {quoted(text)} = {quoted(BLANK)} }}.",
    )


def parse_periods(texts: Sequence[str], year_starts: str | None = None) -> list[Period | Refused]:
    """Read a column's distinct periods. The others decide whether "2011-12" is a month."""
    pairs = [_YEAR_AND_TWO.fullmatch(_clean(text)) for text in texts]
    numbers = {(int(pair[1]), int(pair[3])) for pair in pairs if pair}
    ambiguous = {(year, two) for year, two in numbers if _follows(year, two) and 1 <= two <= 12}
    months = any(1 <= two <= 12 for _, two in numbers - ambiguous)
    fiscal = any(_follows(*pair) for pair in numbers - ambiguous)
    fiscal = fiscal or (len(ambiguous) > 1 and not months)

    def read(text: str, pair: re.Match[str] | None) -> Period:
        if not pair or (int(pair[1]), int(pair[3])) not in ambiguous or not (months or fiscal):
            return parse_period(text, year_starts=year_starts)
        year, two = int(pair[1]), int(pair[3])
        if months and fiscal:
            raise Refused(
                "ambiguous_period",
                f"{quoted(text)} may be a month or a fiscal year: the column has both.",
                f'Write "{year}-M{two:02}" for the month, or "{year}/{year + 1}" for the year.',
            )
        period = _months(year, two, 1) if months else _fiscal_year(text, year + 1, year_starts)
        if not _within_years(period):
            raise _unknown_period(text)
        return period

    periods: list[Period | Refused] = []
    for text, pair in zip(texts, pairs, strict=True):
        try:
            periods.append(read(text, pair))
        except Refused as refusal:
            refusal.__context__ = None  # Tracebacks would keep the callers' batches alive.
            periods.append(refusal.with_traceback(None))
    return periods


def mapped_periods(texts: Sequence[str], maps: LabelMaps) -> list[str]:
    """Return periods as a source's `labels.period` spells them, which may be SKIP."""
    given = {_spelling(text): str(to).strip() for text, to in maps.get("period", {}).items()}
    given = {text: SKIP if to.lower() == SKIP else to for text, to in given.items()}
    return [given.get(_spelling(text), text) for text in texts] if given else list(texts)


def _spelling(text: str) -> str:
    """Footnote marks count here: "2024*" may be skipped while "2024" is not."""
    return " ".join(plain(text).split())


def time_of_day(text: str) -> str:
    """Return the clock time at the end of a timestamp, as it is written; or ""."""
    found = _CLOCK.search(text.strip().lower())
    return found[0].lstrip("t, ") if found else ""


@lru_cache(maxsize=16_384)
def is_period(text: str) -> bool:
    """Say whether a text is a period, even one that needs a setting to be read."""
    if len(text) > _LONGEST_TEXT or not re.search(r"\d\d", text):
        return False
    try:
        parse_period(text)
    except Refused as refusal:
        return refusal.rule != "unknown_period"
    return True


def date_order(texts: Iterable[str]) -> str | None:
    """Return "dmy" or "mdy" if a column's dates show one, and only one."""
    orders = set()
    for text in set(texts):
        if found := _YEAR_LAST.fullmatch(_clean(text)):
            first, second = int(found[1]), int(found[3])
            if min(first, second) <= 12 < max(first, second) <= 31:
                orders.add("dmy" if first > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None


def describe(period: Period) -> str:
    """Return a period's shortest plain name, which `parse_period` reads back."""
    start, end = period
    if start == end:
        return start.isoformat()
    for months, name in (
        (12, f"{start.year}"),
        (6, f"{start.year}-H{(start.month + 5) // 6}"),
        (3, f"{start.year}-Q{(start.month + 2) // 3}"),
        (1, f"{start:%Y-M%m}" if _follows(start.year, start.month) else f"{start:%Y-%m}"),
    ):
        if (start.month - 1) % months == 0 and period == _months(start.year, start.month, months):
            return name
    return f"{start} to {end}"


def _within_years(period: Period) -> bool:
    return period.start.year >= FIRST_YEAR and period.end.year <= LAST_YEAR


@lru_cache(maxsize=65_536)
def _clean(text: str) -> str:
    text = re.sub("[‐-―−]", "-", plain(unmarked(text))).replace("_", " ")
    text = " ".join(_STATUS.sub(" ", text).split())
    return _CLOCK.sub("", text).strip(" ,'")


def _read(written: str, year_starts: str | None, order: str | None) -> Period | None:
    if _FORECAST.search(plain(written).strip()):
        return None
    text = _OF_FOUR.sub(r"\1-q\2", _clean(written))
    if ended := _YEAR_ENDED.fullmatch(text):
        return _year_ended(written, ended, year_starts)
    return (
        _fiscal(written, text, year_starts)
        or _single(written, text, order)
        or _span(written, text, order)
    )


def _single(written: str, text: str, order: str | None) -> Period | None:
    if found := re.fullmatch(r"(\d{4})(?:[.,]0)?", text):
        return _months(int(found[1]), 1, 12)
    if found := re.fullmatch(r"(\d{4})(?:[-/ ]?(\d\d)|[-/ ](\d))", text):
        return _months(int(found[1]), int(found[2] or found[3]), 1)
    if found := re.fullmatch(r"(\d\d?)[-/](\d{4})|(0\d)\.(\d{4})", text):
        return _months(int(found[2] or found[4]), int(found[1] or found[3]), 1)
    if found := _YEAR_FIRST.fullmatch(text):
        return _day(*(int(part) for part in found.groups() if part and part.isdigit()))
    if found := _YEAR_LAST.fullmatch(text):
        return _year_last(written, found, order)
    return _in_words(text)


def _year_last(written: str, found: re.Match[str], order: str | None) -> Period:
    first, second, year = int(found[1]), int(found[3]), _full_year(found[4])
    if order == "ymd":
        return _day(_full_year(found[1]), second, int(found[4]))
    if order is None and (first > 12 or first == second or found[2] == "."):
        order = "dmy"  # Nobody writes the month first with dots.
    elif order is None and second > 12:
        order = "mdy"
    day = _day(year, first, second) if order == "mdy" else _day(year, second, first)
    if order is None and _within_years(day):
        raise Refused(
            "ambiguous_date",
            f"{quoted(written)} may have the day or the month first.",
            'Write it like "2020-04-03", or give this source "dmy" or "mdy": date_order = "...".',
        )
    return day


def _in_words(text: str) -> Period | None:
    if re.search(r"[^a-z0-9 ,./'()°-]", text):
        return None
    text = re.sub(r"\bsemi-? ?annual\b", "half", text)
    tokens = [_token(word) for word in re.findall(r"\d+|[a-z]+", _ORDINAL.sub(" ", text))]
    shape = "".join(kind for kind, _ in tokens)
    numbers = [number for kind, number in tokens if kind in ("Y", "N", "M")]
    short_year = re.search(r"(?:[-/'q]|q[1-4] |[a-z]\.?-)(\d\d)$", text) or (
        shape == "NMN" and re.search(r"\d\d$", text)
    )
    if short_year and "Y" not in shape and shape in ("MN", "NMN", "QNN", "NQN", "HNN", "MMN"):
        shape, numbers[-1] = shape[:-1] + "Y", _full_year(f"{numbers[-1]:02}")
    is_open_ended = re.search(r"\b(?:to|ate)\b", text) and shape.count("M") != 2
    if shape.count("Y") != 1 or "?" in shape or is_open_ended:
        return None
    year = numbers.pop(re.sub("[QHWK]", "", shape).index("Y"))
    match shape.replace("Y", ""), numbers:
        case "", []:
            return _months(year, 1, 12)
        case "M", [month]:
            return _months(year, month, 1)
        case ("NM", [day, month]) | ("MN", [month, day]):
            return _day(year, month, day)
        case "QN" | "NQ" | "HN" | "NH" | "KN" as part, [number]:
            months = _MONTHS_IN[part.replace("N", "")]
            return _months(year, (number - 1) * months + 1, months)
        case "WN", [week]:
            return Period(date.fromisocalendar(year, week, 1), date.fromisocalendar(year, week, 7))
        case "MQ", [month]:  # The "March quarter" ends in March.
            return _ending(_months(year, month, 1).end, 3)
        case "MM" | "KNKN", [first, last] if first < last:
            return Period(date(year, first, 1), _months(year, last, 1).end)
    return None


def _token(word: str) -> tuple[str, int]:
    if word.isdigit():
        return {1: "N", 2: "N", 4: "Y"}.get(len(word), "?"), int(word)
    if word in _ORDINALS:
        return "N", _ORDINALS[word]
    if word in _month_numbers():
        return "M", _month_numbers()[word]
    return _SHAPES.get(word, "?"), 0


@cache
def _month_numbers() -> dict[str, int]:
    rows = read_table("months")
    return {name: int(row["month"]) for row in rows for name in row["names"].split("|")}


def _span(written: str, text: str, order: str | None) -> Period | None:
    """Read "July 2022 to June 2023". Anything over a year is a sum or a mean, not a period."""
    for between in _BETWEEN.finditer(text):
        try:
            first = _single(written, text[: between.start()].strip(), order)
            last = first and _single(written, text[between.end() :].strip(), order)
        except ValueError:
            continue
        if first and last and first.start <= last.start and (last.end - first.start).days < 371:
            return Period(first.start, last.end)
    return None


def _fiscal(written: str, text: str, year_starts: str | None) -> Period | None:
    found = _FISCAL.fullmatch(text)
    if not found or not (found["word"] or len(found["first"] or "") == 4):
        return None
    last, quarter = _full_year(found["last"]), found["before"] or found["after"]
    if found["first"]:
        first = _full_year(found["first"])
        if not _follows(first, int(found["last"])):
            return None
        iso_month = re.fullmatch(r"\d{4}-(?:0[1-9]|1[0-2])", text)
        if iso_month and year_starts is None:
            return None
        last = first + 1
    if not FIRST_YEAR < last <= LAST_YEAR:
        return None
    year = _fiscal_year(written, last, year_starts)
    if not quarter:
        return year
    return _ending(_later(year.start, 3 * int(quarter)) - _DAY, 3)


def _fiscal_year(written: str, ends_in: int, year_starts: str | None) -> Period:
    if year_starts is None:
        raise _needs_start(written)
    month, day = map(int, year_starts.split("-"))
    if (month, day) == (1, 1):
        if re.search(r"\d ?[-/–] ?\d", written):
            raise _needs_start(written)
        return _months(ends_in, 1, 12)
    start = _later(date(2000, month, day), (ends_in - 1 - 2000) * 12)
    return Period(start, _later(start, 12) - _DAY)


def _year_ended(written: str, ended: re.Match[str], year_starts: str | None) -> Period | None:
    last = _in_words(ended[2])
    if last is None or (last.end - last.start).days > 31:
        return None
    year = _ending(last.end, 12)
    # "Year to June" is six months for some publishers and twelve for others.
    if ended[0].startswith("year to") and f"{year.start:%m-%d}" not in (year_starts, "01-01"):
        raise _needs_start(written)
    return year


def _needs_start(written: str) -> Refused:
    return Refused(
        "fiscal_year",
        f"{quoted(written)} is a fiscal year, and the day on which it starts is not known.",
        'Set year_starts for this source: "07-01" is 1 July.',
    )


def _follows(year: int, next_year: int) -> bool:
    return next_year in (year + 1, (year + 1) % 100)


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    return year + (2000 if year < _CENTURY_TURNS_AT else 1900)


def _day(year: int, month: int, day: int) -> Period:
    return Period(date(year, month, day), date(year, month, day))


def _months(year: int, first: int, count: int) -> Period:
    start = date(year, first, 1)
    return Period(start, _later(start, count) - _DAY)


def _ending(end: date, months: int) -> Period:
    return Period(_later(end + _DAY, -months), end)


def _later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
