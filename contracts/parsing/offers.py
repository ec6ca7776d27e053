"""What a message offers for a label that is not known.

A steward may paste an offer as it stands. So a name is filled in only for a slip of the keyboard.
A label that merely resembles a name, or has one in it, is often something else: heat is not peat,
and meat of pigs is no herd.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache

from stocktake.contracts.feed import Feed, Label
from stocktake.contracts.figures import NESTING, SKIP, RowFault
from stocktake.contracts.parsing import category_codes
from stocktake.contracts.parsing.meaning import normal
from stocktake.contracts.parsing.naming import named
from stocktake.contracts.reference.vocabulary import TOTAL, Vocabulary, load
from stocktake.contracts.text import BLANK, key, quoted

_SHORTEST_WORD = 5  # A shorter word is too often one slip away from another.
_LONG_WORD = 7
_COMMON = 4  # Synonyms that a word is in.
_FEW_NAMES = 12
_VOWELS = "aeiou"


def unknown_label(feed: Feed, label: Label, text: str, unknown: str) -> RowFault:
    """Return the fault of a text in which `unknown`, a level or a map's target, is no name."""
    vocabulary = load(label.vocabulary or "")
    cause = f"{quoted(text)} is not a known {label.name}."
    is_target = normal(unknown) not in normal(text)
    if is_target:
        cause = f"{quoted(text)} is mapped to {quoted(unknown)}, which is not a known {label.name}."
    elif (longer := named(vocabulary, unknown)) and (word := longer.misfit(feed)):
        cause = f'{quoted(text)} says "{word}", and {feed.name} is a feed of something else.'
    is_whole = is_target or NESTING not in text
    meant = misspelt(feed, vocabulary, unknown) if is_whole else ""
    setting = f"labels.{label.name} = {{ {quoted(text)} = {quoted(meant or BLANK)} }}"
    if meant:
        fix = f"It looks like a misspelling. If so, say it once for this source: {setting}."
    else:
        choices = f"the names that `stocktake contract {feed.name}` lists"
        choices = ", ".join(vocabulary.names) if len(vocabulary.names) <= _FEW_NAMES else choices
        fix = (
            f'Say once for this source what it means: {setting}, with "{SKIP}" if it is something '
            f'else, "{TOTAL}" if it adds up other rows, or one of {choices}.'
        )
    if label.vocabulary == category_codes.CATEGORY:
        fix = f"{category_codes.SCHEME_FIX} {fix}"
    return RowFault("unknown_label", label.name, text.strip(), cause, fix, (meant,) * bool(meant))


def misspelt(feed: Feed, vocabulary: Vocabulary, text: str) -> str:
    """Return the one known label that a text is but for one slip in one word; or ""."""
    found = key(text).split()[:8] if len(text) < 80 else []
    mended = {
        spelling
        for at, word in enumerate(found)
        for other in _without_slip(word)
        if other in _common_words(vocabulary)
        and (spelling := " ".join([*found[:at], other, *key(text).split()[at + 1 :]]))
        in vocabulary.terms
    }
    meant = {vocabulary.spelling(spelling) for spelling in mended}
    if len(meant) != 1 or any(vocabulary.terms[m].name not in vocabulary.names for m in mended):
        return ""
    is_misfit = any((longer := named(vocabulary, m)) and longer.misfit(feed) for m in mended)
    return "" if is_misfit else meant.pop()


@cache
def _common_words(vocabulary: Vocabulary) -> frozenset[str]:
    """Return the words that a slip is likely to be of. "Mullets" are fish, and not "mulets"."""
    counts = Counter(word for spelling in vocabulary.terms for word in spelling.split())
    in_names = {word for name in vocabulary.names for word in key(name).split()}
    return frozenset(in_names | {word for word, count in counts.items() if count >= _COMMON})


def _without_slip(word: str) -> Iterator[str]:
    """Yield the words of which this may be a slip: two letters swapped, or one doubled or left out.

    A wrong letter is no such slip unless it doubles the next, and neither is a change at the start
    or the end, because that is how other words differ: "boats", "houses", "methanol", "butanol".
    """
    if not re.fullmatch("[a-z]+", word):
        return
    for at in range(1, len(word)):
        start, rest = word[:at], word[at:]
        others = [start + rest[1:2] + rest[0] + rest[2:]]
        others += [start + rest[1:]] * (rest[0] == start[-1])
        is_long = len(word) + 1 >= _LONG_WORD and at > 1
        letters = "abcdefghijklmnopqrstuvwxyz" if is_long else start[-1] + _VOWELS * (len(word) > 4)
        others += [start + letter + rest for letter in letters]
        if rest[0] == start[-1] and len(word) > _SHORTEST_WORD and at > 2 and rest[1:]:
            others += [start[:-1] + vowel + rest for vowel in _VOWELS]  # "dissel"
        yield from (other for other in others if len(other) >= _SHORTEST_WORD and other != word)
