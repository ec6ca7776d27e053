"""Builds label paths, and matches labels with the patterns in settings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache

from stocktake.contracts.coded import Coded, combine
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.labels import normal
from stocktake.contracts.text import plain, unmarked

ALL = "*"
TOTAL = "Total"


@lru_cache(maxsize=65_536)
def matches(pattern: str, text: str) -> bool:
    """Say whether a setting names a text. Case and spacing don't count, and `*` is any text."""
    wanted, found = (" ".join(plain(part).split()) for part in (pattern, text))
    if wanted == found or wanted == plain(unmarked(text)):
        return True
    coded = re.fullmatch(r"[A-Z0-9_]+: (.+)", pattern)  # SDMX's "code: name" is read as the name.
    if coded and " ".join(plain(coded[1]).split()) == found:
        return True
    return "*" in wanted and fnmatchcase(found, re.sub(r"[\[?]", r"[\g<0>]", wanted))


def joined(columns: Sequence[Coded]) -> Coded:
    """Return the path that several columns make: a state, then its county."""
    return combine(columns, lambda *texts: NESTING.join(filter(None, map(_clean, texts))))


def _clean(text: str) -> str:
    """Undo what only the way of saving changes: no-break spaces, and accents stored apart."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def nested(texts: Coded, parts: Mapping[str, Sequence[str]]) -> Coded:
    """Put labels under the totals that the setting `nesting` gives them."""
    present = {normal(text.partition(NESTING)[0]) for text in texts.texts}

    def path(text: str) -> str:
        seen = [text.partition(NESTING)[0]]
        while total := _total_of(seen[-1], parts, seen):
            if normal(total[0]) not in present:
                break
            text = f"{total[0]}{NESTING}{total[1]}{text}"
            seen.append(total[0])
        is_all = any(ALL in own and matches(name, text) for name, own in parts.items())
        return TOTAL if is_all else text

    return texts.map(path)


def _total_of(
    label: str, parts: Mapping[str, Sequence[str]], seen: list[str]
) -> tuple[str, str] | None:
    """Return a label's total, and "of which " if the setting wrote that before it."""
    for total, names in parts.items():
        for name in names:
            bare = name.removeprefix("of which ")
            if name != ALL and total not in seen and matches(bare, label):
                return total, name.removesuffix(bare)
    return None
