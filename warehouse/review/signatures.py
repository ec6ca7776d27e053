"""Telling whether two editions of a file were read alike."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache

from stocktake.contracts.evidence import Evidence
from stocktake.contracts.text import plain, read_table
from stocktake.warehouse.hashing import digest

Claim = tuple[str, str, str, str]

_TOKEN = re.compile(r"10 ?(?:\^|\*\*) ?\d+|\d+(?:[,.' ]000)*|[^\W\d]+|[^\w\s,.:;/()\-–]")
_SCALE = re.compile(r"10 ?(?:\^|\*\*).*|100|(?:10?|100|000)(?:[,.' ]?0{3,})+|0{3,}|10[3-9]")


def is_worked_out(evidence: Iterable[Evidence]) -> bool:
    return any(each.basis not in ("setting", "standard") for each in of_layout(evidence))


def of_layout(evidence: Iterable[Evidence]) -> list[Evidence]:
    """Leave out how the file was saved, which changes no meaning."""
    return [each for each in evidence if each.aspect not in ("encoding", "separator")]


def claim(evidence: Evidence) -> Claim:
    """Return what a person vouches for in a row of evidence, whatever the edition."""
    is_weak = evidence.basis in ("assumption", "unexplained")
    sheet, value = _undated(evidence.sheet), _undated(evidence.value)
    return sheet, evidence.aspect, value, evidence.basis * is_weak


def signature(evidence: Iterable[Evidence]) -> str:
    """Return a hash that is the same for editions with the same layout and unexplained text."""
    return digest(sorted({claim(each) for each in of_layout(evidence)}))[:16]


@lru_cache(maxsize=4096)
def _undated(text: str) -> str:
    """Return a text's words, without its months and without the numbers that are no scale."""
    tokens = _TOKEN.findall(plain(text))
    return " ".join(
        token
        for token in tokens
        if (_SCALE.fullmatch(token) if token[0].isdigit() else token not in _dates())
    )


@cache
def _dates() -> set[str]:
    months = {name for row in read_table("months") for name in row["names"].split("|")}
    return months | {"st", "nd", "rd", "th"}
