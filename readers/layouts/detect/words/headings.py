"""What the words of a heading mean, by `headings.csv` and by the names that a feed declares.

In that table, a word after "=" has its meaning only as a whole heading.
"""

import re
from functools import cache, lru_cache
from pathlib import Path

from stocktake.contracts.feed import Feed, Measure
from stocktake.contracts.text import plain, read_table, unmarked
from stocktake.readers.layouts.detect import thresholds

OWN_NAME, SYNONYM, CONTAINED = 3, 2, 1
TIME_ROLES = ("period", "year", "quarter", "month", "day")
_COLUMN_MEANINGS = (*TIME_ROLES, "date", "unit", "value", "measure")
_ID_AND_NAME = re.compile(r"([A-Z][A-Z0-9_]+|[a-z][a-z0-9_]+): ?(\D.*)")  # "UNIT_MULT: Multiplier"
# Words of another measure that only describe living animals.
_ANIMAL_CLASS = re.compile(
    r"(?i)\b(?:for slaughter|on farms|on holdings)\b|\d ?kg\b[^,;]*\bweight\b"
)


@lru_cache(maxsize=16_384)
def fold(text: str) -> str:
    """Return a heading's bare words: "uwwBODIncoming (a)" is "uww bod incoming"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", unmarked(text))
    return " ".join(re.findall(r"[^\W_]+|[%$€£]", plain(text)))


@cache
def _words(feed: str) -> dict[str, frozenset[str]]:
    found: dict[str, frozenset[str]] = {}
    for row in read_table("headings", Path(__file__).parent):
        if row["feed"] in ("", feed):
            words = found.get(row["meaning"], frozenset())
            found[row["meaning"]] = words | frozenset(row["words"].split("|"))
    return found


@lru_cache(maxsize=65_536)
def rank(meaning: str, text: str, feed: str = "") -> int:
    """Return how surely a heading has a meaning: OWN_NAME, SYNONYM, CONTAINED or 0."""
    if named := _ID_AND_NAME.fullmatch(text):
        return min(SYNONYM, max(rank(meaning, half, feed) for half in named.groups()))
    heading = fold(text)
    if heading == fold(meaning):
        return OWN_NAME
    words = _words(feed).get(meaning, frozenset([fold(meaning)]))
    bare = re.sub(
        r"^(?:name of|nombre del?|nom d[eu]|nome? d[ao]|nome?|code|codigo) | (?:name|label|code)$",
        "",
        heading,
    )
    if {heading, bare, f"={heading}", f"={bare}"} & words or heading.replace(" ", "") == fold(
        meaning
    ).replace(" ", ""):
        return SYNONYM
    return CONTAINED if any(f" {word} " in f" {heading} " for word in words) else 0


def means(meaning: str, text: str, feed: str = "") -> bool:
    """Say whether a whole text is one of a meaning's words."""
    return not {fold(text), f"={fold(text)}"}.isdisjoint(_words(feed).get(meaning, ()))


@lru_cache(maxsize=16_384)
def mentions(meaning: str, text: str, feed: str = "") -> bool:
    """Say whether a text has one of a meaning's words."""
    heading = f" {fold(text)} "
    return any(f" {word} " in heading for word in _words(feed).get(meaning, ()))


@lru_cache(maxsize=16_384)
def is_other(text: str, feed: str) -> bool:
    """Say whether a heading names something that the feed does not measure, such as a price."""
    bare = _ANIMAL_CLASS.sub("", re.sub(r"/ ?s\b|['’]s\b", "", text))
    return mentions("other", bare, feed) or bool(re.search(r"[$€£]|(?<![\d.])%", text))


def stem(measure: Measure) -> str:
    """Return a field's name without its unit: "bod" for bod_kg and for bod_mg_l."""
    unit = "pct" if measure.unit == "%" else fold(measure.unit.lower()).replace(" ", "_")
    return measure.field.removesuffix(f"_{unit}")


def is_heading(text: str, feed: Feed) -> bool:
    """Say whether a text is what a column of this feed might be called."""
    return fold(text) in _all_headings(feed.name, feed.label_names, feed.measures)


@cache
def _all_headings(feed: str, labels: tuple[str, ...], measures: tuple[Measure, ...]) -> set[str]:
    names = {*_COLUMN_MEANINGS, *labels, *map(stem, measures), *(m.field for m in measures)}
    words = {word.lstrip("=") for name in names for word in _words(feed).get(name, ())}
    return {
        word for word in words | set(map(fold, names)) if len(word) >= thresholds.SHORTEST_HEADING
    } - {"total"}
