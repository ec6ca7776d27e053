"""Rows of a sheet held as coded columns, with the rough shape of each cell."""

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Picks, concatenate
from stocktake.contracts.parsing.values import notation_of
from stocktake.readers.formats import Block, Sheet

BLANK, NUMBER, YEAR, MARK, TEXT = range(5)
WHOLE_ROWS = 100_000  # A longer sheet is streamed, and its layout is told from its first rows.
SAMPLE_ROWS = 20_000

_FLAG = r"(?: ?(?:[a-z]{1,3}|[EPR]|[*†¹²³]+|\d/|(?:[(\[][\w ]{1,12}[)\]] ?)+(?:revised)?))?"
_YEAR = re.compile(rf"(?:19|20)\d\d(?:0[1-9]|1[0-2]|\.0)?{_FLAG}")
_NUMBER = re.compile(
    r"[<≤(]? ?[-+−$€£]?(?:\d[\d.,'’ \xa0\u202f\u2009]*|[.,]\d+)(?:[eE][-+]?\d+)?[%)]?" + _FLAG
)
_NOT_NUMBER = re.compile(
    r"\(?000.*|\(1.?000\)|1.?000 ?[a-z]+|\d\d?\.\d\d?\.(?:\d\d|\d{4})|\d+ ?[LTQ]"
)
_LONGEST_MARK = 24


@lru_cache(maxsize=65_536)
def shape_of(text: str) -> int:
    """Return what a cell looks like. Whether it is a sound number is settled later."""
    text = text.strip()
    if not text:
        return BLANK
    if _YEAR.fullmatch(text):
        return YEAR
    if text.isdigit() or (_NUMBER.fullmatch(text) and not _NOT_NUMBER.fullmatch(text)):
        return TEXT if text == "000" else NUMBER
    is_error = re.match(r"#[A-Z#]|=", text)
    return MARK if is_error or (len(text) <= _LONGEST_MARK and notation_of(text)) else TEXT


def position_of(letters: str) -> int:
    return sum((ord(c) - 64) * 26**at for at, c in enumerate(reversed(letters.upper()))) - 1


@dataclass(frozen=True)
class Grid:
    """Rows of a sheet. `raw` holds the columns of a streamed sheet that are too varied to code."""

    rows: NDArray[np.int32]
    columns: dict[int, Coded]
    kinds: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    lengths: NDArray[np.int32] | None = None
    raw: dict[int, pa.Array] = field(default_factory=dict)

    @staticmethod
    def of(block: Block, raw: Sequence[int] = ()) -> "Grid":
        coded = {at: Coded.of(cells) for at, cells in block.columns.items() if at not in raw}
        plain = {at: block.column(at) for at in raw}
        return Grid(block.rows, coded, block.kinds, block.lengths, plain)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, picks: Picks) -> "Grid":
        part = Grid(
            self.rows[picks],
            {at: cells[picks] for at, cells in self.columns.items()},
            {at: kinds[picks] for at, kinds in self.kinds.items()},
            None if self.lengths is None else self.lengths[picks],
            {at: cells.take(np.arange(len(self))[picks]) for at, cells in self.raw.items()},
        )
        if "shapes" in vars(self):
            vars(part)["shapes"] = self.shapes[picks]
        return part

    @property
    def width(self) -> int:
        return max(self.columns, default=-1) + 1

    def column(self, position: int) -> Coded:
        if position in self.raw:
            return Coded.of(self.raw[position])
        return self.columns[position] if position in self.columns else Coded.same("", len(self))

    def cells(self, index: int) -> list[str]:
        """Return one row, without the spaces around its cells."""
        return [" ".join(self.column(at).at(index).split()) for at in range(self.width)]

    def between(self, first: int, last: int) -> "Grid":
        """Return only the columns from `first` to `last`."""
        if first == 0 and last >= self.width:
            return self
        columns = {at: cells for at, cells in self.columns.items() if first <= at <= last}
        return Grid(self.rows, columns, self.kinds, None, self.raw)

    @cached_property
    def shapes(self) -> NDArray[np.uint8]:
        shapes = np.zeros((len(self), self.width), np.uint8)
        for at, cells in self.columns.items():
            shapes[:, at] = np.array(list(map(shape_of, cells.texts)), np.uint8)[cells.codes]
        return shapes


def load(sheet: Sheet) -> tuple[Grid, bool]:
    """Return a sheet's rows, or the first of very many, and whether they are all."""
    blocks: list[Block] = []
    stream: Any = sheet.blocks()
    with closing(stream):
        for block in stream:
            blocks.append(block)
            if sum(map(len, blocks)) > WHOLE_ROWS:
                return _join([Grid.of(part) for part in _first_rows(blocks)]), False
    return _join([Grid.of(block) for block in blocks]), True


def _first_rows(blocks: list[Block]) -> list[Block]:
    parts, room = [], SAMPLE_ROWS
    for block in blocks:
        if room > 0:
            columns = {at: cells[:room].cast(pa.string()) for at, cells in block.columns.items()}
            kinds = {at: kinds[:room] for at, kinds in block.kinds.items()}
            lengths = None if block.lengths is None else block.lengths[:room]
            parts.append(Block(block.rows[:room], columns, kinds, lengths))
        room -= len(block)
    return parts


def _join(grids: list[Grid]) -> Grid:
    if len(grids) <= 1:
        return grids[0] if grids else Grid(np.zeros(0, np.int32), {})
    lengths = [grid.lengths for grid in grids if grid.lengths is not None]
    return Grid(
        np.concatenate([grid.rows for grid in grids]),
        {
            at: concatenate([grid.column(at) for grid in grids])
            for at in range(max(grid.width for grid in grids))
        },
        {
            at: np.concatenate([g.kinds.get(at, np.zeros(len(g), np.uint8)) for g in grids])
            for at in {at for grid in grids for at in grid.kinds}
        },
        np.concatenate(lengths) if lengths else None,
    )
