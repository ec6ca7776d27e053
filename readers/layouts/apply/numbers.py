"""Reads a column of figures with a given decimal mark."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Mask, Picks, concatenate
from stocktake.contracts.parsing.marks import CodeList, flag_of, notation_of
from stocktake.contracts.parsing.values import Number, read_number, read_numbers
from stocktake.readers.formats import CellKind
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.resolved import DecimalMark

_FEW = 150  # Up to this many texts are quicker to read one by one than in Arrow.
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


def with_flags(values: Values, columns: list[tuple[Coded, CodeList]]) -> Values:
    """Apply columns of flags. A zero or a gap takes its flag's reason, and "C" before any other."""
    if not columns:
        return values
    is_sound = ~values.problem.where(bool)
    is_zero = is_sound & (values.value == 0)
    is_gap = is_sound & values.notation.where("NE".__eq__)
    found = [(texts, text, codes) for texts, codes in columns for text in set(texts.texts) if text]
    reasons = []
    notation, problem = values.notation, values.problem
    for texts, text, codes in found:
        flag = flag_of(text, codes)
        # Beside a blank, a mark such as "s" or "*" can only stand for the missing number.
        of_gap = flag.notation or (notation_of(text) if codes == "flag" else "")
        if of_gap or flag.problem:
            has_flag = texts.where(text.__eq__)
            reasons.append((of_gap, has_flag & (is_gap | (is_zero & bool(flag.notation)))))
            problem = problem.put(has_flag & is_sound & bool(flag.problem), flag.problem)
    is_replaced = np.zeros(len(is_zero), np.bool_)
    for key, cells in sorted(reasons, key=lambda r: (r[0] == "C", r[0] != "NE", r[0])):
        if key:
            notation = notation.put(cells, key)
            is_replaced |= cells
    value = np.where(is_replaced, np.nan, values.value)
    text_of_zero = values.text.put(is_replaced & is_zero, "0")
    return Values(value, notation, text_of_zero, problem.put(is_sound & np.isnan(value), ""))


def read_column(grid: Grid, at: int, mark: DecimalMark | None) -> Values:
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


def _read(grid: Grid, at: int, mark: DecimalMark | None) -> Values:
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


def _in_arrow(cells: pa.Array, mark: DecimalMark | None) -> Values:
    value, *words = read_numbers(cells, mark)
    return Values(value, *map(_coded, words))


def _coded(words: pd.Categorical) -> Coded:
    return Coded(words.codes.astype(np.int32), words.categories.tolist())
