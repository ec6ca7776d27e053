"""Rows with a single cell that head the rows below them: a year, a species, a region."""

import numpy as np

from stocktake.contracts.coded import Mask, distinct
from stocktake.contracts.parsing.periods import is_period
from stocktake.readers.layouts.apply.rows import section_headings
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.tables.header import Column, rows_with_figures
from stocktake.readers.layouts.detect.tables.sample import BLANK, Sample
from stocktake.readers.layouts.detect.words.phrases import is_unit
from stocktake.readers.layouts.resolved import SECTION


def heading_rows(body: Sample) -> Mask:
    """Return the rows that have one cell, and figures somewhere below them."""
    lone: Mask = (body.shapes != BLANK).sum(axis=1) == 1
    with_figures = np.flatnonzero(rows_with_figures(body))
    lone[with_figures[-1] if len(with_figures) else 0 :] = False
    return lone


def headings(body: Sample) -> tuple[tuple[int, str], ...]:
    """Return the row and the text of each heading."""
    rows = np.flatnonzero(heading_rows(body)).tolist()
    return tuple((int(body.rows[at]), "".join(body.cells(at)).removesuffix(":")) for at in rows)


def section_column(plan: Plan) -> list[Column]:
    """Return the headings as a column, if the table starts with one and they are no blank rows."""
    body = plan.table.body
    filled = np.flatnonzero((body.shapes != BLANK).any(axis=1))
    if not plan.table.whole or not len(filled) or (body.shapes[filled[0]] != BLANK).sum() > 1:
        return []
    if not heading_rows(body)[filled[0]]:
        return []
    cells = section_headings(body, headings(body))[rows_with_figures(body)].tidy()
    column = Column(SECTION, (), (), cells, numeric=False, empty=False)
    return [column] if _says_something(plan, column) else []


def _says_something(plan: Plan, sections: Column) -> bool:
    words = [c for c in plan.columns if not c.numeric or c is plan.columns[0]]
    size = len(sections.cells)
    if len(distinct([column.cells for column in words], size)[1]) < size:
        return True
    below = {
        _kind(plan, text)
        for column in words
        for text in list(column.counts)[: thresholds.TEXTS_COMPARED_WITH_HEADINGS]
    }
    return all(_kind(plan, text) not in below | {""} for text in sections.counts)


def _kind(plan: Plan, text: str) -> str:
    if is_period(text):
        return "period"
    labels = (label.name for label in plan.feed.labels if plan.knows(label, text))
    return next(labels, "unit" if is_unit(text, plan.feed) else "")
