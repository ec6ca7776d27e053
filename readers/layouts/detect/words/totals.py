"""Recognises labels that are worded as totals or as parts."""

from functools import cache, lru_cache

from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.meaning import steps
from stocktake.contracts.text import plain, words


def is_part(text: str) -> bool:
    return plain(text).lstrip("-–—•· ").startswith(_of_which()) and steps(text, {})[0].of_which


@cache
def _of_which() -> tuple[str, ...]:
    return tuple(words("of_which"))


def is_bare_part(label: str) -> bool:
    """Say whether a row is just "of which:", over the rows that it is about."""
    return plain(label).rstrip(": ") in _of_which()


def says_total(label: str) -> bool:
    """Say whether some level of a label is worded as a total: "Total cattle"."""
    return any(step.total for step in steps(label, {}))


def is_subtotal(label: str) -> bool:
    """Say whether a label's last level is worded as the total of only some rows."""
    last = label.rpartition(NESTING)[2]
    return plain(last).startswith(("sub", "sous")) and says_total(last)


@lru_cache(maxsize=65_536)
def is_bare_total(label: str) -> bool:
    """Say whether a label names nothing of its own: "Total", "All regions", or a blank."""
    return all(step.total and not step.text for step in steps(label, {}))
