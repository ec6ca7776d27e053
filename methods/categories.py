"""The categories of the Common Reporting Tables (CRT), as a tree."""

from functools import cache
from typing import NamedTuple

from stocktake.contracts.text import read_table

NON_ENERGY = "non_energy"  # In place of a category, for a product that is not burned.
LAND_USE = "4"


class Category(NamedTuple):
    code: str
    title: str
    parent: str  # "" for a sector, and for the memo items, which are not part of their sector.
    memo: bool  # Reported beside the national total, not in it.
    feeds: tuple[str, ...]  # For a main category: the feeds that Stocktake calculates it from.
    omits: str  # For a main category: the parts of it that no method covers.


CATEGORIES = {
    row["name"]: Category(
        row["name"],
        row["title"],
        row["parent"],
        row["memo"] == "true",
        tuple(filter(None, row["feeds"].split("|"))),
        row["omits"],
    )
    for row in read_table("category")
}


def lineage(code: str) -> list[str]:
    """Return a category and its ancestors, nearest first."""
    return [code, *lineage(CATEGORIES[code].parent)] if code else []


@cache
def main_category(code: str) -> str:
    """Return the row of the CRT's summary tables for a category. A broader one is its own row."""
    path = lineage(code)[::-1]
    return path[: 3 if path[1:2] in (["1.A"], ["1.B"]) else 2][-1]


_DIVIDED = {each.parent for code, each in CATEGORIES.items() if main_category(code) == code}
MAIN = [
    code
    for code, category in CATEGORIES.items()
    if not category.memo and main_category(code) == code and code not in _DIVIDED
]
