"""Names that differ only in accents or punctuation, such as "Sao Paulo" and "São Paulo".

A `respelled` event records each such spelling, with the one that the feed had first. From then on
it works like an entry in every source's `labels`, unless the source has its own entry for it.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.labels import normal
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.query import Connection, literal

# Letters that Unicode does not split into a plain letter and a mark.
_STROKED = str.maketrans("øłđħı", "oldhi")
# In other scripts a mark is a vowel, or makes another letter.
_ACCENTED = re.compile("(?<=[a-zα-ωе])[\u0300-\u036f]+")
# Letters and symbols that are typed as punctuation: clicks, as in ǁKaras, and apostrophes.
_LIKE_PUNCTUATION = frozenset("ǀǁǂǃ|ʻʼʽʾʿ`´")
_MEANINGFUL = frozenset("%&")
_NUMERAL = re.compile("[ivx]+")


@lru_cache(maxsize=65_536)
def folded(name: str) -> str:
    """Return a name without accents, punctuation and spaces, except between numbers.

    >>> folded("São-Paulo"), folded("Zone 1.1"), folded("Zone 11")
    ('saopaulo', 'zone1.1', 'zone11')
    """
    text = _ACCENTED.sub("", unicodedata.normalize("NFD", normal(name))).translate(_STROKED)
    blanked = "".join(" " if _is_punctuation(letter) else letter for letter in text)
    result, last, end = "", "", 0
    for word in re.finditer(r"\S+", blanked):
        are_digits = last[-1:].isdigit() and word[0][0].isdigit()
        if are_digits or (_NUMERAL.fullmatch(last) and _NUMERAL.fullmatch(word[0])):
            result += text[end : word.start()].strip().replace("–", "-") or " "
        result, last, end = result + word[0], word[0], word.end()
    return result or text


def _is_punctuation(letter: str) -> bool:
    is_mark = unicodedata.category(letter).startswith("P") and letter not in _MEANINGFUL
    return is_mark or letter in _LIKE_PUNCTUATION


def name_labels(feed: Feed) -> list[str]:
    """Return the labels that are names, such as a region's or a plant's, and have no vocabulary."""
    return [e.name for e in feed.labels if e.keyed and not e.vocabulary and not e.refines]


def new_spellings(db: Connection, history: History) -> Iterator[Body]:
    """Yield the `respelled` events that the stored figures call for."""
    for (feed,) in db.execute("SELECT DISTINCT feed FROM store.series ORDER BY 1").fetchall():
        labels = name_labels(FEEDS[feed])
        columns = ", ".join(f'"{label}"' for label in ("series", *labels))
        query = f"SELECT {columns} FROM store.series WHERE feed = {literal(feed)} ORDER BY series"
        rows = db.execute(query).fetchall()
        for at, label in enumerate(labels, 1):
            series = defaultdict(list)
            for row in rows:
                for level in row[at].split(NESTING) if row[at] else ():
                    series[level].append(row[0])
            if names := _other_spellings(db, history, feed, label, series):
                yield {"feed": feed, "label": label, "names": names}


def _other_spellings(
    db: Connection, history: History, feed: str, label: str, series: dict[str, list[int]]
) -> dict[str, str]:
    """Return each new spelling with the first one. `series` has those of each name in use."""
    events = [e.body for e in history.of("respelled")]
    known = [e["names"] for e in events if (e["feed"], e["label"]) == (feed, label)]
    recorded = {normal(spelling) for names in known for spelling in names}
    sources = sorted({d.source for d in history.deliveries.values() if d.feed == feed})
    mapped = [text for s in sources for text in history.rules(s, feed).labels.get(label, {})]
    groups: dict[str, list[str]] = defaultdict(list)
    for name in (*(name for names in known for name in names.values()), *mapped, *series):
        if normal(name) not in recorded:
            groups[folded(name)].append(name)
    found: dict[str, str] = {}
    for first, *others in groups.values():
        others = [name for name in others if name in series and normal(name) != normal(first)]
        if others and _is_sent_now(db, history, [n for e in (first, *others) for n in series[e]]):
            found |= dict.fromkeys(others, first)
    return found


def _is_sent_now(db: Connection, history: History, series: list[int]) -> bool:
    """Tell whether any of some series came since spellings are compared. An upgrade joins none."""
    deliveries = [number for number, each in history.deliveries.items() if each.is_guarded]
    decisions = [e.body["decision"] for e in history.decisions() if e.body.get("is_guarded")]
    return bool(
        db.execute(f"""
            SELECT 1 FROM store.facts WHERE series IN {tables.numbers(series)} AND (
                delivery IN {tables.numbers(deliveries)} OR decision IN {tables.numbers(decisions)})
            LIMIT 1
        """).fetchall()
    )
