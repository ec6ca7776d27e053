"""Finds label paths from indentation, staggered columns and "of which"."""

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from stocktake.contracts.coded import Coded, Mask
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.labels import known, lineage
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.columns.sections import headings
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.totals import is_bare_part, is_bare_total, is_part
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.resolved import SECTION

_INDENT = re.compile(r"[\s\xa0]*(?:[-–—•·]+\s*(?=\D)|\.{2,}\s*)?")
_PER_COLUMN = 1000  # A column further right is deeper than any indentation.


def outline(plan: Plan, grid: Grid, name: str) -> tuple[list[str], Mask] | None:
    """Return each row's path and the rows that head others, if a label is laid out as a tree."""
    columns = plan.roles[name]
    if plan.layout.nesting is False or columns[0].position < 0:
        return None
    cells = [grid.column(column.position) for column in columns]
    if reads_headings(plan):  # They are another label's, and head no path of this one.
        is_heading = np.isin(grid.rows, [row for row, _ in headings(plan.table.body)])
        cells = [column.put(is_heading, "").tidy() for column in cells]
    if len(cells) > 1 and np.sum([c.where(str.strip) for c in cells], axis=0).max() > 1:
        return None
    indents = plan.table.sheet.indents
    texts = [text for column in cells for text in column.texts]
    is_flat = len(cells) == 1 and not any(at == columns[0].position for _, at in indents)
    if is_flat and not any(_indent(text) or is_part(text) for text in texts if text.strip()):
        return None
    labels, depths = _depths(grid, columns, cells, indents)
    first = next((depth for label, depth in zip(labels, depths, strict=True) if label), 0)
    is_free = not any(label.vocabulary for label in plan.feed.labels if label.name == name)
    if is_flat and is_free and max(depths, default=0) > first:
        # A row left of the first is no higher level.
        depths = [max(depth, first) for depth in depths]
    if len(set(depths)) < 2 or (is_flat and _is_padding(plan, name, cells[0], labels, depths)):
        depths = [0] * len(labels)
        if not any(map(is_part, set(labels))):
            return None
    return _paths(labels, depths)


def reads_headings(plan: Plan) -> bool:
    return any(column.position == SECTION for found in plan.roles.values() for column in found)


def _indent(text: str) -> int:
    found = _INDENT.match(text)
    return found.end() if found else 0


def _depths(
    grid: Grid, columns: list[Column], cells: list[Coded], indents: Mapping[tuple[int, int], int]
) -> tuple[list[str], list[int]]:
    labels, depths = [""] * len(grid), [0] * len(grid)
    rows = grid.rows.tolist()
    for number, (column, texts) in enumerate(zip(columns, cells, strict=True)):
        for index, text in enumerate(texts.tolist()):
            if text.strip():
                styled = indents.get((rows[index], column.position), 0)
                labels[index] = " ".join(text[_indent(text) :].split()) or text.strip()
                indent = thresholds.SPACES_PER_INDENT * styled + _indent(text)
                depths[index] = number * _PER_COLUMN + indent
    return labels, depths


def _is_padding(plan: Plan, name: str, cells: Coded, labels: list[str], depths: list[int]) -> bool:
    """Tell stray spaces from indentation, which would make one label a part of another."""
    used = [(label, depth) for label, depth in zip(labels, depths, strict=True) if label]
    top = min(depth for _, depth in used)
    deeper = {label for label, depth in used if depth > top}
    shallow = {label for label, depth in used if depth == top}
    is_aligned = len({len(text) for text in cells.texts if text.strip()}) == 1
    if is_aligned or not deeper or used[0][1] > top or deeper & shallow:
        return True
    label = next(label for label in plan.feed.labels if label.name == name)
    if vocabulary := label.vocabulary:
        kinds = [known(vocabulary, text) for text in deeper | shallow]
        roots = [lineage(vocabulary, kind)[0] for kind in kinds if kind]
        return len(set(roots)) == len(kinds)  # Sheep are not part of goats, even if indented.
    return not any(one > top < other for (_, one), (_, other) in pairwise(used))


def _paths(labels: list[str], depths: list[int]) -> tuple[list[str], Mask]:
    paths = [""] * len(labels)
    heads = np.zeros(len(labels), np.bool_)
    above: list[tuple[float, int]] = []
    in_parts = False
    for row, (label, depth) in enumerate(zip(labels, depths, strict=True)):
        if not label:
            continue
        level = depth + 0.5 * is_part(label)
        while above and above[-1][0] >= level:
            above.pop()
        in_parts = bool(above) and is_bare_part(labels[above[-1][1]])
        parents = [
            r for _, r in above if not is_bare_part(labels[r]) and not is_bare_total(labels[r])
        ]
        own = f"of which {label}" if in_parts else label
        paths[row] = NESTING.join([*(paths[r] for r in parents[-1:]), own])
        heads[[r for _, r in above]] = True
        above.append((level, row))
    return paths, heads
