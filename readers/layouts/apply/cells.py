"""A batch of cells, and its conversion to the Arrow table that `contracts.figures` describes."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Picks
from stocktake.readers.layouts.apply.numbers import Values


@dataclass(frozen=True)
class Cells:
    """`about` has the period, the labels that the file has, the field and the unit."""

    sheet: str
    row: NDArray[np.int32]
    column: NDArray[np.int32]
    about: dict[str, Coded]
    values: Values

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, picks: Picks) -> "Cells":
        about = {name: texts[picks] for name, texts in self.about.items()}
        return Cells(self.sheet, self.row[picks], self.column[picks], about, self.values[picks])

    @property
    def labels(self) -> list[str]:
        return [name for name in self.about if name not in ("period", "field", "unit")]

    def having(self, name: str, texts: Coded) -> "Cells":
        return replace(self, about=self.about | {name: texts})

    def arrow(self) -> pa.Table:
        values = self.values
        return pa.table(
            {
                "sheet": Coded.same(self.sheet, len(self)).arrow(),
                "row": pa.array(self.row),
                "column": pa.array(self.column),
                **{name: texts.arrow() for name, texts in self.about.items()},
                "value": pa.array(values.value),
                "notation": values.notation.arrow(),
                "text": values.text.arrow(),
                "problem": values.problem.arrow(),
            }
        )
