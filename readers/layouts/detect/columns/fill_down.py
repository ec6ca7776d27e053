"""Finds the columns whose blanks repeat the text above them."""

import numpy as np

from stocktake.contracts.coded import Coded
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.headings import TIME_ROLES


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
        return groups > 1 or int(sizes.max()) > thresholds.LONE_GROUP_ROWS
    return groups > 1 and groups >= thresholds.GROUPED_SHARE * len(starts)
