"""The rows of a sheet that detection looks at, with the rough shape of each cell."""

import re
from contextlib import closing
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.coded import Picks
from stocktake.contracts.parsing.values import notation_of
from stocktake.readers.formats import Block, Sheet
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.grid import Grid

BLANK, NUMBER, YEAR, MARK, TEXT = range(5)

_EUROSTAT_FLAG = r"bd[ei]p|[a-z]{0,4}@[A-Z]"
_FLAG = (
    r"(?: ?(?:"
    + _EUROSTAT_FLAG
    + r"|[a-z]{1,3}|[EPR]|[*†¹²³]+|\d/|(?:[(\[][\w ]{1,12}[)\]] ?)+(?:revised)?))?"
)
_YEAR = re.compile(rf"(?:19|20)\d\d(?:0[1-9]|1[0-2]|\.0)?{_FLAG}")
_NUMBER = re.compile(
    r"[<≤(*]? ?[-+−$€£]?(?:\d[\d.,'’ \xa0\u202f\u2009]*|[.,]\d+)(?:[eE][-+]?\d+)?[%)]?" + _FLAG
)
_NOT_NUMBER = re.compile(
    r"\(?000.*|\(1.?000\)|1.?000 ?[a-z]+|\d\d?\.\d\d?\.(?:\d\d|\d{4})|\d+ ?[LTQ]"
)


@lru_cache(maxsize=65_536)
def shape_of(text: str) -> int:
    """Return what a cell looks like. Whether it is a sound number is decided later."""
    text = text.strip()
    if not text:
        return BLANK
    if _YEAR.fullmatch(text):
        return YEAR
    if text.isdigit() or (_NUMBER.fullmatch(text) and not _NOT_NUMBER.fullmatch(text)):
        return TEXT if text == "000" else NUMBER
    is_error = re.match(r"#[A-Z#]|=", text)
    return (
        MARK if is_error or (len(text) <= thresholds.LONGEST_MARK and notation_of(text)) else TEXT
    )


class Sample(Grid):
    """A whole sheet, the start of a very long one, or some rows of either."""

    def __getitem__(self, picks: Picks) -> Self:
        part = super().__getitem__(picks)
        if "shapes" in vars(self):
            vars(part)["shapes"] = self.shapes[picks]
        return part

    def cells(self, index: int) -> list[str]:
        """Return one row, without the spaces around its cells."""
        return [" ".join(self.column(at).at(index).split()) for at in range(self.width)]

    def between(self, first: int, last: int) -> "Sample":
        """Return only the columns from `first` to `last`."""
        if first == 0 and last >= self.width:
            return self
        columns = {at: cells for at, cells in self.columns.items() if first <= at <= last}
        return Sample(self.rows, columns, self.kinds, None, self.raw, self.formats)

    @cached_property
    def shapes(self) -> NDArray[np.uint8]:
        shapes = np.zeros((len(self), self.width), np.uint8)
        for at, cells in self.columns.items():
            shapes[:, at] = np.array(list(map(shape_of, cells.texts)), np.uint8)[cells.codes]
        return shapes


def load(sheet: Sheet) -> tuple[Sample, bool]:
    """Return a sheet's rows, or only the first if it is very long, and whether that is all."""
    blocks: list[Block] = []
    stream: Any = sheet.blocks()
    with closing(stream):
        for block in stream:
            blocks.append(block)
            if sum(map(len, blocks)) > thresholds.WHOLE_ROWS:
                return Sample.join([Sample.of(part) for part in _first_rows(blocks)]), False
    return Sample.join([Sample.of(block) for block in blocks]), True


def _first_rows(blocks: list[Block]) -> list[Block]:
    parts, room = [], thresholds.SAMPLE_ROWS
    for block in blocks:
        if room > 0:
            columns = {at: cells[:room].cast(pa.string()) for at, cells in block.columns.items()}
            kinds = {at: kinds[:room] for at, kinds in block.kinds.items()}
            lengths = None if block.lengths is None else block.lengths[:room]
            formats = {at: cells[:room] for at, cells in block.formats.items()}
            parts.append(Block(block.rows[:room], columns, kinds, lengths, formats))
        room -= len(block)
    return parts
