"""Emissions added up the category tree, with each sum marked if it is filled in or incomplete."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from stocktake.analysis.completeness import joined, main_category
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage
from stocktake.warehouse.snapshots.parts import Row

TOTAL, WITHOUT_LAND_USE = "total", "without land use"
OTHER_GASES = "Other gases"
GASES = ("CO2", "CH4", "N2O")
WHOLE = 0.9995  # A coverage from here up counts as complete.


@dataclass(frozen=True)
class Cell:
    """A number, a notation key in its key, or nothing."""

    value: float | str | None
    is_filled: bool = False
    is_incomplete: bool = False


class Sums:
    """Sums by category at any level, year and gas. "" stands for all gases."""

    def __init__(self, emissions: Sequence[Row], completeness: Iterable[Row]) -> None:
        self._rows: dict[tuple[str, int, str], list[Row]] = defaultdict(list)
        self._gaps: set[tuple[str, int, str]] = set()
        self._keys: dict[tuple[str, int], set[str]] = defaultdict(set)
        figures = [row for row in emissions if row["co2e_tonnes"] is not None]
        ever = {(row["category"], row["item"], row["gas"]) for row in figures}
        for row in emissions:
            sums = self._sums_containing(row["category"], row["year"], row["gas"])
            for key in sums:
                self._rows[key].append(row)
            if _is_incomplete(row) and (row["category"], row["item"], row["gas"]) in ever:
                self._gaps.update(sums)
        self._absent = {key for gap in _absent(emissions) for key in self._sums_containing(*gap)}
        self._gaps |= self._absent
        for row in completeness:
            for code in lineage(row["category"]):
                self._keys[code, row["year"]].add(row.get("notation") or "")

    @staticmethod
    def _sums_containing(category: str, year: int, gas: str) -> list[tuple[str, int, str]]:
        codes = lineage(category)
        if codes[-1] != "1.D":
            codes += [TOTAL] if codes[-1] == LAND_USE else [TOTAL, WITHOUT_LAND_USE]
        return [(code, year, gases) for code in codes for gases in (_group(gas), "")]

    @property
    def categories(self) -> set[str]:
        return {code for code, _, _ in self._rows}

    @property
    def gases(self) -> list[str]:
        present = {gas for _, _, gas in self._rows}
        return [gas for gas in (*GASES, OTHER_GASES) if gas in present]

    def number(self, code: str, year: int, gas: str = "", of: str = "co2e_tonnes") -> float | None:
        figures = [row[of] for row in self._rows.get((code, year, gas), ()) if row[of] is not None]
        return math.fsum(figures) if figures else None

    def cell(
        self, code: str, year: int, gas: str = "", per: float = 1, of: str = "co2e_tonnes"
    ) -> Cell:
        """Return a sum in units of `per` tonnes, or its notation keys if it has no number.

        The key is NE if other years calculate it and this one does not.
        """
        rows, number = self._rows.get((code, year, gas), []), self.number(code, year, gas, of)
        if number is not None:
            is_filled = any(row["filled"] for row in rows)
            return Cell(number / per, is_filled, (code, year, gas) in self._gaps)
        keys = [row["notation"] for row in rows]
        keys += ["NE"] if (code, year, gas) in self._absent else []
        if not gas:
            main = main_category(code) if code in CATEGORIES else code
            keys += self._keys.get((main, year), ()) if main == code or not rows else ()
        return Cell(joined(keys))


def _absent(emissions: Sequence[Row]) -> Iterator[tuple[str, int, str]]:
    """Yield each category, year and gas that has no row, although other years calculate it.

    It is not absent if a wider or narrower category has a row, as cattle may for dairy cattle.
    """
    given = {(row["category"], row["year"], row["gas"]) for row in emissions}
    above = {(up, year, gas) for code, year, gas in given for up in lineage(code)}
    calculated = {
        (r["category"], r["gas"]) for r in emissions if r["co2e_tonnes"] and _is_calculated(r)
    }
    for (code, gas), year in product(calculated, {year for _, year, _ in given}):
        is_in_wider = any((up, year, gas) in given for up in lineage(code))
        if not is_in_wider and (code, year, gas) not in above:
            yield code, year, gas


def _group(gas: str) -> str:
    return gas if gas in GASES else OTHER_GASES


def _is_calculated(row: Row) -> bool:
    return bool(row["method"] != "reported")


def _is_incomplete(row: Row) -> bool:
    """Tell whether a calculated figure lacks data. A scaled one is marked as filled instead."""
    return _is_calculated(row) and row["coverage"] < WHOLE and "scaled" not in row["filled"]
