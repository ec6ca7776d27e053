"""A table as data with no formatting, and the figures in its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from stocktake.export.confidential.marks import C
from stocktake.export.contents import Contents
from stocktake.export.sums import Cell
from stocktake.methods.categories import lineage
from stocktake.warehouse.snapshots.parts import Row

KILO = 1000
Kind = Literal["code", "text", "long", "year", "amount", "percent", "factor"]
Value = Cell | float | str | None


class TableColumn(NamedTuple):
    title: str
    kind: Kind = "amount"


class TableRow(NamedTuple):
    values: Sequence[Value]
    level: int = 0  # In a tree, from 1 for a sector.
    is_total: bool = False


@dataclass
class ExportTable:
    title: str
    note: str
    columns: list[TableColumn]
    lines: list[TableRow] = field(default_factory=list)


CODE = [TableColumn("Code", "code"), TableColumn("Category", "long")]


def words(name: str | None) -> str:
    return (name or "").replace("_", " ")


def shown(row: Row, number: float | None) -> float | str | None:
    """Return a number of a row, or C in its place."""
    return C if row.get("withheld") else number


def has_filled(contents: Contents, row: Row) -> bool:
    return any(
        (each["year"], each["gas"]) == (row["year"], row["gas"])
        and row["category"] in lineage(each["category"])
        for each in contents.emissions
        if each["filled"]
    )


def kilo(tonnes: float | None) -> float | None:
    return None if tonnes is None else tonnes / KILO
