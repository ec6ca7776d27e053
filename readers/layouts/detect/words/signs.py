"""Finds the signs in a text that figures are not what a feed takes them for.

Structure comes first: a power of ten, a currency, a unit over a time. The words are in
`signs.csv`. There, "*" ends a stem, and a word after "=" is too common to count unless it is all
that a bracket or a clause says. A scale's `size` is its factor, and a rate's is its days.
"""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from babel.core import Locale, get_global
from babel.numbers import get_territory_currencies, list_currencies

from stocktake.contracts.evidence import PERIOD
from stocktake.contracts.feed import Feed
from stocktake.contracts.text import plain, read_table
from stocktake.readers.layouts.detect.words.editions import LONGEST_TEXT, undated
from stocktake.readers.layouts.detect.words.phrases import fits, is_unit

SCALE, RATE, MONEY, SHARE, FORECAST, UNIT = "scale", "rate", "money", "share", "forecast", "unit"
RUNNING, RATIO, CHANGE, SUPPLY = "running", "ratio", "change", "supply"
PART = "part"  # A scale for only some of a table's items.
TOPICS = ("trade", SUPPLY, "removal", "other")  # Other things than the feed measures.
_KINDS = (SCALE, RATE, MONEY, SHARE, CHANGE, RATIO, RUNNING, FORECAST, *TOPICS)

_LETTER = r"[^\W\d_]"
_UNSPACED = 0x900  # From here on, scripts may join words without spaces.
_POWER = re.compile(
    r"(?<![\w.,/-])(?:x ?)?(?:(?:10 ?(?:\^|\*\*) ?|1e\+?)(?P<power>\d\d?)"
    r"|(?P<digits>(?:10{0,2}|000)(?:[,. ]?000)+|1[,. ]?00[,. ]000|000|100)s?)(?![.,]?\d)"
)
_MULTIPLIER = re.compile(r"(?:power of (?:10|ten)|multiplier|scale|exponent) ?[:=] ?([1-9])\b")
# "Numbers/1000", but not "cases/1000 head", which is a ratio.
_DIVISOR = re.compile(rf"{_LETTER}\)? ?(?:/|÷|divided by) ?(1(?:[,. ]?000)+)(?= ?(?:[()\];]|, |$))")
_LEADS_UNIT = re.compile(r"(?:[(\[:*]|\b(?:in|en|em|im|w|v|i|x|multipl.* (?:by|por|par)|times)) ?$")
# What makes a number or a scale an amount, a bound or a precision, and no unit.
_LEADS_AMOUNT = re.compile(
    r"(?:[<>≤≥/]|\d[^=]{0,15}=|\d ?(?:[-–]|to|a)|\b(?:per|por|par|pro|je|a|one|half|few|several"
    r"|than|over|under|above|below|least|up to|(?:mas|mais|menos|plus|moins) de|nearest"
    r"|round\w* (?:off )?to(?: the)?|redonde\w* a|arrondi\w* au|tabl[ea]|tabela|cuadro|tableau|box)"
    r"(?: \d+| ten| one)?) ?$|(?<![\d.,])(?!(?:10*|(?:19|20)\d\d) ?$)\d[\d.,]* ?$"
)
_ENDS_AMOUNT = re.compile(
    r"k? ?(?:[-–] ?\d|[+=]|to \d)|(?: \w+)? (?:or|and|y|ou|et|o) (?:more|over|mas|plus)"
)
_OVER_TIME = re.compile(rf"(\w+) ?/ ?((?:24 ?)?{_LETTER}+)")
_DAYS_IN = {
    **dict.fromkeys(("s", "sec"), 0.00001),
    **dict.fromkeys(("h", "hr", "hour", "hora", "ч"), 0.04),
    **dict.fromkeys(("d", "cd", "24h", "24 h", "day", "dia", "j", "jour", "tag", "hari", "сут"), 1),
    **dict.fromkeys(("wk", "week", "semana", "semaine"), 7),
    **dict.fromkeys(("mo", "month", "mes", "mois", "monat"), 28),
}
_OVER_THING = re.compile(r"/ ?(?:cap|capita|hab|head|hd|person|ha|km\^?2|farm|holding)\b")
_PER_NUMBER = re.compile(r"\b(?:per|por|par|pour|je) (?:cada )?(?:10[0, ]*0|thousand|mil) \w+")
_CURRENCY_SIGN = re.compile(r"[A-Z]{0,3}[$€£¥₹₦₩₱₫₺₽฿₵]")
_AN_AMOUNT = re.compile(r"(?<!\d)\d{1,3}(?:[.,]\d+)? ?(?:per ?cent|por ciento|pour cent)")
_PERCENT = re.compile(r"(?<![\d ])%|(?<!\d) %|^%|\S+ ?= ?100(?![\d,.]?\d)")
# Symbols that have a scale in them.
_PREFIXED = {
    1e3: re.compile(r"\b(?:kt|kton\w*|kb|kbbl|kbp?d|kte?[op]e?|kha|kl|gg|kilo(?:t|l)\w+)\b"),
    1e6: re.compile(r"\b(?:mt|mtoe|mtep|ml|mgd|mld|mmbbl|mcm|hm3|mega\w+)\b"),
}


class Sign(NamedTuple):
    """Some words and what they say. A size of 0 is not known."""

    kind: str
    words: str
    size: float = 0


class _Words(NamedTuple):
    anywhere: re.Pattern[str]
    alone: frozenset[str]
    size: float


@cache
def _table(feed: str) -> dict[str, list[_Words]]:
    table: dict[str, list[_Words]] = {}
    for row in read_table("signs", Path(__file__).parent):
        if not row["feeds"] or feed in row["feeds"].split("|"):
            words = sorted(plain(row["words"]).split("|"), key=len, reverse=True)
            alone = frozenset(word[1:] for word in words if word.startswith("="))
            pattern = _any_of([word for word in words if not word.startswith("=")])
            table.setdefault(row["sign"], []).append(
                _Words(pattern, alone, float(row["size"] or 0))
            )
    return table


def _any_of(words: list[str]) -> re.Pattern[str]:
    spaced = [word for word in words if ord(word[0]) < _UNSPACED]
    forms = "|".join(word.replace("*", r"\w*").replace(" ", "[ -]") for word in spaced) or "(?!)"
    joined = [word for word in words if word not in spaced]
    return re.compile("|".join([f"(?<!{_LETTER})(?:{forms})(?!{_LETTER})", *joined]))


@lru_cache(maxsize=16_384)
def _plain(text: str) -> str:
    text = re.sub(r"(?<=10)(?=[²³⁴-⁹])", "^", text[:LONGEST_TEXT]).replace("×", " x ")
    return " ".join(re.sub(r"[_'’‘`´]", " ", plain(text)).split())


def _wholes(text: str) -> set[str]:
    """Return what a text says apart from its periods, and what each bracket or clause says."""
    bare = _plain(undated(text).replace(PERIOD, " "))
    parts = [bare, *re.split(r"[(\[)\],;]", bare)]
    return {" ".join(re.findall(f"{_LETTER}+", part)) for part in parts}


def has(kind: str, text: str, feed: str = "") -> str:
    """Return the first words of one kind in a text; "" if it has none."""
    return next((sign.words for sign, _ in _worded(kind, _plain(text), _wholes(text), feed)), "")


def is_only(kind: str, text: str, feed: str = "", *, surely: bool = False) -> bool:
    """Say whether a text is nothing but words of one kind; if `surely`, no common ones."""
    bare = " ".join(re.findall(f"{_LETTER}+", _plain(text)))
    rows = _table(feed).get(kind, ())
    return any((bare in row.alone and not surely) or row.anywhere.fullmatch(bare) for row in rows)


def _worded(kind: str, text: str, wholes: set[str], feed: str) -> Iterator[tuple[Sign, int]]:
    for row in _table(feed).get(kind, ()):
        for found in row.anywhere.finditer(text):
            yield Sign(kind, found[0], row.size), found.start()
        for word in sorted(wholes & row.alone):
            yield Sign(kind, word, row.size), 0


@lru_cache(maxsize=16_384)
def signs(text: str, feed: Feed) -> tuple[Sign, ...]:
    """Return a text's signs, leaving out what it only says is included or excluded."""
    bare, wholes = _plain(text), _wholes(text)
    found = list(_scales(bare, feed))
    found += _currency_beside(text, found, feed)
    bare = _AN_AMOUNT.sub(" ", bare)
    for row in _table(feed.name)["harmless"]:
        bare = row.anywhere.sub(" ", bare)
    for row in _table(feed.name)["aside"]:
        bare = re.sub(f"(?:{row.anywhere.pattern})[^().;:]*", " ", bare)
    found += _structures(text, bare, feed)
    found += [sign for k in _KINDS[1:] for sign, _ in _worded(k, bare, wholes, feed.name)]
    return tuple({(sign.kind, sign.size): sign for sign in reversed(found)}.values())[::-1]


def has_sign(kind: str, text: str, feed: Feed) -> bool:
    return any(sign.kind == kind for sign in signs(text, feed))


def _structures(written: str, text: str, feed: Feed) -> Iterator[Sign]:
    for found in _OVER_TIME.finditer(text):
        is_amount = found[1] == "b" or any(fits(feed, field, found[1]) for field in feed.fields)
        if found[2] in _DAYS_IN and (is_amount or not found[1].isascii()):
            yield Sign(RATE, found[0], _DAYS_IN[found[2]])
    for kind, pattern in ((RATIO, _OVER_THING), (RATIO, _PER_NUMBER), (SHARE, _PERCENT)):
        if match := pattern.search(text):
            yield Sign(kind, match[0].strip())
    if match := _CURRENCY_SIGN.search(written):
        yield Sign(MONEY, match[0])
    for name in re.findall(rf"\b(?:in|en|em) ({_LETTER}+)(?: ?[(),]|$)", text):
        if is_only(MONEY, name):
            yield Sign(MONEY, name)
    for code in re.finditer(r"\b[A-Z]{3}\b", written):
        before, after = _plain(written[: code.start()]), _plain(written[code.end() :])
        beside = " ".join([*before.split()[-2:], *after.split()[:1]])
        is_placed = before.endswith(("(", " in", " en", ":", ",")) or any(_scales(beside, feed))
        if is_placed and code[0] in _currencies() and not is_unit(code[0], feed):
            yield Sign(MONEY, code[0])


def _currency_beside(text: str, scales: list[Sign], feed: Feed) -> list[Sign]:
    """Return a currency that only a scale beside it shows to be one: "R million", "1000 kwanza"."""
    found = []
    for scale in scales:
        beside = rf"(?:({_LETTER}+)\.? ?)?{re.escape(scale.words)}\.?(?: (?:of |de )?({_LETTER}+))?"
        before, after = match.groups("") if (match := re.search(beside, _plain(text))) else ("", "")
        is_symbol = len(before) == 1 and re.search(rf"[(,] ?{before.upper()}\b", text)
        words = [word for word in (before, after) if word and not is_unit(word, feed)]
        found += [w for w in words if is_only(MONEY, w) or w.removesuffix("s") in _currency_names()]
        found += [before.upper()] if is_symbol and before in words and before not in "xwiv" else []
    return [Sign(MONEY, words) for words in found]


@cache
def _currency_names() -> frozenset[str]:
    """Return the last words of the CLDR's English names of today's currencies."""
    names = Locale("en").currencies
    territories = get_global("territory_currencies")
    codes = {code for territory in territories for code in get_territory_currencies(territory)}
    return frozenset(plain(names[code].split()[-1]) for code in codes & set(names)) - {"real"}


@cache
def _currencies() -> frozenset[str]:
    """Return the codes of ISO 4217, without those that are also words or usual abbreviations."""
    return frozenset(list_currencies()) - {"ALL", "TOP", "CUP", "BOB", "GEL", "TMT", "STD", "ESP"}


def _scales(text: str, feed: Feed) -> Iterator[Sign]:
    spans: list[tuple[int, int, float]] = []
    for row in _table(feed.name)[SCALE]:
        spans += [(*found.span(), row.size) for found in row.anywhere.finditer(text)]
        for word in re.finditer(f"{_LETTER}+", text):
            if word[0] in row.alone and _stands_as_unit(text, *word.span(), feed):
                spans.append((*word.span(), row.size))
    for found in _POWER.finditer(text):
        zeros = int(found["power"] or found["digits"].count("0"))
        is_sure = found["power"] or found[0].startswith(("x", "000")) or found[0].endswith("s")
        if is_sure or _stands_as_unit(text, *found.span(), feed, is_common=zeros < 3):
            spans.append((*found.span(), 10.0**zeros))
    for start, end, size in sorted(spans):
        is_inside = any(a <= start and end <= b and b - a > end - start for a, b, _ in spans)
        is_amount = _LEADS_AMOUNT.search(text[max(0, start - 30) : start])
        if not (is_inside or is_amount or _ENDS_AMOUNT.match(text, end)):
            times = re.search(r"(?<![\d.,])(100?) $", text[:start])  # "10 thousand"
            yield Sign(SCALE, text[start:end], size * int(times[1] if times else 1))
    if divisor := _DIVISOR.search(text):
        yield Sign(SCALE, divisor[1], 10.0 ** divisor[1].count("0"))
    if multiplier := _MULTIPLIER.search(text):
        yield Sign(SCALE, multiplier[0], 10.0 ** int(multiplier[1]))


def _stands_as_unit(text: str, start: int, end: int, feed: Feed, is_common: bool = False) -> bool:
    """Say whether a common word or a number stands where a unit would: "(mio)", "1000 head"."""
    before, after = text[:start], re.findall(r"[^\W_]+", text[end:])
    is_led = bool(_LEADS_UNIT.search(before))
    has_unit = bool(after) and is_unit(after[0], feed) and not after[0].isdigit()
    if is_common:
        return has_unit and (is_led or not before)
    return is_led or has_unit or (len(after) < 2 and before.rstrip()[-1:] in ",")


def _sizes(unit: str, feed: Feed) -> list[float]:
    sizes = [sign.size for sign in signs(f"({unit})", feed) if sign.kind == SCALE]
    return sizes + [size for size, symbols in _PREFIXED.items() if symbols.search(plain(unit))]


def scale_of(unit: str, feed: Feed) -> float:
    """Return a unit's scale; 1 if it has none. "Mil" is taken for a thousand."""
    return next(iter(_sizes(unit, feed)), 1) or 1e3


def states(unit: str, sign: Sign, feed: Feed) -> bool:
    """Say whether a unit has a sign, and the same scale if it is one."""
    if sign.kind != SCALE:
        return has_sign(sign.kind, f"({unit})", feed)
    sizes = _sizes(unit, feed)
    return bool(sizes) and (sign.size in sizes or not sign.size or 0 in sizes)
