"""The categories of the Common Reporting Tables (CRT), as a tree."""

from functools import cache
from typing import Any, NamedTuple

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.sectors import declared
from stocktake.contracts.text import read_table

NON_ENERGY = "non_energy"  # In place of a category, for a product that is not burned.
LAND_USE = "4"
MEMO, BIOMASS_CO2 = "1.D", "1.D.3"


class Category(NamedTuple):
    code: str
    title: str
    parent: str  # "" for a sector, and for the memo items, which are not part of their sector.
    memo: bool  # Reported beside the national total, not in it.
    feeds: tuple[str, ...]  # For a main category: the feeds that Stocktake calculates it from.
    omits: str  # For a main category: the parts of it that no method covers.
    needs: dict[str, str]  # The parts that nearly every country has. Without one it is partial.
    usual: dict[str, str]  # Parts that a country may well not have. A note names any it lacks.


def _category(row: dict[str, str], claims: list[dict[str, Any]]) -> Category:
    """Return a category with what the sectors say of it. One may cover what another omits."""
    covered = {code for claim in claims for code in claim.get("covers", ())}
    omitted = (part for claim in claims for part in claim.get("omits", ()) if part not in covered)
    *others, last = list(dict.fromkeys(omitted)) or [""]
    return Category(
        row["name"],
        row["title"],
        row["parent"],
        row["memo"] == "true",
        tuple(feed for feed in FEEDS if any(feed in claim.get("feeds", ()) for claim in claims)),
        f"{', '.join(others)} and {last}" if others else last,
        {code: name for claim in claims for code, name in claim.get("needs", {}).items()},
        {code: name for claim in claims for code, name in claim.get("usual", {}).items()},
    )


_CLAIMS = declared("categories")
CATEGORIES = {
    row["name"]: _category(row, [claim for code, claim in _CLAIMS if code == row["name"]])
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
