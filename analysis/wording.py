"""Marks, years, categories and columns, as messages, pages and reports write them."""

import re
from collections.abc import Iterable
from functools import cache
from itertools import groupby

from stocktake.contracts.text import letter
from stocktake.methods.categories import CATEGORIES, lineage

LOPSIDED = 1.1  # A range whose one side is over this many times the other is written with both.
_CODE = re.compile(r"(?<![\w.(])[1-6](?:\.[A-Z])(?:\.\w+)*")


def joined(texts: Iterable[str | None]) -> str | None:
    """Return the distinct keys or marks of several rows as one text."""
    return ",".join(sorted({key for text in texts if text for key in text.split(",")})) or None


def spans(years: Iterable[int], between: str = "–") -> str:
    """Return years as "1990–1994, 2001"."""
    runs = groupby(enumerate(sorted(set(years))), key=lambda pair: pair[1] - pair[0])
    ends = [[year for _, year in run] for _, run in runs]
    return ", ".join(f"{run[0]}{between}{run[-1]}" if run[1:] else str(run[0]) for run in ends)


def sides(below: float, above: float) -> str:
    """Return a range in percent as "±5.0%", or as "−3.1% to +17.0%" if it is lopsided."""
    if max(below, above) > LOPSIDED * min(below, above):
        return f"−{below:,.1f}% to +{above:,.1f}%"
    return f"±{max(below, above):,.1f}%"


def letters(column: int | None) -> str:
    """Return a column, counted from 1, as a spreadsheet names it."""
    return letter(column - 1) if column else ""


@cache
def title(code: str) -> str:
    """Return a category's title, after its parent's if it is vague alone, such as "Other"."""
    own, parent = CATEGORIES[code].title, CATEGORIES[code].parent
    is_vague = own in ("Other", "Stationary", "Mobile") or code.startswith(("3.A.", "3.B.", "3.F."))
    if not (parent and is_vague):
        return f"{title(parent)}: {own[0].lower()}{own[1:]}" if _has_namesake(code) else own
    above = lineage(code)[-2] if code[0] == "3" and parent != "3" else parent
    return f"{CATEGORIES[above].title}: {own[0].lower()}{own[1:]}"


def _has_namesake(code: str) -> bool:
    """Return whether a category that is no narrower has the same title, as "Exploration" has."""
    return any(
        other != code and each.title == CATEGORIES[code].title
        for other, each in CATEGORIES.items()
        if other.count(".") <= code.count(".")
    )


def titled(text: str) -> str:
    """Return a text with "Wetlands (4.D)" for each bare code such as 4.D."""
    return _CODE.sub(lambda m: f"{title(m[0])} ({m[0]})" if m[0] in CATEGORIES else m[0], text)
