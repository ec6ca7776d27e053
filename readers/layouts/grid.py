"""Rows of a sheet, held as dictionary-encoded columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Picks, concatenate
from stocktake.readers.formats import Block


@dataclass(frozen=True)
class Grid:
    """Rows of a sheet. `raw` has the columns of a streamed sheet that are too varied to encode."""

    rows: NDArray[np.int32]
    columns: dict[int, Coded]
    kinds: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    lengths: NDArray[np.int32] | None = None
    raw: dict[int, pa.Array] = field(default_factory=dict)
    formats: dict[int, Coded] = field(default_factory=dict)  # As in a `Block`.

    @classmethod
    def of(cls, block: Block, raw: Sequence[int] = ()) -> Self:
        coded = {at: Coded.of(cells) for at, cells in block.columns.items() if at not in raw}
        plain = {at: block.column(at) for at in raw}
        formats = {at: Coded.of(cells) for at, cells in block.formats.items()}
        return cls(block.rows, coded, block.kinds, block.lengths, plain, formats)

    @classmethod
    def join(cls, grids: Sequence[Self]) -> Self:
        """Return consecutive grids as one."""
        if len(grids) <= 1:
            return grids[0] if grids else cls(np.zeros(0, np.int32), {})
        lengths = [grid.lengths for grid in grids if grid.lengths is not None]
        return cls(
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
            formats={
                at: concatenate([grid.format(at) for grid in grids])
                for at in {at for grid in grids for at in grid.formats}
            },
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, picks: Picks) -> Self:
        return type(self)(
            self.rows[picks],
            {at: cells[picks] for at, cells in self.columns.items()},
            {at: kinds[picks] for at, kinds in self.kinds.items()},
            None if self.lengths is None else self.lengths[picks],
            {at: cells.take(np.arange(len(self))[picks]) for at, cells in self.raw.items()},
            {at: formats[picks] for at, formats in self.formats.items()},
        )

    @property
    def width(self) -> int:
        return max(self.columns, default=-1) + 1

    def format(self, position: int) -> Coded:
        return self.formats[position] if position in self.formats else Coded.same("", len(self))

    def column(self, position: int) -> Coded:
        if position in self.raw:
            return Coded.of(self.raw[position])
        return self.columns[position] if position in self.columns else Coded.same("", len(self))
