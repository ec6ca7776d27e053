"""Emissions added up the category tree, with each sum marked if it is filled in or incomplete."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from stocktake.analysis.completeness.years import GASES, OTHER_GASES, Completeness, sums_containing
from stocktake.analysis.wording import joined
from stocktake.export.confidential.marks import C
from stocktake.export.confidential.withheld import is_whole
from stocktake.methods.categories import CATEGORIES, lineage, main_category
from stocktake.warehouse.snapshots.parts import Row


@dataclass(frozen=True)
class Cell:
    """A number, a notation key in its key, or nothing."""

    value: float | str | None
    is_filled: bool = False
    is_incomplete: bool = False


class Sums:
    """Sums by category at any level, year and gas. "" stands for all gases."""

    def __init__(self, emissions: Sequence[Row], completeness: Completeness) -> None:
        self._rows: dict[tuple[str, int, str], list[Row]] = defaultdict(list)
        self._keys: dict[tuple[str, int], set[str]] = defaultdict(set)
        self._marks = set(completeness.marks())
        for row in emissions:
            for code, gas in _sums_with(row):
                self._rows[code, row["year"], gas].append(row)
        self._withheld = {key for key, rows in self._rows.items() if not is_whole(rows)}
        for row in completeness.main_categories:
            for code in lineage(row["category"]):
                self._keys[code, row["year"]].add(row.get("notation") or "")

    def is_withheld(self, code: str, year: int, gas: str = "") -> bool:
        """Tell whether a sum lacks a confidential part, which only a wider sum has."""
        return (code, year, gas) in self._withheld

    def is_incomplete(self, code: str, year: int, gas: str = "", item: str = "") -> bool:
        return (year, code, item, gas) in self._marks

    @property
    def categories(self) -> set[str]:
        return {code for code, _, _ in self._rows}

    @property
    def gases(self) -> list[str]:
        present = {gas for _, _, gas in self._rows}
        return [gas for gas in (*GASES, OTHER_GASES) if gas in present]

    def number(self, code: str, year: int, gas: str = "", of: str = "co2e_tonnes") -> float | None:
        if self.is_withheld(code, year, gas):
            return None
        figures = [row[of] for row in self._rows.get((code, year, gas), ()) if row[of] is not None]
        return math.fsum(figures) if figures else None

    def cell(
        self, code: str, year: int, gas: str = "", per: float = 1, of: str = "co2e_tonnes"
    ) -> Cell:
        """Return a sum in units of `per` tonnes, or its notation keys if it has no number.

        The key is NE if other years have it and this one does not.
        """
        if self.is_withheld(code, year, gas):
            return Cell(C)
        rows, number = self._rows.get((code, year, gas), []), self.number(code, year, gas, of)
        if number is not None:
            is_filled = any(row["filled"] for row in rows)
            return Cell(number / per, is_filled, self.is_incomplete(code, year, gas))
        keys = [row["notation"] for row in rows]
        keys += ["NE"] if self.is_incomplete(code, year, gas) else []
        if not gas:
            main = main_category(code) if code in CATEGORIES else code
            keys += self._keys.get((main, year), ()) if main == code or not rows else ()
        return Cell(joined(keys))


def _sums_with(row: Row) -> Iterable[tuple[str, str]]:
    """Return the sums that a row is in. An aggregate is in those that have all of its members."""
    if "members" not in row:
        return sums_containing(row["category"], row["gas"])
    return set.intersection(*({*sums_containing(key[1], key[3])} for key in row["members"]))
