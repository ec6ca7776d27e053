"""Cells that are surely not wanted, and are left out with a note: forecasts and hidden years."""

import re
from collections.abc import Iterator

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.rows import DataRows
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.columns.surroundings import FEW_TEXTS, patterns_for
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.tables.remarks import notes_of, sentences
from stocktake.readers.layouts.detect.words.editions import is_disregarded
from stocktake.readers.layouts.detect.words.signs import FORECAST, has, is_only
from stocktake.readers.layouts.periods import period_of
from stocktake.readers.layouts.resolved import Skip

A_FORECAST, HIDDEN_YEARS = "a forecast", "hidden years"
HIDDEN_ROWS, HIDDEN_COLUMNS = "hidden rows", "hidden columns"

MOST_PERIODS = 2000  # A column with more has the dates of single sales or readings.

_PLAIN_DATE = re.compile(r"[\d./:TQM-]*(?: [\d:]{5,})?")
_LEGEND = re.compile(r"[(\[]?(\*+|†|[A-Za-z]|\d)[)\]/]? ?[=:.-]? ?([^,;]+)")
_MARKED = re.compile(r"(?<=\d{4}) ?[(\[]?(\*+|†|[A-Za-z]|(?<=[ (\[])\d)[)\]/]?$")


class Forecasts:
    """Finds the columns and rows of a table that say they are forecasts."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        notes = (part for note in notes_of(plan.table) for part in re.split("[,;]", note.text))
        legends = (_LEGEND.fullmatch(s.strip()) for note in notes for s in sentences(note))
        self._marks = {m[1].lower() for m in legends if m and is_only(FORECAST, m[2])}

    def _is_one(self, text: str) -> bool:
        if _PLAIN_DATE.fullmatch(text) or is_disregarded(self.plan.layout, text):
            return False
        mark = _MARKED.search(text.strip())
        return bool(mark and mark[1].lower() in self._marks) or bool(has(FORECAST, text))

    def leave_out_columns(self) -> None:
        """Skip the columns of forecasts. If there are no others, the table is doubted instead."""
        plan = self.plan
        found = [f for f in plan.figures if plan.across and any(map(self._is_one, f.column.parts))]
        if any(figures not in found for figures in plan.read):
            for figures in found:
                figures.skip = A_FORECAST
            self._note([p for f in found for p in f.column.parts if self._is_one(p)])

    def skips(self, rows: DataRows) -> Iterator[Skip]:
        """Yield the rows whose period, flag or kind says that they are forecasts."""
        for column in self._columns():
            cells = rows.texts.get(column.position) or rows.grid.column(column.position)
            texts = cells.counts() if len(cells.texts) <= MOST_PERIODS else ()
            if found := [text for text in texts if self._is_one(text)]:
                self._note(found)
                numbers = rows.grid.rows[cells.where(set(found).__contains__)]
                yield Skip(A_FORECAST, rows=frozenset(numbers.tolist()))

    def _columns(self) -> Iterator[Column]:
        plan = self.plan
        for column in plan.columns:
            has_role = any(column in plan.roles.get(r, ()) for r in (*plan.time_roles, "flag"))
            is_kind = column in plan.free and not column.numeric and len(column.counts) <= FEW_TEXTS
            is_kind = is_kind and any(is_only("actual", text) for text in column.counts)
            is_chosen = (has_role or is_kind) and patterns_for(plan, plan.layout.keep, column)
            if (has_role or is_kind) and not is_chosen and column.position >= 0:
                yield column

    def _note(self, texts: list[str]) -> None:
        if texts := list(dict.fromkeys(map(str.strip, texts))):
            self.plan.notes.append(
                f"The figures for {listed([quoted(text) for text in texts])} are forecasts, and "
                "were not read. If they are not, put that text in the setting disregard."
            )


def hidden_cells(plan: Plan, cells: Cells) -> dict[str, Mask]:
    """Return the hidden figures, other than zeros: those of whole years, then rows and columns."""
    sheet = plan.table.sheet
    if not sheet.hidden_rows and not sheet.hidden_columns:
        return {}
    counts = np.nan_to_num(cells.values.value) != 0
    rows = counts & np.isin(cells.row, list(sheet.hidden_rows))
    columns = counts & np.isin(cells.column - 1, list(sheet.hidden_columns))
    years = cells.about["period"].map(_year)
    shown = years[counts & ~rows & ~columns].counts()
    gone = years[rows | columns].counts().keys() - {*shown, ""}
    whole = years.where(lambda year: year in gone and shown and plan.table.whole)
    return {HIDDEN_YEARS: whole, HIDDEN_ROWS: rows & ~whole, HIDDEN_COLUMNS: columns & ~whole}


def hidden_years(plan: Plan, cells: Cells) -> Iterator[Skip]:
    """Yield the years of which no figure is shown. Leaving them out changes no other year's sum."""
    whole = hidden_cells(plan, cells).get(HIDDEN_YEARS)
    if whole is not None and whole.any() and not is_disregarded(plan.layout, HIDDEN_YEARS):
        periods = frozenset(cells.about["period"][whole].counts())
        plan.notes.append(
            f"The figures for {listed(sorted(set(map(_year, periods))))} are hidden in "
            f"{plan.table.shown}, and were not read. If they are sound, read them with "
            f'disregard = ["{HIDDEN_YEARS}"].'
        )
        yield Skip(HIDDEN_YEARS, "period", periods)


def _year(text: str) -> str:
    period = period_of(text)
    return str(period.start.year) if period else ""
