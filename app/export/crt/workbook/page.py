"""A sheet's table as data, with no formatting."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from stocktake.export.sums import Cell
from stocktake.methods.categories import CATEGORIES

STUB = "GREENHOUSE GAS SOURCE AND SINK CATEGORIES"
KT, KT_CO2E, PERCENT = "(kt)", "CO2 equivalents (kt)", "(%)"
SHADED = None  # In place of a cell that the table does not have. An empty one is `EMPTY`.
EMPTY = Cell(None)


class Column(NamedTuple):
    headings: tuple[str, ...]  # From the top. Neighbours share those that are the same.
    unit: str = ""
    text_width: int = 0  # In characters, if it holds text and not figures.


class Line(NamedTuple):
    label: str
    cells: Sequence[Cell | None] = ()
    level: int = 0
    is_bold: bool = False


@dataclass
class Block:
    """A header and the lines below it."""

    columns: list[Column]
    lines: list[Line]
    stub: str = STUB
    stub_width: int = 66


@dataclass
class Page:
    blocks: list[Block]
    notes: list[str] = field(default_factory=list)


def label(code: str) -> str:
    return f"{code}. {CATEGORIES[code].title}"


def percent(part: float | str | None, whole: float | str | None) -> Cell:
    """Return a share in percent, or an empty cell unless both are numbers."""
    if isinstance(part, int | float) and isinstance(whole, int | float) and whole:
        return Cell(100 * part / whole)
    return EMPTY
