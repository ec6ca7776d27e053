"""Compares texts as they recur in each edition of a file, in which only their dates change."""

import re
from functools import lru_cache

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.evidence import PERIOD
from stocktake.readers.layouts.detect.words.phrases import periods_in
from stocktake.readers.layouts.labels import matches

LONGEST_TEXT = 2000  # Characters of a text that are examined and recorded.

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[-/–]\d\d(?!\d))?(?!\d)")
_MOMENT = re.compile(
    r"(?<![\d.])(?:\d\d?[./-]\d\d?[./-]\d{2,4}|20\d\d-?\d\d-?\d\d|\d\d?:\d\d(?::\d\d)?)(?!\d)"
)
_SPAN = re.compile(rf"{re.escape(PERIOD)}(?:[ ,/–-]*(?:to |a )?{re.escape(PERIOD)})+")


@lru_cache(maxsize=4096)
def undated(text: str) -> str:
    """Return a text on one line, with a placeholder for each of its periods."""
    text = _MOMENT.sub(PERIOD, " ".join(text[:LONGEST_TEXT].split()))
    for period in periods_in(text) if _YEAR.search(text) else ():
        if not re.search(r"[][()]", period):  # "2024 (forecast)" says more than its year.
            text = text.replace(period, PERIOD)
    return _SPAN.sub(PERIOD, _YEAR.sub(PERIOD, text))


def as_entry(text: str) -> str:
    """Return the entry of `disregard` that names a text. A footnote's star is no wildcard."""
    return " ".join(text.replace("*", " ").split())


def is_disregarded(layout: Layout, text: str) -> bool:
    """Say whether the setting `disregard` names a text, whatever periods the two have."""
    return any(
        matches(form(entry), form(own))
        for entry in layout.disregard
        for own in (text, as_entry(text))
        for form in (str, _without_years, undated)
    )


def _without_years(text: str) -> str:
    return _YEAR.sub(PERIOD, text)
