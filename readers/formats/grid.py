"""Sheets whose parser gives one row at a time: workbooks and JSON."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stocktake.contracts.evidence import Evidence
from stocktake.contracts.text import letter, quoted
from stocktake.readers import limits
from stocktake.readers.formats.sheet import (
    Block,
    CellKind,
    Merge,
    NumberFormat,
    Sheet,
    as_asked,
    reading,
)

BLOCK_CELLS = 500_000
LONGEST_GAP = 1000  # A longer run of blank rows is left out of the blocks.

Cell = tuple[str, CellKind]
Row = tuple[int, list[Cell]]  # Its number, and its cells from the first column.
BLANK: Cell = ("", CellKind.TEXT)


class Formatted(str):
    """A number's text, with its `NumberFormat.text`."""

    number_format = ""

    @classmethod
    def of(cls, text: str, number_format: NumberFormat) -> "Formatted":
        formatted = cls(text)
        formatted.number_format = number_format.text
        return formatted


@dataclass
class Looks:
    """What a parser notes about a sheet beside its values."""

    merged: list[Merge] = field(default_factory=list)
    indents: dict[tuple[int, int], int] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)  # Only those that have a value.
    hidden_columns: set[int] = field(default_factory=set)
    evidence: list[Evidence] = field(default_factory=list)


Held = tuple[list[Block], Looks]


class BlockSheet(Sheet):
    """A sheet that is defined by a function that yields blocks of plain strings."""

    def __init__(
        self, name: str, what: str, read: Callable[[], Iterable[Block]], *, hidden: bool = False
    ) -> None:
        super().__init__(name, hidden=hidden)
        self._what = what
        self._read = read

    def head(self, n: int) -> list[list[str]]:
        blocks, height = [], 0
        with reading(self._what, self.name):
            for block in self._read():
                height = min(n, int(block.rows[-1]))
                blocks.append(block)
                if height == n:
                    break
            width = max((len(block.columns) for block in blocks), default=0)
            limits.check_extent(height, width)
        rows = [[""] * width for _ in range(height)]
        for block in blocks:
            numbers = block.rows[block.rows <= height].tolist()
            for position, cells in block.columns.items():
                for number, text in zip(numbers, cells[: len(numbers)].to_pylist(), strict=True):
                    rows[number - 1][position] = text
        return rows

    def blocks(
        self,
        start: int = 1,
        *,
        numbers: Collection[int] = (),
        needed: Collection[int] | None = None,
    ) -> Iterator[Block]:
        with reading(self._what, self.name):
            for block in self._read():
                if block.rows[-1] >= start:
                    yield as_asked(block.since(start), numbers, needed)


class ParsedSheet(BlockSheet):
    """A sheet that is parsed once, on first use, and then kept in Arrow's compact form."""

    def __init__(
        self, name: str, what: str, load: Callable[[], Held], *, hidden: bool = False
    ) -> None:
        super().__init__(name, what, lambda: self._parsed[0], hidden=hidden)
        self._load = load

    @cached_property
    def merged(self) -> Sequence[Merge]:
        """Return the merges, cut to the cells in use: one may span a million empty rows."""
        blocks, looks = self._parsed
        bottom = int(blocks[-1].rows[-1]) if blocks else 0
        right = max((len(block.columns) for block in blocks), default=0) - 1
        return [
            Merge(top, left, min(last_row, bottom), min(last_column, right))
            for top, left, last_row, last_column in looks.merged
            if 1 <= top <= min(last_row, bottom) and left <= min(last_column, right)
        ]

    @property
    def indents(self) -> Mapping[tuple[int, int], int]:
        return self._parsed[1].indents

    @property
    def hidden_rows(self) -> Collection[int]:
        return self._parsed[1].hidden_rows

    @cached_property
    def hidden_columns(self) -> Collection[int]:
        blocks, looks = self._parsed
        return {
            at
            for block in blocks
            for at in looks.hidden_columns & block.columns.keys()
            if pc.max(block.columns[at]).as_py()
        }

    @property
    def evidence(self) -> list[Evidence]:
        blocks, looks = self._parsed
        columns: dict[str, set[int]] = defaultdict(set)
        for block in blocks:
            for at, formats in block.formats.items():
                for text in filter(None, formats.unique().to_pylist()):
                    columns[_described(NumberFormat.of(text))].add(at)
        return looks.evidence + [
            Evidence(self.name, "number format", said, "cells", f"column {letter(min(at))}")
            for said, at in sorted(columns.items())
        ]

    @cached_property
    def _parsed(self) -> Held:
        with reading(self._what, self.name):
            return self._load()


def _described(shown: NumberFormat) -> str:
    divided = f" divided by {1000**shown.thousands:,}" * bool(shown.thousands)
    return f"shown{divided}" + f" with {quoted(shown.unit)}" * bool(shown.unit)


def hold(rows: Iterable[Row]) -> list[Block]:
    """Pack a whole sheet, within the limit on its extent."""
    return gather(pack(rows))


def gather(pieces: Iterable[Block]) -> list[Block]:
    """Join a whole sheet's pieces into full blocks, within the limit on its extent."""
    blocks: list[Block] = []
    waiting: list[Block] = []
    height = width = waiting_rows = 0
    for piece in pieces:
        height, width = height + len(piece), max(width, len(piece.columns))
        limits.check_extent(height, width)
        limits.check_rows(int(piece.rows[-1]), limits.SHEET_ROWS)
        waiting.append(piece)
        waiting_rows += len(piece)
        if waiting_rows * max(width, 1) >= BLOCK_CELLS:
            blocks.append(_joined(waiting))
            waiting, waiting_rows = [], 0
    return [*blocks, _joined(waiting)] if waiting else blocks


def _joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    joined = Block(np.concatenate([block.rows for block in blocks]), {})
    for at in range(max(len(block.columns) for block in blocks)):
        joined.columns[at] = pa.concat_arrays([block.column(at) for block in blocks])
        if any(at in block.kinds for block in blocks):
            kinds = [block.kinds.get(at, np.zeros(len(block), np.uint8)) for block in blocks]
            joined.kinds[at] = np.concatenate(kinds)
        if any(at in block.formats for block in blocks):
            formats = [block.formats.get(at) or pa.repeat("", len(block)) for block in blocks]
            joined.formats[at] = pa.concat_arrays(formats)
    return joined


def pack(rows: Iterable[Row], last: int = 0) -> Iterator[Block]:
    """Gather rows, which come in rising order after the row `last`, into blocks."""
    numbers: list[int] = []
    cells: list[list[Cell]] = []
    width = 0
    for number, row in rows:
        if number <= last:
            raise ValueError("rows out of order")
        if 1 < number - last <= LONGEST_GAP:
            numbers.extend(range(last + 1, number))
            cells.extend([[]] * (number - last - 1))
        if len(row) > width:
            width = len(row)
            limits.check_columns(width, number)
        last = number
        numbers.append(number)
        cells.append(row)
        if len(numbers) * max(width, 1) >= BLOCK_CELLS:
            yield _block(numbers, cells)
            numbers, cells = [], []
    if numbers:
        yield _block(numbers, cells)


def _block(numbers: list[int], rows: list[list[Cell]]) -> Block:
    limits.check_rows(numbers[-1], limits.ROWS)
    columns, kinds, formats = {}, {}, {}
    for position, cells in enumerate(zip_longest(*rows, fillvalue=BLANK)):
        texts = list(map(itemgetter(0), cells))
        lengths = list(map(len, texts))
        longest = max(lengths)
        limits.check_cell(longest, numbers[lengths.index(longest)])
        columns[position] = pa.array(texts, pa.string())
        codes = np.frombuffer(bytes(map(itemgetter(1), cells)), np.uint8)
        if codes.any():
            kinds[position] = codes
            if Formatted in set(map(type, texts)):
                formats[position] = pa.array([getattr(t, "number_format", "") for t in texts])
    return Block(np.array(numbers, np.int32), columns, kinds, formats=formats)
