"""Rows that are called totals only in a column that is not read, such as "Customer"."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Mask, distinct
from stocktake.contracts.parsing.meaning import steps
from stocktake.contracts.parsing.periods import is_period
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.columns.surroundings import patterns_for, unread_columns
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.tables.remarks import CELL, Remark
from stocktake.readers.layouts.detect.words.editions import is_disregarded
from stocktake.readers.layouts.detect.words.headings import fold, is_heading
from stocktake.readers.layouts.detect.words.phrases import is_part_of_year
from stocktake.readers.layouts.detect.words.totals import says_total
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.resolved import Skip

A_TOTAL = "a total of other rows"
LARGEST_ROWS = 200  # Of a streamed block, the rows in which a column of names is searched.
TOLERANCE = 0.001  # The share by which a row that is plainly a total may differ from its parts.
EXACT = 1e-9  # The same, for a name that may be a company's, such as "Total Namibia".

_TOTAL = re.compile(
    r"(?i)tota(?:l|ux|is)|\b(?:sum|sum[am]a?|somm?[ae]|summe|jumlah|toplam|razem)\b|gesamt|итог|всего"
    r"|[合总總小][计計]|[합소]계"
)
_FILLERS = {"of", "for", "the", "de", "del", "do", "da", "du", "sub", "grand", "week", "to"}


class NamedTotals:
    """Leaves out the totals that their parts confirm. `unconfirmed` has the others."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.unconfirmed: dict[str, Remark] = {}
        self._columns = [
            column
            for column in unread_columns(plan)
            if plan.table.whole or not column.numeric
            if column.position >= 0 and not patterns_for(plan, plan.layout.keep, column)
        ]

    def skips(self, grid: Grid, cells: Cells) -> Iterator[Skip]:
        for column in self._columns if len(cells) else ():
            texts = self._texts(grid, cells, column)
            named = {
                text
                for text in texts.texts
                if not text[-1:].isdigit() or not text[0].isdigit()
                if _TOTAL.search(text) and not is_disregarded(self.plan.layout, text)
            }
            if named and (rows := self._confirmed(grid, cells, column, texts, named)):
                yield Skip(A_TOTAL, rows=rows)

    def _texts(self, grid: Grid, cells: Cells, column: Column) -> Coded:
        """Return a column. Totals are large, so a column of names is read only in such rows."""
        if column.position not in grid.raw:
            return grid.column(column.position)
        values, count = np.nan_to_num(cells.values.value), min(LARGEST_ROWS, len(cells))
        rows = np.searchsorted(grid.rows, cells.row[np.argpartition(values, -count)[-count:]])
        codes = np.zeros(len(grid), np.int32)
        codes[rows] = np.arange(1, count + 1)
        return Coded(codes, ["", *grid.raw[column.position].take(rows).to_pylist()])

    def _confirmed(
        self, grid: Grid, cells: Cells, column: Column, by_row: Coded, named: set[str]
    ) -> frozenset[int]:
        cells = cells[~np.isnan(cells.values.value) & ~_labelled_totals(cells)]
        texts = by_row[np.searchsorted(grid.rows, cells.row)].tidy()
        is_named = texts.where(named.__contains__)
        if is_named.all() or not is_named.any():
            return frozenset()
        plain = {text for text in named if self._is_plain(text)}
        is_plain = texts.where(plain.__contains__)
        has_parts, agrees = _sums(cells, is_named, is_plain)
        wrong = texts[is_named & ~agrees].counts()
        for text in plain.intersection(texts[is_named & ~agrees & has_parts].counts()):
            row = int(cells.row[(texts.where(text.__eq__) & ~agrees).argmax()])
            self.unconfirmed.setdefault(text, Remark(CELL, text.strip(), row, column.position))
        is_total = agrees & (is_plain | ~texts.where(wrong.__contains__))
        if unsure := [text for text in texts[is_total].counts() if text not in plain]:
            self.plan.notes.append(
                f"Rows whose {column.shown} is {listed([quoted(text) for text in unsure])} are the "
                "sums of others, so they were not added. If they are no totals, put that text in "
                "the setting disregard."
            )
        return frozenset(cells.row[is_total].tolist())

    def _is_plain(self, text: str) -> bool:
        """Say whether a text is a total of nothing, of a period, or of something in the table."""
        words = [w for w in text.replace(":", " ").split() if not _TOTAL.search(w)]
        rest = " ".join(word for word in words if word.lower() not in _FILLERS).strip(" -–()")
        is_time = is_period(rest) or is_part_of_year(rest) or is_heading(rest, self.plan.feed)
        is_bare = not fold(rest) or rest.isdigit() or not steps(text, {})[0].text
        return is_bare or is_time or fold(rest) in self._known

    @cached_property
    def _known(self) -> set[str]:
        return {fold(text) for c in self.plan.columns if not c.numeric for text in c.counts}


def _labelled_totals(cells: Cells) -> Mask:
    found = np.zeros(len(cells), np.bool_)
    for name in cells.labels:
        found |= cells.about[name].where(says_total)
    return found


def _sums(cells: Cells, is_named: Mask, is_plain: Mask) -> tuple[Mask, Mask]:
    """Return the named cells that have parts, and those that are the sum of a run of them."""
    column = Coded(cells.column, [""] * (int(cells.column.max()) + 1))
    measure = [column, cells.about["field"].tidy()]
    labels = [cells.about[name].tidy() for name in cells.labels]
    labels = [label for label in labels if label[is_named].where(bool).all()]
    groups = [
        distinct(keys, len(cells))[0]
        for keys in (
            [*measure, *labels],
            [*measure, *labels, cells.about["period"].tidy()],
            measure,
        )
    ]
    has_parts = np.isin(groups[0], groups[0][~is_named])
    values = cells.values.value
    margin = np.abs(values) * np.where(is_plain, TOLERANCE, EXACT)
    agrees = np.zeros(len(cells), np.bool_)
    for group in groups:
        order = np.argsort(group, kind="stable")
        own = values[order]
        is_copy = (own == np.roll(own, 1)) | (own == np.roll(own, -1))  # Equal sales are common.
        is_sum = _is_sum(group[order], own, is_named[order], margin[order])
        agrees[order] |= is_sum & (is_plain[order] | ~is_copy)
    return has_parts, agrees


def _is_sum(
    group: NDArray[np.int32],
    values: NDArray[np.float64],
    is_named: Mask,
    margin: NDArray[np.float64],
) -> Mask:
    """Say which named values are the sum up or down to another of them, or to their group's end."""
    running = np.concatenate([[0], np.cumsum(np.where(is_named, 0, values))])
    at = np.flatnonzero(is_named)
    first, end = np.searchsorted(group, group[at]), np.searchsorted(group, group[at], "right")
    stops = np.unique(np.concatenate([at, first, end]))
    found = np.abs(running[end] - running[first] - values[at]) <= margin[at]
    for target in (running[at] - values[at], running[at] + values[at]):
        nearest = np.searchsorted(running[stops], target - margin[at]).clip(max=len(stops) - 1)
        stop = stops[nearest]
        is_inside = (running[first] <= running[stop]) & (running[stop] <= running[end])
        found |= is_inside & (np.abs(running[stop] - target) <= margin[at])
    result = np.zeros(len(values), np.bool_)
    result[at] = found
    return result
