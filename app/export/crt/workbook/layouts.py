"""Loads `layouts.toml`, which says what each sheet has."""

import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from stocktake.methods.categories import lineage

Shown = Literal[
    "activity", "description", "unit", "basis", "factor", "emissions", "recovery", "other"
]


@dataclass(frozen=True)
class Measured:
    """A column of a background table."""

    heading: str  # Its levels, with "|" between them.
    shows: Shown
    gas: str = ""  # Blank where each row is of one gas.
    unit: str = ""  # One of `units.UNITS`. Blank for the activity's own.
    per: str = ""  # For an implied factor: the unit of the activity.
    written: str = ""  # The unit as the heading has it, if not as above.
    measure: str = ""  # The `crt_name` of the activity or other figure, where there are several.
    part: str = ""


@dataclass(frozen=True)
class Layout:
    name: str
    kind: str  # A key of `book.KINDS`.
    title: str
    subtitle: str = ""
    rows: str = ""  # A list of `[rows]`. For a background table, the categories that it expands.
    gases: str = ""
    total: str = ""  # The label of the first row.
    # The rest is for background tables.
    columns: tuple[Measured, ...] = ()
    like: str = ""  # An earlier sheet with the same columns.
    above: str = ""  # A category to show first, without its parts.
    by: Literal["item", "fuel", "gas"] = "item"  # The rows below a category.
    adds_up: bool = True  # Whether the activities of different categories have a sum.
    adds_up_items: bool = True  # Gas that is produced and gas that is transmitted have none.

    @property
    def codes(self) -> list[str]:
        return str(_file()["rows"].get(self.rows, self.rows)).split()


@cache
def layouts() -> list[Layout]:
    found: dict[str, Layout] = {}
    for table in _file()["sheets"]:
        own = Layout(**table | {"columns": tuple(Measured(**c) for c in table.get("columns", ()))})
        found[own.name] = replace(own, columns=found[own.like].columns) if own.like else own
    return list(found.values())


@cache
def finest_rows() -> list[str]:
    """Return the rows of the sectoral tables and summaries that have no rows below them."""
    codes = dict.fromkeys(code for rows in _file()["rows"].values() for code in rows.split())
    del codes["total"]
    above = {parent for code in codes for parent in lineage(code)[1:]}
    return sorted(code for code in codes if code not in above)


@cache
def gases_of(code: str) -> list[str]:
    """Return the gases and groups for which the CRT has a cell in a category's row."""
    listed = {each: gases for gases, codes in _file()["gases"].items() for each in codes.split()}
    return next((listed[each].split() for each in lineage(code) if each in listed), [])


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("layouts.toml").read_text("utf-8"))
