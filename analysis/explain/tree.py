"""The tree of an explanation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Kind = Literal[
    "sum",  # Of its children.
    "equation",  # Its `formula`, whose names are its children's.
    "parameter",
    "input",  # A year's activity. Its children say where that came from.
    "derived",  # A number that the method worked out while it built its rows.
    "figure",  # One cell, or several of one file, that the input counts.
    "left_out",  # The same, held or rejected.
    "basis",  # What a load or a filled figure is based on. It is not part of the sum.
    "decision",
    "rest",  # The parts of a sum that are not shown.
]


@dataclass(frozen=True)
class Figure:
    """What to explain. A blank label means all, and a blank category the national total."""

    year: int
    category: str = ""
    gas: str = ""
    item: str = ""
    region: str = ""


class Onward(NamedTuple):
    """The way to a part that is not traced: a figure, after its `skip` largest parts."""

    figure: Figure
    skip: int


class Place(NamedTuple):
    """A cell of a delivered file, or the first row of several."""

    delivery: int
    sheet: str
    row: int | None
    column: int | None


@dataclass(frozen=True)
class Node:
    """One number, and where it came from."""

    kind: Kind
    name: str
    value: float | None = None
    unit: str = ""
    formula: str = ""
    source: str = ""  # A publication, a source of deliveries, or a steward.
    file: str = ""
    sheet: str = ""
    cell: str = ""  # "C7", "row 7" or "rows 2 to 9000".
    note: str = ""
    children: tuple["Node", ...] = ()
    link: Onward | Place | None = field(default=None, compare=False)  # For a page to follow.

    def walk(self, depth: int = 0) -> Iterator[tuple[int, "Node"]]:
        """Yield this node and all below it, each with its depth."""
        yield depth, self
        for child in self.children:
            yield from child.walk(depth + 1)


def number(value: float) -> str:
    """Return a number for reading: six significant digits, or more for a large whole part."""
    return f"{value:,.0f}" if abs(value) >= 100_000 else f"{value + 0.0:,.6g}"


def sentences(*texts: str | None) -> str:
    return "; ".join(filter(None, texts))
