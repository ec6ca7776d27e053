"""Tells data rows from notes, headings and repeated headers."""

import re

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.parsing.periods import is_period
from stocktake.readers.layouts.apply.numbers import Values
from stocktake.readers.layouts.apply.rows import filled_rows
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import CHANGED, Plan
from stocktake.readers.layouts.detect.columns.sections import headings
from stocktake.readers.layouts.detect.rows.outline import outline
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.tables.sample import MARK, shape_of
from stocktake.readers.layouts.detect.words.headings import fold, is_heading, means
from stocktake.readers.layouts.detect.words.phrases import is_part_of_year
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.resolved import SECTION, Outline, ResolvedTable, RowChoice

_FOOTNOTE = re.compile(r"[(\[]?(?:\d\d?|[a-z])[)\]./]|[*†©#]|\(?\d\d? ")


def choose_rows(plan: Plan, table: ResolvedTable, grid: Grid, values: list[Values]) -> RowChoice:
    """Return which rows are not data, their sections' headings, and their label paths."""
    is_data = _data_rows(plan, grid, values)
    outlines = []
    for name in plan.feed.label_names:
        if name in plan.roles and (found := outline(plan, grid, name)):
            paths, is_parent = found
            outlines.append(Outline(name, tuple(paths)))
            is_data &= ~(is_parent & np.logical_and.reduce([part.blank for part in values]))
    not_data = ~is_data
    if not_data.any():
        not_data &= filled_rows(grid, values, table)
    return RowChoice(
        not_data=tuple(grid.rows[not_data].tolist()),
        headings=headings(plan.table.body) if SECTION in table.text_columns else (),
        outlines=tuple(outlines),
    )


def _data_rows(plan: Plan, grid: Grid, values: list[Values]) -> Mask:
    """Return the rows that are data, even if their figures are faulty or blank."""
    is_data: Mask = np.logical_or.reduce([part.stated for part in values])
    if is_data.all() and not np.isnan(values[0].value[-1]):
        return is_data
    stubs = [c for columns in plan.roles.values() for c in columns if c.position != SECTION]
    is_data &= ~_legend(grid, stubs, values)
    filled = np.sum([~part.blank for part in values], axis=0)
    filled = filled + sum(grid.column(column.position).where(str.strip) for column in stubs)
    last = len(grid) - 1 - int(is_data[::-1].argmax()) if is_data.any() else -1
    in_header = _header_rows(plan, grid, values, ~is_data)
    is_full = (filled >= thresholds.FULL_ROW) & ~in_header
    sparse = np.flatnonzero(~is_data & ~is_full & ~in_header & (filled > 0)).tolist()
    is_data |= is_full
    for row in sparse:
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
    is_pair = (
        np.sum(
            [part.text.where(lambda text: len(text) > thresholds.LEGEND_LENGTH) for part in values],
            axis=0,
        )
        == 1
    )
    legend: Mask = is_below & is_pair & first.where(lambda text: shape_of(text) == MARK)
    return legend


def _is_data(plan: Plan, texts: dict[Column, str], stubs: int, filled: int, inside: bool) -> bool:
    """Say whether a row of one or two cells, none of which is a number, is data."""
    first = next(iter(texts.values()), "")
    if not first or (filled == 1 and stubs > len(plan.time_roles or [0])):
        return False
    if filled == 1 and any(column.position == SECTION for column in plan.columns):
        return False
    is_note = (
        first.endswith(":")
        or means("note", first.partition(":")[0])
        or len(first) > thresholds.NOTE_LENGTH
    )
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
