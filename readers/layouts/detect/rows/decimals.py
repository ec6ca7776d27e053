"""Works out a table's decimal mark."""

import re
from typing import cast

import numpy as np
import pyarrow as pa

from stocktake.contracts.parsing.values import decimal_mark, read_number
from stocktake.readers.formats import CellKind
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.measures import is_count
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.resolved import DecimalMark


class DecimalDetector:
    """`decimal` comes from the settings, or else from the first cells that prove it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.decimal = plan.layout.decimal

    def find(self, grid: Grid) -> DecimalMark | None:
        """Return the mark to read some rows with, or None if nothing tells."""
        texts = [] if self.decimal else self._written(grid)
        self.decimal = self.decimal or _shown(texts) or (self._shown_beside() if texts else None)
        return self.decimal or self._usual(texts)

    def _written(self, grid: Grid) -> list[str]:
        """Return figures that have a point or a comma, and that the file holds as text."""
        found: list[str] = []
        for figures in self.plan.read:
            at = figures.column.position
            if at in grid.raw and at not in grid.kinds:
                texts = _with_marks(grid.raw[at])
            elif at in grid.kinds:
                texts = list(grid.column(at)[grid.kinds[at] == CellKind.TEXT].counts())
            else:
                texts = grid.column(at).texts
            found += [text for text in texts if re.search(r"\d[.,]|[.,]\d", text)]
        return found

    def _shown_beside(self) -> DecimalMark | None:
        """Return the mark that a text file's other numbers show, such as its prices."""
        if self.plan.table.body.lengths is None:
            return None
        others = (column for column in self.plan.free if column.numeric)
        return _shown(
            [text for column in others for text in list(column.counts)[: thresholds.DECIMAL_TEXTS]]
        )

    def _usual(self, texts: list[str]) -> DecimalMark | None:
        """Return the mark for ambiguous cells like 1,234, if only one reading is plausible."""
        marks = {mark for mark in ".," for text in texts if mark in text}
        if len(marks) != 1:
            return None
        plan = self.plan
        separator = getattr(getattr(plan.table.sheet, "dialect", None), "separator", "")
        are_whole = "unit" not in plan.roles and all(
            is_count(plan.feed, figures.field) and figures.unit in ("", "head")
            for figures in plan.read
        )
        if are_whole:  # Nobody counts 1.234 sheep.
            return "." if marks == {","} else "," if separator == ";" else None
        return "." if marks == {"."} and separator == "," else None


def _with_marks(cells: pa.Array) -> list[str]:
    step = max(1, len(cells) // thresholds.DECIMAL_SAMPLE)
    return cast("list[str]", cells.take(np.arange(0, len(cells), step)).to_pylist())


def _shown(texts: list[str]) -> DecimalMark | None:
    if len(texts) > thresholds.DECIMAL_TEXTS:
        return cast("DecimalMark | None", decimal_mark(texts))
    sound = [
        [not read_number(text, mark).problem.startswith("not") for mark in ".,"] for text in texts
    ]
    point, comma = sound.count([True, False]), sound.count([False, True])
    odds = thresholds.DECIMAL_ODDS
    return "." if point > odds * comma else "," if comma > odds * point else None
