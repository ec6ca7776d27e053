"""Finding the one known name in a label that says more, such as "Number of live cattle".

Every other word must be known to leave the meaning as it is. So "Meat of pigs", "Cattle farms" and
"Guinea pigs" name nothing, and neither does a label with any word that is in no list.
"""

import re
import unicodedata
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.reference.vocabulary import Term, Vocabulary
from stocktake.contracts.text import key, unmarked, words

_MOST_WORDS = 24
# A list's numbering, or a code before its label: "2. Sheep", "866 - Cattle", "03 Petrol".
_NUMBERING = re.compile(
    r"^(?:(?:\d\d?(?:\.\d\d?)*|[a-z])[.)]|(?!1?0+\b)\d[\d.]* ?[-:–]|0+[1-9][\d.]*[a-z]?) +"
)


class Named(NamedTuple):
    """A term, and the phrases that its label consists of, as keys."""

    term: Term
    phrases: tuple[str, ...]

    def misfit(self, feed: Feed) -> str:
        """Return a phrase that shows it to be of something else: slaughter where a herd is due."""
        is_stock = feed.measures[0].kind is Kind.STOCK
        wrong = _keys("moved") | _keys("meat") if is_stock else _keys("alive")
        return next((phrase for phrase in self.phrases if phrase in wrong), "")


@lru_cache(maxsize=65_536)
def named(vocabulary: Vocabulary, text: str) -> Named | None:
    """Return the one term that a text names, once or in several languages."""
    text = _NUMBERING.sub("", unmarked(text))
    found = key(text).split()
    if len(found) > _MOST_WORDS:
        return None
    phrases = _covering(vocabulary, found) or _covering(vocabulary, _latin_half(found))
    terms = [vocabulary.terms[phrase] for phrase in phrases if phrase in vocabulary.terms]
    if not terms or any(replace(t, path=()) != replace(terms[0], path=()) for t in terms):
        return None
    widest = min(terms, key=lambda term: len(term.path))
    is_one = all(term.path[: len(widest.path)] == widest.path for term in terms)
    return Named(widest, phrases) if is_one else None


def is_no_class(vocabulary: Vocabulary, text: str) -> bool:
    """Say whether a level below a name counts something else: the farms that keep it, its skins."""
    others = _keys(f"instead:{vocabulary.table}")
    found = (word for word in key(text).split() if word not in _harmless(vocabulary.table))
    return next(found, "") in others


def _covering(vocabulary: Vocabulary, found: list[str]) -> tuple[str, ...]:
    """Return the fewest names and harmless phrases that make up all the words; () if none do."""
    harmless = _harmless(vocabulary.table)
    best: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(1, len(found) + 1):
        ways = [
            (*before, phrase)
            for start, before in best.items()
            if (phrase := " ".join(found[start:end])) in vocabulary.terms or phrase in harmless
        ]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(found), ())


def _latin_half(found: list[str]) -> list[str]:
    """Return a label without its translation into another script, which precedes or follows it."""
    scripts = "".join("L" if _is_latin(word) else "x" for word in found)
    is_translated = re.fullmatch("x{1,3}L+|L+x{1,3}", scripts)
    return list(filter(_is_latin, found)) if is_translated else []


def _is_latin(word: str) -> bool:
    return word.isdigit() or unicodedata.name(word[0], "").startswith("LATIN")


@cache
def _harmless(table: str) -> frozenset[str]:
    kinds = ("moved", "alive") if table == "species" else ()
    return _keys(f"beside:{table}").union(*map(_keys, kinds))


@cache
def _keys(kind: str) -> frozenset[str]:
    return frozenset(map(key, words(kind)))
