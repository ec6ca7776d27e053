"""A table's columns, each with the header cells above it."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from stocktake.contracts.coded import Coded, Mask
from stocktake.contracts.text import letter, quoted, unmarked
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.tables.finding import Table
from stocktake.readers.layouts.detect.tables.sample import (
    BLANK,
    MARK,
    NUMBER,
    TEXT,
    YEAR,
    Sample,
    shape_of,
)
from stocktake.readers.layouts.detect.words.headings import fold
from stocktake.readers.layouts.labels import matches
from stocktake.readers.layouts.resolved import SECTION

HEADING = "{heading}"


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    levels: tuple[str, ...]  # One text per header row, or per variable of a joined header.
    spans: tuple[bool, ...]  # Whether that text spans other columns too.
    cells: Coded  # Those in rows that have figures.
    numeric: bool
    empty: bool
    written: tuple[str, ...] = ()  # The header's cells, if `levels` has them taken apart.

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, self.written or self.levels)))

    @cached_property
    def name(self) -> str:
        return " ".join(self.parts)

    @cached_property
    def counts(self) -> dict[str, int]:
        """Return how often each text occurs, blanks aside."""
        return {text.strip(): n for text, n in self.cells.counts().items() if text.strip()}

    @property
    def shown(self) -> str:
        if self.position == SECTION:
            return "the rows' headings"
        return quoted(self.name) if self.name else f"column {letter(self.position)}"


def named(columns: list[Column], name: str) -> list[Column]:
    """Return the columns that a setting names: by whole header, by one row of it, or by letter."""
    if name == HEADING:
        return [column for column in columns if column.position == SECTION]
    if name.lower().startswith("column "):
        by_letter = [c for c in columns if c.position != SECTION and _is_at(c, name)]
        if by_letter:
            return by_letter
    return (
        [c for c in columns if matches(name, c.name)]
        or [c for c in columns if fold(name) and "*" not in name and fold(name) == fold(c.name)]
        or [
            c for c in columns if any(matches(name, part) for part in (*c.parts, *c.levels) if part)
        ]
    )


def _is_at(column: Column, name: str) -> bool:
    return f"column {letter(column.position)}".lower() == name.lower()


def setting_name(columns: list[Column], column: Column) -> str:
    """Return what a setting must say to name this column and no other."""
    if column.position == SECTION:
        return HEADING
    names = (unmarked(column.name), column.name)
    plain = (name for name in names if name and named(columns, name) == [column])
    return next(plain, f"column {letter(column.position)}")


def rows_with_figures(body: Sample) -> Mask:
    """Return the rows that show what a column is: those that are neither notes nor headings."""
    filled = body.shapes != BLANK
    wide: Mask = filled.sum(axis=1) > 1
    found: Mask = ((body.shapes == NUMBER) | (body.shapes == YEAR))[:, 1:].any(axis=1) & wide
    if found.all() or not found.any():
        return wide
    last = len(found) - int(found[::-1].argmax())
    full = filled.sum(axis=1) >= max(thresholds.FULL_ROW, np.median(filled[found].sum(axis=1)) - 1)
    found[:last] |= wide[:last]
    telling: Mask = found | full
    return telling


def describe(table: Table) -> list[Column]:
    with_figures = rows_with_figures(table.body)
    body = table.body if with_figures.all() else table.body[with_figures]
    counts = {s: (body.shapes == s).sum(axis=0).tolist() for s in (NUMBER, YEAR, MARK, TEXT)}
    rows = [table.header.cells(row) for row in range(len(table.header))]
    rows = [[cell if cell.strip("-–—") else "" for cell in row] for row in rows]
    positions, numeric, empty = [], set(), set()
    for at in range(body.width):
        figures, texts = counts[NUMBER][at] + counts[YEAR][at], counts[TEXT][at]
        if not figures + counts[MARK][at] + texts:
            empty.add(at)
        if figures + counts[MARK][at] >= texts and (figures or not texts):
            numeric.add(at)
        if at not in empty or (rows and rows[-1][at]):
            positions.append(at)
    merged = _spread_merges(table, rows)
    over = [at for at in positions if at in numeric]
    is_stub = over and (over[0] == positions[0] or not any(row[over[0]] for row in rows))
    if is_stub and is_years(body.column(over[0])):
        over = over[1:]
    for level in range(len(rows) - 2, -1, -1):
        if level not in merged:
            _spread(rows, level, over)
    spans = [_spanning(row, over) for row in rows]
    return [
        Column(
            at,
            tuple(row[at] for row in rows),
            tuple(at in spanning for spanning in spans),
            body.column(at),
            at in numeric,
            at in empty,
        )
        for at in positions
    ]


def is_years(cells: Coded) -> bool:
    return int(
        cells.where(lambda text: shape_of(text) in (YEAR, BLANK)).sum()
    ) > thresholds.YEAR_COLUMN_SHARE * len(cells)


def _spread_merges(table: Table, rows: list[list[str]]) -> set[int]:
    """Copy merged cells to every column that they cover. Return the levels that have any."""
    levels = {row: level for level, row in enumerate(table.header.rows.tolist())}
    merged = set()
    for merge in table.sheet.merged:
        level = levels.get(merge.first_row)
        if level is not None and merge.first_column < min(merge.last_column, len(rows[level])):
            merged.add(level)
            row = rows[level]
            for at in range(merge.first_column + 1, min(merge.last_column + 1, len(row))):
                row[at] = row[at] or row[merge.first_column]
    return merged


def _spread(rows: list[list[str]], level: int, over: list[int]) -> None:
    """Copy an upper header's texts over their groups, where the file has no merged cells."""
    row = rows[level]
    below = {at: tuple(lower[at] for lower in rows[level + 1 :]) for at in over}
    times = Counter(below.values())
    repeats = sum(n for n in times.values() if n > 1) * 2 > len(over)
    continues = any(row[at][:1].isupper() and below[at][0][:1].islower() for at in over)
    if not over or not (repeats or (row[over[0]] and not continues)):
        return
    groups: list[list[int]] = [[]]
    for at in over:
        if repeats and below[at] in {below[other] for other in groups[-1]}:
            groups.append([])
        groups[-1].append(at)
    last = ""
    for group in groups:
        texts = [row[at] for at in group if row[at]]
        is_centred = repeats and len(texts) == 1 and len(groups) > 1
        last = texts[0] if is_centred else last
        for at in group:
            last = row[at] or last
            row[at] = last if any(below[at]) else row[at]


def _spanning(row: list[str], over: list[int]) -> set[int]:
    times = Counter(row[at] for at in over)
    beside = {at for pair in pairwise(over) if row[pair[0]] == row[pair[1]] for at in pair}
    cycles = len(times) * 2 <= len(over)
    filled = {at for at in over if row[at]}
    found = {at for at in filled if at in beside or (cycles and times[row[at]] > 1)}
    return filled if len(found) > thresholds.SPANNING_SHARE * len(filled) else found
