"""What every format is read as: a sheet of text cells.

Rows are numbered from 1, as a spreadsheet shows them. Columns are positions from 0.
A cell is never null: a blank is "". Text is as written, spaces included.
Sheets are read on demand and hold no file open, so any method may raise `Unreadable`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.evidence import Evidence


class CellKind(IntEnum):
    """What the file itself says that a cell is."""

    TEXT = 0  # Blanks too, and every cell of a CSV file.
    NUMBER = 1  # "." is its decimal mark and it has no thousands marks: "1.234", "1e-05", "0107".
    DATE = 2  # "2023-04-05", "2023-04-05 13:30:00"; "2023-04" or "2023" if the cell shows no more.
    ERROR = 3  # "#DIV/0!", "#REF!".
    FORMULA = 4  # Saved without its result. The text is the formula, from its "=".


class Merge(NamedTuple):
    """Merged cells, both ends included. The value is in the first."""

    first_row: int
    first_column: int
    last_row: int
    last_column: int


class NumberFormat(NamedTuple):
    """What a cell's number format says about its scale or its unit."""

    unit: str = ""  # The words beside the number: "t", "k", "%".
    thousands: int = 0  # How many times the number is shown divided by 1000.
    is_stored: bool = False  # Whether the cell's text is the stored number, not the one shown.

    @property
    def text(self) -> str:
        """Return the format as one text, which a column of a block can hold."""
        return f"{self.thousands}{self.is_stored:d}{self.unit}"

    @classmethod
    def of(cls, text: str) -> "NumberFormat":
        return cls(text[2:], int(text[0]), text[1] == "1") if text else cls()


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a sheet. Blank rows are kept, except very long runs of them.

    `columns` holds Arrow arrays by position: strings for the columns that were named as numbers,
    dictionaries for the rest. Blocks may differ in width, so get a column with `column`.
    """

    rows: NDArray[np.int32]
    columns: dict[int, pa.Array]
    # Each cell's `CellKind`, by column. A column that is all text is left out.
    kinds: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    # In delimited text, how many cells each row was written with; it says nothing of a blank row.
    # Short rows are padded. The surplus of long rows is in `columns`, needed or not.
    lengths: NDArray[np.int32] | None = None
    # Each cell's `NumberFormat.text`, or "", for the columns in which any cell has one.
    formats: dict[int, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, position: int) -> pa.Array:
        """Return a column; blanks if no row of this block reaches it."""
        return self.columns[position] if position in self.columns else pa.repeat("", len(self))

    def since(self, row: int) -> "Block":
        """Return the part from that row on."""
        if not len(self) or row <= self.rows[0]:
            return self
        cut = int(np.searchsorted(self.rows, row))
        return Block(
            self.rows[cut:],
            {position: _tail(cells, cut) for position, cells in self.columns.items()},
            {position: kinds[cut:] for position, kinds in self.kinds.items()},
            None if self.lengths is None else self.lengths[cut:],
            {position: formats[cut:] for position, formats in self.formats.items()},
        )


class Sheet(ABC):
    """A sheet of a workbook, or the one table of any other file.

    `name` is "" for a lone table. In an archive it is "member.csv" or "member.xlsx/Sheet1".
    """

    def __init__(self, name: str, *, hidden: bool = False) -> None:
        self.name = name
        self.hidden = hidden

    @abstractmethod
    def head(self, n: int) -> list[list[str]]:
        """Return rows 1 to `n`, blank ones too, padded to one width. Fewer means that is all."""

    @abstractmethod
    def blocks(
        self,
        start: int = 1,
        *,
        numbers: Collection[int] = (),
        needed: Collection[int] | None = None,
    ) -> Iterator[Block]:
        """Stream the rows from `start` on, in blocks that are never empty.

        `numbers` are the columns not worth a dictionary; `needed` those to give, by default all.
        """

    @property
    def merged(self) -> Sequence[Merge]:
        return ()

    @property
    def indents(self) -> Mapping[tuple[int, int], int]:
        """Return the indentation by (row, column), for text that has any. More is deeper."""
        return {}

    @property
    def hidden_rows(self) -> Collection[int]:
        """Return the rows that have a value, and that a spreadsheet program does not show."""
        return ()

    @property
    def hidden_columns(self) -> Collection[int]:
        return ()

    @property
    def evidence(self) -> Sequence[Evidence]:
        """Return what the format decided. It is complete once the sheet has been read."""
        return ()

    def keep_codes(self, is_mapped: Callable[[str], bool]) -> None:  # noqa: B027
        """Before reading: leave a "code: name" whole if the source's `labels` have it so."""

    def other_forms(self, position: int) -> Mapping[str, Sequence[str]]:
        """Return the further ways in which a setting may name some texts of a column."""
        return {}


def padded(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    return [[*row, *[""] * (width - len(row))] for row in rows]


def to_columns(rows: Sequence[Sequence[str]]) -> dict[int, pa.Array]:
    """Turn rows of any lengths into columns of strings."""
    columns = zip_longest(*rows, fillvalue="")
    return {position: pa.array(cells, pa.string()) for position, cells in enumerate(columns)}


def as_asked(block: Block, numbers: Collection[int], needed: Collection[int] | None) -> Block:
    """Give a block of plain strings the columns and types that `Sheet.blocks` promises."""
    wanted = block.columns if needed is None else sorted(needed)
    columns = {position: block.column(position) for position in wanted}
    return Block(
        block.rows,
        {
            at: cells if at in numbers else cells.dictionary_encode()
            for at, cells in columns.items()
        },
        {position: kinds for position, kinds in block.kinds.items() if position in columns},
        block.lengths,
        {position: cells for position, cells in block.formats.items() if position in columns},
    )


@contextmanager
def reading(what: str, sheet: str = "") -> Iterator[None]:
    """Turn whatever a parser raises on bad bytes into `Unreadable`, and name the sheet in it.

    The parsers document no list of their errors. An operating system error is not the file's
    fault, so it is raised unchanged and the file is tried again later.
    """
    try:
        yield
    except Unreadable as error:
        error.sheet = error.sheet or sheet
        raise
    except Exception as error:
        if _is_the_machine(error):
            raise
        raise damaged(what, sheet) from error


def damaged(what: str, sheet: str = "") -> Unreadable:
    return Unreadable(
        "damaged",
        f"This {what} is damaged or was cut short. Fetch or save it again.",
        sheet=sheet,
    )


def _is_the_machine(error: Exception) -> bool:
    invalid_seek = 22  # What a damaged offset in an archive gives.
    return isinstance(error, OSError) and error.errno not in (None, invalid_seek)


def _tail(cells: pa.Array, cut: int) -> pa.Array:
    """Slice an array, leaving none of the dropped values in its dictionary."""
    rest = cells[cut:]
    return rest.dictionary_decode().dictionary_encode() if hasattr(rest, "dictionary") else rest


def encrypted() -> Unreadable:
    return Unreadable(
        "encrypted",
        "The file is protected by a password. Save a copy without one, and deliver that.",
    )
