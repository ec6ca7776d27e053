"""Finds the columns whose blanks repeat the text above them."""

import numpy as np

from stocktake.contracts.coded import Coded, Mask
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.filters import filters
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.headings import TIME_ROLES


def filled(column: Column) -> Coded:
    """Return a column's cells, with each blank as the text above it."""
    written = column.cells.where(str.strip)
    if written.all():
        return column.cells
    return column.cells[np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))]


def columns_to_fill(plan: Plan) -> list[Column]:
    """Return the columns in which a text is written only on the first of its rows."""
    if plan.layout.fill_down is not None:
        return [c for name in plan.layout.fill_down for c in plan.find("fill_down", name)]
    tested = {each.position for each in filters(plan)}
    stubs = [(role, c) for role, columns in plan.roles.items() for c in columns]
    stubs += [("", column) for column in plan.free if column.position in tested]
    stubs = sorted((stub for stub in stubs if stub[1].position >= 0), key=lambda s: s[1].position)
    required = {*TIME_ROLES[:2], *(label.name for label in plan.feed.labels if label.required)}
    found: list[Column] = []
    for number, (role, column) in enumerate(stubs):
        if role in ("flag", "day") or sum(column.counts.values()) == len(column.cells):
            continue
        inner = [c for r, c in stubs[number + 1 :] if r not in ("unit", "flag")]
        has_inner = _any_text(column, inner)
        is_sure = role in required or not column.name
        if _is_grouped(column.cells, has_inner, _any_text(column, found), is_sure):
            found.append(column)
    return found


def _any_text(column: Column, others: list[Column]) -> Mask:
    rows = np.zeros(len(column.cells), np.bool_)
    for other in others:
        rows |= other.cells.where(str.strip)
    return rows


def _is_grouped(cells: Coded, has_inner: Mask, restarts: Mask, is_sure: bool) -> bool:
    """Tell a text that heads a group of rows from a column that has some blanks by mistake.

    A row with nothing in the columns further right, such as a subtotal, is no group. `restarts`
    has the rows where a column further left starts one.
    """
    cells = cells.map(str.strip).tidy()
    starts = np.flatnonzero(cells.where(bool))
    if not len(starts) or starts[0] > 0:
        return False
    sizes = np.diff(starts, append=len(cells))[has_inner[starts]]
    if not len(sizes) or ((np.diff(cells.codes[starts]) == 0) & ~restarts[starts[1:]]).any():
        return False
    groups = int((sizes > 1).sum())
    if is_sure:
        return groups > 1 or int(sizes.max()) > thresholds.LONE_GROUP_ROWS
    return groups > 1 and groups >= thresholds.GROUPED_SHARE * len(sizes)
