"""Rows with a single cell that head the rows below them: a year, a species, a region."""

import numpy as np

from stocktake.contracts.coded import Coded, Mask, distinct
from stocktake.contracts.parsing.periods import is_period
from stocktake.readers.layouts.grid import BLANK, Grid
from stocktake.readers.layouts.header import SECTION, Column, rows_with_figures
from stocktake.readers.layouts.phrases import is_unit
from stocktake.readers.layouts.plan import Plan


def heading_rows(body: Grid) -> Mask:
    """Return the rows that have one cell, and figures somewhere below them."""
    lone: Mask = (body.shapes != BLANK).sum(axis=1) == 1
    with_figures = np.flatnonzero(rows_with_figures(body))
    lone[with_figures[-1] if len(with_figures) else 0 :] = False
    return lone


def sections(body: Grid) -> Coded:
    """Return each row's heading."""
    rows = np.flatnonzero(heading_rows(body))
    texts = ["", *("".join(body.cells(row)).removesuffix(":") for row in rows.tolist())]
    return Coded(np.searchsorted(rows, np.arange(len(body)), "right").astype(np.int32), texts)


def section_column(plan: Plan) -> list[Column]:
    """Return the headings as a column, if the table starts with one and they are no blank rows."""
    body = plan.table.body
    filled = np.flatnonzero((body.shapes != BLANK).any(axis=1))
    if not plan.table.whole or not len(filled) or (body.shapes[filled[0]] != BLANK).sum() > 1:
        return []
    if not heading_rows(body)[filled[0]]:
        return []
    cells = sections(body)[rows_with_figures(body)].tidy()
    column = Column(SECTION, (), (), cells, numeric=False, empty=False)
    return [column] if _says_something(plan, column) else []


def _says_something(plan: Plan, headings: Column) -> bool:
    words = [c for c in plan.columns if not c.numeric or c is plan.columns[0]]
    size = len(headings.cells)
    if len(distinct([column.cells for column in words], size)[1]) < size:
        return True
    below = {_kind(plan, text) for column in words for text in list(column.counts)[:50]}
    return all(_kind(plan, text) not in below | {""} for text in headings.counts)


def _kind(plan: Plan, text: str) -> str:
    if is_period(text):
        return "period"
    labels = (label.name for label in plan.feed.labels if plan.knows(label, text))
    return next(labels, "unit" if is_unit(text, plan.feed) else "")
