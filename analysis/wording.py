"""Lists, years and columns, as messages, pages and reports write them."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from stocktake.contracts.text import letter


def listed(texts: Sequence[str], most: int) -> str:
    """Return the first few texts, and how many more there are."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def spans(years: Iterable[int], between: str = "–") -> str:
    """Return years as "1990–1994, 2001"."""
    runs = groupby(enumerate(sorted(set(years))), key=lambda pair: pair[1] - pair[0])
    ends = [[year for _, year in run] for _, run in runs]
    return ", ".join(f"{run[0]}{between}{run[-1]}" if run[1:] else str(run[0]) for run in ends)


def letters(column: int | None) -> str:
    """Return a column, counted from 1, as a spreadsheet names it."""
    return letter(column - 1) if column else ""
