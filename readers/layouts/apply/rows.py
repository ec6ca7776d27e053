"""Which rows hold figures, and what their blank cells take from the rows above."""

import re

import numpy as np

from stocktake.contracts.coded import Coded, Mask
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.parsing.periods import is_period
from stocktake.readers.layouts.apply.numbers import Values
from stocktake.readers.layouts.grid import MARK, Grid, shape_of
from stocktake.readers.layouts.header import SECTION, Column
from stocktake.readers.layouts.headings import TIME_ROLES, fold, is_heading, means
from stocktake.readers.layouts.phrases import is_part_of_year
from stocktake.readers.layouts.plan import CHANGED, Plan

_PROSE = 50
_FOOTNOTE = re.compile(r"[(\[]?(?:\d\d?|[a-z])[)\]./]|[*†©#]|\(?\d\d? ")


def data_rows(plan: Plan, grid: Grid, values: list[Values]) -> Mask:
    """Return the rows that are figures, be they faulty or blank, and not notes or headings."""
    is_data: Mask = np.logical_or.reduce([part.stated for part in values])
    if is_data.all() and not np.isnan(values[0].value[-1]):
        return is_data
    stubs = [c for columns in plan.roles.values() for c in columns if c.position != SECTION]
    is_data &= ~_legend(grid, stubs, values)
    filled = np.sum([~part.blank for part in values], axis=0)
    filled = filled + sum(grid.column(column.position).where(str.strip) for column in stubs)
    last = len(grid) - 1 - int(is_data[::-1].argmax()) if is_data.any() else -1
    in_header = _header_rows(plan, grid, values, ~is_data)
    is_full = (filled >= 3) & ~in_header
    doubtful = np.flatnonzero(~is_data & ~is_full & ~in_header & (filled > 0)).tolist()
    is_data |= is_full
    for row in doubtful:
        texts = {c: text for c in stubs if (text := grid.column(c.position).at(row).strip())}
        is_inside = row < last or (row > 0 and bool(is_data[row - 1])) or last < 0
        is_data[row] = _is_data(plan, texts, len(stubs), int(filled[row]), is_inside)
    return is_data


def _legend(grid: Grid, stubs: list[Column], values: list[Values]) -> Mask:
    """Return the rows below the last number that explain a mark: "S", "suppressed"."""
    if not stubs:
        return np.zeros(len(grid), np.bool_)
    has_number = np.logical_or.reduce([~np.isnan(part.value) for part in values])
    is_below = np.cumsum(has_number[::-1])[::-1] == 0
    first = grid.column(min(column.position for column in stubs))
    is_pair = np.sum([part.text.where(lambda text: len(text) > 4) for part in values], axis=0) == 1
    legend: Mask = is_below & is_pair & first.where(lambda text: shape_of(text) == MARK)
    return legend


def _is_data(plan: Plan, texts: dict[Column, str], stubs: int, filled: int, inside: bool) -> bool:
    """Judge a row of one or two cells, none of which is a number."""
    first = next(iter(texts.values()), "")
    if not first or (filled == 1 and stubs > len(plan.time_roles or [0])):
        return False
    if filled == 1 and any(column.position == SECTION for column in plan.columns):
        return False
    is_note = first.endswith(":") or means("note", first.partition(":")[0]) or len(first) > _PROSE
    is_key = shape_of(first) == MARK or _FOOTNOTE.match(first)
    if inside and filled > 1 and not is_note and not is_key:
        return True
    labels = [label for label in plan.feed.labels if label.name in plan.roles]
    is_known = any(plan.knows(label, first) for label in labels)
    return is_known or is_period(first) or is_part_of_year(first)


def _header_rows(plan: Plan, grid: Grid, values: list[Values], wordy: Mask) -> Mask:
    """Return the rows that repeat the header, as when files were joined end to end."""
    column = plan.figures[0].column
    text = values[0].text
    repeats: Mask = wordy & text.where(lambda cell: cell and fold(cell) == fold(column.name))
    if not plan.table.whole:
        moved = wordy & ~repeats & text.where(lambda cell: is_heading(cell, plan.feed))
        if moved.any():
            raise Unreadable(
                CHANGED,
                "A second header, with other columns, stands in this row. Deliver each table as a "
                "file of its own.",
                int(grid.rows[moved.argmax()]),
            )
    return repeats


def ragged_rows(plan: Plan, grid: Grid) -> Mask | None:
    """Return the rows of a text file whose cells may have slipped into the wrong columns."""
    header = plan.table.header.lengths
    if grid.lengths is None or header is None or not len(header):
        return None
    width = int(header.max())
    ragged: Mask = grid.lengths <= plan.figures[0].column.position
    ragged &= not plan.across
    named_width = (
        max(column.position for column in plan.columns if column.name or column not in plan.free)
        + 1
    )
    for at in range(min(width, named_width), grid.width):
        is_surplus = (grid.lengths > width) & grid.column(at).where(str.strip)
        ragged |= is_surplus
    return ragged if ragged.any() else None


def columns_to_fill(plan: Plan) -> list[Column]:
    """Return the columns in which a text is written only on the first of its rows."""
    stubs = [(role, c) for role, columns in plan.roles.items() for c in columns if c.position >= 0]
    if plan.layout.fill_down is not None:
        return [c for name in plan.layout.fill_down for c in plan.find("fill_down", name)]
    required = {*TIME_ROLES[:2], *(label.name for label in plan.feed.labels if label.required)}
    found = []
    for role, column in sorted(stubs, key=lambda stub: stub[1].position):
        if len(column.counts) and sum(column.counts.values()) == len(column.cells):
            continue
        inner = [
            c for r, c in stubs if c.position > column.position and r not in (role, "unit", "flag")
        ]
        if role not in ("flag", "day") and inner and _is_grouped(column.cells, role in required):
            found.append(column)
    return found


def _is_grouped(cells: Coded, is_required: bool) -> bool:
    """Tell a text that heads a group of rows from a column that has some blanks by mistake."""
    cells = cells.map(str.strip).tidy()
    starts = np.flatnonzero(cells.where(bool))
    if not len(starts) or starts[0] > 0 or (np.diff(cells.codes[starts]) == 0).any():
        return False
    sizes = np.diff(starts, append=len(cells))
    groups = int((sizes > 1).sum())
    if is_required:
        return groups > 1 or int(sizes.max()) > 2
    return groups > 1 and groups >= 0.7 * len(starts)


class Filler:
    """Fills columns down, from one batch into the next."""

    def __init__(self, plan: Plan) -> None:
        self.columns = columns_to_fill(plan)
        self._merged = [m for m in plan.table.sheet.merged if m.last_row > m.first_row]
        self._last: dict[int, str] = {}

    def fill(self, grid: Grid, stubs: dict[int, Coded]) -> dict[int, Coded]:
        """Return the columns of some data rows, with merged and grouped cells written out."""
        filled = {at: self._unmerged(grid, at, cells) for at, cells in stubs.items()}
        restarts = np.zeros(len(grid), np.bool_)  # A new outer group ends the inner ones.
        for at in sorted(column.position for column in self.columns if column.position in filled):
            cells = filled[at]
            restarts = restarts | cells.where(str.strip)
            source = np.maximum.accumulate(np.where(restarts, np.arange(len(grid)), -1))
            filled[at] = cells[source].put(source < 0, self._last.get(at, ""))
            self._last[at] = filled[at].at(-1)
        return filled

    def _unmerged(self, grid: Grid, at: int, cells: Coded) -> Coded:
        merges = [merge for merge in self._merged if merge.first_column == at]
        if not merges:
            return cells
        source = np.arange(len(grid))
        for merge in merges:
            first, end = np.searchsorted(grid.rows, [merge.first_row, merge.last_row + 1])
            source[first:end] = first
        return cells[source]
