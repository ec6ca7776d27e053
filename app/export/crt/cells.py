"""The cells of the UNFCCC's reporting tool, which calls them variables, in Stocktake's terms.

The tool names one `[node][classification][measure][gas][parameter][unit]`. `cells.md` says where
the cells that ship with Stocktake come from.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

from stocktake.contracts.text import read_rows
from stocktake.export.crt.units import UNITS
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage

EMISSIONS, METHOD, FACTOR = "Emissions", "Method", "Emission factor information"
ENTERED, SUM, OF_ADDED_ROWS = "entered", "sum", "added"
LIQUID, OTHER_LIQUID, BIOMASS = "Liquid Fuels", "Other Liquid Fuels", "Biomass"
GROUPS = {
    "liquid": LIQUID,
    "solid": "Solid Fuels",
    "gaseous": "Gaseous Fuels",
    "other_fossil": "Other Fossil Fuels",
    "peat": "Peat",
    "biomass": BIOMASS,
}
LIQUIDS = (
    *("Aviation Gasoline", "Jet Kerosene", "Residual Fuel Oil", "Gas/Diesel Oil", "Gasoline"),
    *("Diesel Oil", "Liquefied Petroleum Gases (LPG)", OTHER_LIQUID),
)
BIOGENIC_WASTE = ("5.C.1.a", "5.C.2.a")
STOCK_CHANGE = "Carbon stock change"
ALL_SOURCES = "All sources"  # In land use: changes of stock together with fires and drainage.

_HERE = Path(__file__).parent
_CODE = re.compile(r"[1-6](?:\.\w+)*(?=\.?\s)")
_PARTS_AS_MEASURES = ("Atmospheric deposition", "Nitrogen leaching and run-off")


class Variable(NamedTuple):
    uid: str
    category: str
    row: str  # A fuel or a kind of waste. An animal or a crop is a category.
    measure: str
    gas: str
    part: str  # Of an emission, such as "From stocks" or "Gains".
    unit: str
    kind: str  # ENTERED, or else calculated: a SUM, or the sum OF_ADDED_ROWS.
    added: tuple[str, ...] = ()  # The names of the country's own rows that it is in, outer first.

    @property
    def label(self) -> str:
        names = (*self.added, self.row, self.measure, self.gas, self.part, self.unit)
        return f"{self.category} {', '.join(filter(None, names))}"

    @property
    def is_memo(self) -> bool:
        """Tell whether the tool leaves it out of the national total."""
        is_biogenic = self.row == BIOMASS or self.category.startswith(BIOGENIC_WASTE)
        return CATEGORIES[self.category].memo or (self.gas == "CO2" and is_biogenic)


@cache
def plain(name: str) -> str:
    """Return a name without case, subscripts or punctuation: "hfc134a", "dairycattle"."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)).casefold()


def is_hfc_or_pfc(gas: str) -> bool:
    """Tell whether a gas is a single one of these."""
    return bool(re.fullmatch(r"HFC-.+|(c-)?C\d*F\d+", gas))


@cache
def shipped() -> list[Variable]:
    return [Variable(**row, added=()) for row in read_rows(_HERE / "cells.csv")]


@cache
def rows_of(category: str) -> frozenset[str]:
    return frozenset(each.row for each in shipped() if each.category == category)


def fuel_rows(category: str) -> list[str]:
    """Return the fuels that a category has rows for. Single liquids follow their group."""
    rows = rows_of(category)
    return [row for row in (LIQUID, *LIQUIDS, *list(GROUPS.values())[1:]) if row in rows]


def is_sum(cell: Variable, beside: list[Variable]) -> bool:
    """Tell whether a cell adds up others, given those of its category, measure and gas."""
    return (
        cell.row in ("Fuels", "Fossil fuels", ALL_SOURCES)
        or cell.row.startswith("Cattle - Option")
        or (cell.row == LIQUID and any(each.row in LIQUIDS for each in beside))
        or (not cell.row and any(each.row not in ("", ALL_SOURCES) for each in beside))
        or (not cell.part and any(each.part for each in beside))
        or cell.part == "Net change"
        or (cell.gas in ("HFCs", "PFCs") and cell.measure not in (METHOD, FACTOR))
        or (cell.category[0] == LAND_USE and cell.measure == EMISSIONS and not cell.part)
    )


def parse(uid: str, name: str, kind: str) -> list[Variable]:
    """Return a variable under each category that it belongs to, which may be none."""
    text = " ".join(unicodedata.normalize("NFKC", name).split()).replace(" - Template", "")
    parts = ["" if part.startswith("no ") else part for part in text[1:-1].split("][")]
    if len(parts) not in (5, 6) or not (code := _CODE.match(parts[0])):
        return []
    row, measure, gas, part, unit = (*parts[1:], "")[:5]
    if measure in _PARTS_AS_MEASURES and unit in UNITS:
        measure, part = EMISSIONS, measure
    if code[0].startswith(LAND_USE) and gas == "CO2":
        if measure == STOCK_CHANGE:
            row, measure, part = STOCK_CHANGE, EMISSIONS, row
        is_stock = row == STOCK_CHANGE or parts[0].endswith(STOCK_CHANGE)
        row = "" if is_stock else row or ALL_SOURCES
    nodes = ("3.A", "3.B") if code[0] == "3.1" else (code[0],)  # Head counts serve both.
    found = []
    for category, own in (_place(node, row) for node in nodes):
        added: tuple[str, ...] = ()
        while category not in CATEGORIES and category.count(".") > 2:  # It becomes a named row.
            category, added = category.rpartition(".")[0], (parts[0].partition(" ")[2],)
        if category in CATEGORIES:
            found.append(
                Variable(uid.lower(), category, own, measure, gas, part, unit, kind, added)
            )
    return found


@cache
def _place(node: str, row: str) -> tuple[str, str]:
    """Return a node and classification as a category and a row: goats are 3.A.4.d."""
    for each in _renamed():
        nodes = [each["node"]] if each["node"] else lineage(each["category"])
        if node in nodes and plain(each["classification"]) == plain(row):
            return each["category"], ""
    named = [code for code in _by_title().get(plain(row), ()) if node in lineage(code)]
    return (named[0], "") if named and node[0] == "3" else (node, row)


@cache
def _renamed() -> list[dict[str, str]]:
    return read_rows(_HERE / "renamed.csv")


@cache
def _by_title() -> dict[str, list[str]]:
    found = defaultdict(list)
    for code, category in CATEGORIES.items():
        found[plain(category.title)].append(code)
    return found
