"""The emissions in a cell of the sectoral, summary and trend tables: a sum, or notation keys."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from stocktake.analysis.completeness.years import (
    TOTAL,
    WITHOUT_LAND_USE,
    gas_group,
    sums_containing,
)
from stocktake.analysis.wording import joined
from stocktake.contracts.parsing.gases import ALL_GASES
from stocktake.contracts.parsing.labels import lineage as gas_lineage
from stocktake.export.confidential.withheld import is_whole, key_of
from stocktake.export.contents import Contents
from stocktake.export.crt.workbook.layouts import finest_rows, gases_of
from stocktake.export.crt.workbook.page import EMPTY, SHADED
from stocktake.export.sums import Cell
from stocktake.export.tables import KILO
from stocktake.methods.categories import CATEGORIES, lineage, main_category
from stocktake.methods.gases import AS_CO2E
from stocktake.methods.notation import statements
from stocktake.warehouse.snapshots.parts import Row


class Gas(NamedTuple):
    """What a column shows."""

    name: str  # A gas, or a group with all that is in it.
    in_co2e: bool = True
    per: float = KILO
    is_alone: bool = False  # For a group: only what is not known by single gas.

    def has(self, emitted: str) -> bool:
        above = _lineage(emitted)
        return self.name == above[-1] if self.is_alone else self.name in above


class Reason(NamedTuple):
    key: str
    text: str


class Figures:
    """One snapshot's public rows, by year and by each sum that they are in."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self._stated = statements(contents.emissions, contents.settings)
        self._marks = set(contents.completeness.marks())
        self._main = {(r["year"], r["category"]): r for r in contents.completeness.main_categories}
        self._rows: dict[tuple[int, str], list[Row]] = defaultdict(list)
        self._wider: dict[tuple[int, str], list[Row]] = defaultdict(list)
        for row in (*contents.emissions, *contents.memo_items):
            for code in _sums_with(row):
                self._rows[row["year"], code].append(row)
            if row["tonnes"] and "members" not in row:
                self._wider[row["year"], row["category"]].append(row)
        self.cell = cache(self._cell)

    @cached_property
    def gases(self) -> set[str]:
        """Return every gas that has a row, and the groups that it is in."""
        emitted = {row["gas"] for row in self.contents.emissions if "members" not in row}
        return {name for gas in emitted for name in _lineage(gas)}

    def rows(self, year: int, code: str, gas: Gas) -> list[Row]:
        return [row for row in self._rows.get((year, code), ()) if gas.has(row["gas"])]

    def _cell(self, year: int, code: str, gas: Gas) -> Cell | None:
        """Return a category's cell. `code` may be `TOTAL` or `WITHOUT_LAND_USE`."""
        found = self._summed(year, code, self.rows(year, code, gas), gas)
        if found.value == "C" or isinstance(found.value, float):
            return found
        if gas.is_alone or not (parts := _parts_with(code, gas.name)):
            return found if found.value or gas.is_alone else SHADED
        keys = (each.key for part in parts for each in self.reasons(year, part, gas))
        return Cell(joined([found.value, *keys]))

    def unallocated(self, year: int, code: str, gas: Gas, shown: Sequence[str]) -> Cell:
        """Return what a category has outside those of its parts that a table shows."""
        parts = {each for each in shown if each != code and _is_within(each, code)}
        rows = [r for r in self.rows(year, code, gas) if parts.isdisjoint(lineage(r["category"]))]
        own = {key_of(row) for row in rows}
        rows = [row for row in rows if own.issuperset(row.get("members", ()))]
        return self._summed(year, code, rows, gas) if parts else EMPTY

    def reasons(self, year: int, code: str, gas: Gas) -> Iterator[Reason]:
        """Yield the keys of a finest row that has no number, each with its explanation."""
        said = self._stated.of(year, code)
        keys = joined(row["notation"] for row in self.rows(year, code, gas))
        wider = [up for up in lineage(code)[1:] if self._has_wider(year, up, gas)]
        main = self._main.get((year, main_category(code)), {})
        if said and not keys:
            yield Reason(said.key, said.reason)
        elif keys:
            is_ours = any(row["method"] != "reported" for row in self.rows(year, code, gas))
            for key in keys.split(","):
                ours = _OURS.get(key, "") if is_ours else "As in the estimate that was reported"
                yield Reason(key, said.reason if said and said.key == key else ours)
        elif wider:
            yield Reason("IE", f"Included in {wider[0]}, which is not split further")
        elif main.get("notation") == "NE" and main.get("note"):
            yield Reason("NE", main["note"].replace("_", " "))
        else:
            yield Reason("NE", "There is no figure for it, and no reason was stated")

    def _has_wider(self, year: int, code: str, gas: Gas) -> bool:
        rows = self._wider.get((year, code), ())
        return any(gas.has(r["gas"]) or _lineage(r["gas"])[-1] in _lineage(gas.name) for r in rows)

    def _summed(self, year: int, code: str, rows: list[Row], gas: Gas) -> Cell:
        if not is_whole(rows):
            return Cell("C")
        of = "co2e_tonnes" if gas.in_co2e else "tonnes"
        if not (numbers := [row for row in rows if row[of] is not None]):
            return Cell(joined(row["notation"] for row in rows))
        group = "" if gas.name == ALL_GASES else gas_group(gas.name)
        is_short = (year, code, "", group) in self._marks
        is_short |= any(row["memo"] and row["coverage"] < 1 for row in rows)
        is_filled = any(row["filled"] for row in numbers)
        return Cell(math.fsum(row[of] for row in numbers) / gas.per, is_filled, is_short)


_OURS = {
    "NE": "The activity data or a factor is missing",
    "IE": "Included in another figure of this inventory",
}


def _sums_with(row: Row) -> set[str]:
    """Return the sums that a row is in. One of confidential figures is in those that have all."""
    codes = [key[1] for key in row.get("members", ())] or [row["category"]]
    return set.intersection(*({code for code, _ in sums_containing(c, "")} for c in codes))


@cache
def _lineage(emitted: str) -> tuple[str, ...]:
    return gas_lineage("gas", emitted.removesuffix(AS_CO2E))


def _is_within(code: str, above: str) -> bool:
    return code in CATEGORIES and (above, "") in sums_containing(code, "")


@cache
def _parts_with(code: str, gas: str) -> list[str]:
    """Return the finest rows of a sum for which the CRT has a cell of a gas or group."""
    is_sum = code in (TOTAL, WITHOUT_LAND_USE) or code not in finest_rows()
    parts = [each for each in finest_rows() if _is_within(each, code)] if is_sum else [code]
    return [
        each
        for each in parts
        if any(gas in _lineage(own) or own in _lineage(gas) for own in gases_of(each))
    ]
