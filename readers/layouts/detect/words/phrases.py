"""Finding a period, a unit or a known label inside a header or title."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import chain

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed
from stocktake.contracts.parsing.periods import is_period, parse_period
from stocktake.contracts.parsing.units import conversion, find_unit
from stocktake.contracts.text import unmarked
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.words.headings import means
from stocktake.readers.layouts.periods import join_period

_BRACKET = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_EDGES = " ,;:-–—_"


def phrases(text: str, test: Callable[[str], object]) -> list[str]:
    """Return the longest runs of words that pass a test, from left to right."""
    words = list(re.finditer(r"[^\s_,;:()\[\]]+", text))[: thresholds.WORDS_SEARCHED]
    found, start = [], 0
    while start < len(words):
        for end in range(min(len(words), start + thresholds.LONGEST_PHRASE), start, -1):
            phrase = text[words[start].start() : words[end - 1].end()]
            if phrase.count("(") == phrase.count(")") and test(phrase):
                found.append(phrase)
                start = end - 1
                break
        start += 1
    return found


@lru_cache(maxsize=4096)
def periods_in(text: str) -> tuple[str, ...]:
    if is_period(text):
        return (text,)
    if not re.search(r"(?:19|20)\d\d", text):
        return ()
    spaced = re.sub(r"(?i)\b([a-z]|[a-z]{4,})((?:19|20)\d\d)\b", r"\1 \2", text)
    return tuple(phrases(spaced.rstrip("."), is_period))


@lru_cache(maxsize=4096)
def is_part_of_year(text: str) -> bool:
    """Say whether a text is a month, a quarter or a day that lacks only its year."""
    bare = unmarked(text)
    has_word = bool(re.search(r"[^\W\d_]{3}|\d[^\W\d_]|[^\W\d_] ?\d", bare))
    if not has_word or len(bare) > thresholds.LONGEST_PART_OF_YEAR or is_period(bare):
        return False
    try:
        start, end = parse_period(f"{bare} 2020")
    except Refused:
        return False
    return (end - start).days < 360


def whole_year_words(texts: Iterable[str]) -> frozenset[str]:
    """Return the texts that mean a whole year in place of a month, such as "Annual"."""
    return frozenset(text for text in texts if means("summary", text))


def joined_period(*parts: str) -> str:
    return join_period(parts, whole_year_words(parts))


def without(text: str, part: str) -> str:
    return " ".join(re.sub(r"[(\[]\s*[)\]]", "", text.replace(part, " ", 1)).split()).strip(_EDGES)


@lru_cache(maxsize=16_384)
def split_unit(text: str, feed: Feed) -> tuple[str, str]:
    """Return a heading without its unit, and the unit; "" if it has none."""
    unit = find_unit(text, feed) or ""
    if not unit:
        return text, ""
    cuts = [(rest, part) for rest, part in _cuts(text) if is_unit(part, feed)]
    exact = (rest for rest, part in cuts if find_unit(f"({part})", feed) == unit)
    near = (rest for rest, part in cuts if any(fits(feed, f, part) for f in feed.fields))
    return next(chain(exact, near), text).strip(_EDGES), unit


def _cuts(text: str) -> Iterator[tuple[str, str]]:
    """Yield what is left and what is cut, for each part that may be a unit, the least first."""
    for bracket in _BRACKET.finditer(text):
        yield without(text, bracket[0]), bracket[1]
    for gap in reversed(list(re.finditer(r"[ _]", text))[-thresholds.LONGEST_PHRASE :]):
        yield re.sub(r"(?i)(?:^| )(?:in|en|em)$", "", text[: gap.start()]), text[gap.end() :]
    yield "", text


def bracketed(text: str) -> str:
    """Return what a text has in its last brackets, if that is no footnote mark."""
    found = _BRACKET.findall(unmarked(text))
    return str(found[-1]).strip() if found else ""


def is_unit(text: str, feed: Feed) -> bool:
    """Say whether a whole text is a unit or a scale, even one that the feed refuses."""
    return bool(text.strip()) and refusal(feed, feed.fields[0], text) != "unknown_unit"


def fits(feed: Feed, field: str, unit: str) -> bool:
    """Say whether a unit can measure a field. A bare scale fits every field."""
    return refusal(feed, field, unit) not in ("unknown_unit", "wrong_unit")


def is_scale(unit: str, feed: Feed) -> bool:
    """Say whether a unit is a bare multiple, such as "thousands"."""
    scaled = refusal(feed, feed.fields[0], f"{unit} {feed.measures[0].unit}")
    is_rate = bool(re.search(r"(?i)/|(?:per|por|par)", unit))
    return scaled in ("", "ambiguous_unit") and not is_rate and is_unit(unit, feed)


@lru_cache(maxsize=16_384)
def refusal(feed: Feed, field: str, unit: str) -> str:
    """Return the rule by which a field refuses a unit; "" if it takes it."""
    try:
        conversion(feed, field, unit)
    except Refused as refused:
        return refused.rule
    return ""
