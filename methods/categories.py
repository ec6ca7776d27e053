"""The categories of the Common Reporting Tables (CRT), as a tree."""

import csv
from pathlib import Path
from typing import NamedTuple

NON_ENERGY = "non_energy"  # In place of a category, for a product that is not burned.


class Category(NamedTuple):
    code: str
    title: str
    parent: str  # "" for a sector, and for the memo items, which are no part of theirs.
    memo: bool  # Reported beside the national total, not in it.


def _read() -> dict[str, Category]:
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return {
            row["code"]: Category(row["code"], row["title"], row["parent"], row["memo"] == "true")
            for row in csv.DictReader(file)
        }


CATEGORIES = _read()


def lineage(code: str) -> list[str]:
    """Return a category and all those that it is part of, from the nearest up."""
    return [code, *lineage(CATEGORIES[code].parent)] if code else []
