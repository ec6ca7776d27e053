"""Reading a table's figures, with the decimal mark that its cells show."""

import re
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Mask, Picks, concatenate
from stocktake.contracts.parsing.values import Number, decimal_mark, read_number, read_numbers
from stocktake.readers.formats import CellKind
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.measures import is_count
from stocktake.readers.layouts.plan import Plan

Mark = Literal[".", ","]
_FEW = 150  # Up to so many texts are quicker read one by one than in Arrow.
_SAMPLE = 3000
_PROBLEMS = {CellKind.ERROR: "error_cell", CellKind.FORMULA: "uncalculated_formula"}


@dataclass(frozen=True)
class Values:
    """Figures as `contracts.figures` describes them."""

    value: NDArray[np.float64]
    notation: Coded
    text: Coded
    problem: Coded

    def __getitem__(self, picks: Picks) -> "Values":
        return Values(
            self.value[picks], self.notation[picks], self.text[picks], self.problem[picks]
        )

    @property
    def blank(self) -> Mask:
        return np.isnan(self.value) & ~self.text.where(bool)

    @property
    def stated(self) -> Mask:
        """Return the cells that hold a number, or a mark or an error in place of one."""
        return ~self.blank & ~self.problem.where(lambda problem: problem == "not_a_number")


def join_values(parts: list[Values]) -> Values:
    if len(parts) == 1:
        return parts[0]
    return Values(
        np.concatenate([part.value for part in parts]),
        concatenate([part.notation for part in parts]),
        concatenate([part.text for part in parts]),
        concatenate([part.problem for part in parts]),
    )


class NumberReader:
    """Reads one table's figures. `decimal` is the mark that was set, or that its cells showed."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.decimal = plan.layout.decimal

    def read(self, grid: Grid) -> list[Values]:
        """Return the values of each of the plan's columns of figures."""
        texts = [] if self.decimal else self._written(grid)
        self.decimal = self.decimal or _shown(texts) or (self._shown_beside() if texts else None)
        mark = self.decimal or self._usual(texts)
        return [_column(grid, figures.column.position, mark) for figures in self.plan.figures]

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

    def _shown_beside(self) -> Mark | None:
        """Return the mark that a text file's other numbers show, such as its prices."""
        if self.plan.table.body.lengths is None:
            return None
        others = (column for column in self.plan.free if column.numeric)
        return _shown([text for column in others for text in list(column.counts)[:_FEW]])

    def _usual(self, texts: list[str]) -> Mark | None:
        """Return the mark for cells like 1,234 that show none, where just one reading is sane."""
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
    step = max(1, len(cells) // _SAMPLE)
    return cast("list[str]", cells.take(np.arange(0, len(cells), step)).to_pylist())


def _shown(texts: list[str]) -> Mark | None:
    if len(texts) > _FEW:
        return cast("Mark | None", decimal_mark(texts))
    sound = [
        [not read_number(text, mark).problem.startswith("not") for mark in ".,"] for text in texts
    ]
    point, comma = sound.count([True, False]), sound.count([False, True])
    return "." if point > 4 * comma else "," if comma > 4 * point else None


def _column(grid: Grid, at: int, mark: Mark | None) -> Values:
    kinds = grid.kinds.get(at)
    if kinds is None:
        return _read(grid, at, mark)
    is_number = kinds == CellKind.NUMBER
    values = _read(grid, at, "." if is_number.all() else mark)
    if mark != "." and is_number.any() and not is_number.all():
        both = join_values([values, _read(grid, at, ".")])
        values = both[np.arange(len(grid)) + len(grid) * is_number]
    problem = values.problem
    for kind, rule in _PROBLEMS.items():
        problem = problem.put(kinds == kind, rule)
    return Values(
        values.value, values.notation.put(kinds >= CellKind.ERROR, ""), values.text, problem
    )


def _read(grid: Grid, at: int, mark: Mark | None) -> Values:
    if at in grid.raw:
        return _in_arrow(grid.raw[at], mark)
    cells = grid.column(at)
    if len(cells.texts) > _FEW:
        return _in_arrow(pa.array(cells.texts, pa.string()), mark)[cells.codes]
    numbers = [
        Number(float(text))
        if text.isascii() and text.isdigit() and len(text) < 99
        else read_number(text, mark)
        for text in cells.texts
    ]
    value, *words = zip(*numbers, strict=True)
    return Values(np.array(value)[cells.codes], *(Coded(cells.codes, list(w)) for w in words))


def _in_arrow(cells: pa.Array, mark: Mark | None) -> Values:
    value, *words = read_numbers(cells, mark)
    return Values(value, *map(_coded, words))


def _coded(words: pd.Categorical) -> Coded:
    return Coded(words.codes.astype(np.int32), words.categories.tolist())
