"""Gathers what a table's reading rests on, and the text that it gave no meaning."""

from collections.abc import Iterator
from itertools import islice

from stocktake.contracts.coded import distinct_texts
from stocktake.contracts.config.layout import Layout
from stocktake.contracts.evidence import Basis, Evidence
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.units import find_unit
from stocktake.contracts.text import letter, quoted
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.table import TableBlock
from stocktake.readers.layouts.detect.columns.filters import SHEET_KEY
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.evidence.bases import Decision, decisions
from stocktake.readers.layouts.detect.evidence.editions import PERIOD, is_disregarded, undated
from stocktake.readers.layouts.detect.evidence.remarks import (
    FEW_TEXTS,
    MOST_NOTES,
    SIDE_CELL,
    TITLE,
    Remark,
    is_filtered,
    is_side_column,
    place,
    texts_in_rows,
    title_remarks,
    unread_columns,
)
from stocktake.readers.layouts.detect.tables.header import Column, setting_name
from stocktake.readers.layouts.detect.words.headings import fold, is_heading
from stocktake.readers.layouts.labels import matches
from stocktake.readers.layouts.resolved import ResolvedRows

MOST_UNEXPLAINED = 60  # Rows of evidence for one table's unexplained texts and columns.
ROWS_PER_KIND = 4  # A column's texts are kinds of row, if each is in this many rows on average.
_JOINING = {"in", "en", "em", "of", "de", "by", "por", "par", "and", "y", "e", "et", "the", "x"}


class TableRecord:
    """The evidence of one table. `see` must be given each run of its rows."""

    def __init__(self, plan: Plan, given: Layout) -> None:
        self.plan, self._given = plan, given
        self.units: dict[tuple[str, str], None] = {}  # Each field and unit that cells have.
        self._notes: dict[str, Remark] = {}
        self._totals: dict[str, None] = {}  # The labels in which sums showed totals.

    def see(self, block: TableBlock, run: ResolvedRows, cells: Cells) -> None:
        if len(cells):
            _, pairs = distinct_texts([cells.about["field"], cells.about["unit"]])
            self.units |= {(field, unit.strip()): None for field, unit in pairs}
        self._totals |= {change.label: None for change in run.relabellings}
        headings = {row for row, _ in run.choice.headings}
        rows = [row for row in run.choice.not_data if row not in headings]
        if len(self._notes) < MOST_NOTES:
            paths = {path.rpartition(NESTING)[2] for o in run.choice.outlines for path in o.paths}
            for note in texts_in_rows(block.grid, tuple(rows[-MOST_NOTES:])):
                if note.text not in paths:
                    self._notes.setdefault(note.text, note)

    def remarks(self) -> Iterator[Remark]:
        yield from title_remarks(self.plan)
        for column in filter(is_side_column, unread_columns(self.plan)):
            for text in column.counts:
                yield Remark(SIDE_CELL, " ".join(text.split()), None, column.position)
        yield from self._notes.values()

    def evidence(self) -> list[Evidence]:
        rows = list(decisions(self.plan, self._given, self.units))
        is_stated = all(basis in ("standard", "setting") for _, _, basis, _ in rows)
        if not is_stated:
            rows += [("totals", name, "cells", "they are sums of others") for name in self._totals]
        rows += islice(self._unexplained(is_stated), MOST_UNEXPLAINED)
        return [Evidence(self.plan.table.sheet.name, *row) for row in rows]

    def _unexplained(self, is_stated: bool) -> Iterator[Decision]:
        plan = self.plan
        for column in unread_columns(plan):
            if not is_side_column(column) and not (column.numeric and is_stated):
                yield self._column(column)
        for remark in self.remarks():
            where = place(remark, plan.table.body)[0] if remark.kind != TITLE else ""
            evidence = f"{quoted(remark.text)} {f'in {where}' if where else 'above the table'}"
            column = next((c for c in plan.free if c.position == remark.position), None)
            if is_disregarded(plan.layout, remark.text):
                yield remark.kind, undated(remark.text), "setting", "the setting disregard"
            elif remark.kind == SIDE_CELL and column and self._is_set_aside(column):
                yield remark.kind, undated(remark.text), "setting", evidence
            elif not self._is_used(remark.text):
                yield remark.kind, undated(remark.text), "unexplained", evidence

    def _is_set_aside(self, column: Column) -> bool:
        name = setting_name(self.plan.columns, column)
        return is_filtered(self.plan, column) or is_disregarded(self.plan.layout, name)

    def _column(self, column: Column) -> Decision:
        """Describe an unread column. Its texts are listed if they are kinds, and not names."""
        name, counts = undated(setting_name(self.plan.columns, column)), column.counts
        if self._is_set_aside(column):
            return "column", name, "setting", "the setting keep, skip or disregard names it"
        texts = listed([quoted(text) for text in list(counts)[:3]])
        is_few = len(counts) <= min(FEW_TEXTS, sum(counts.values()) / ROWS_PER_KIND)
        if is_few and not column.numeric and not any(map(_has_digit, counts)):
            name += f": {', '.join(sorted(counts))}"
        where = f"column {letter(column.position)}" if column.position >= 0 else column.shown
        return "column", name, "unexplained", f"{where} is not read, and has {texts}"

    def _is_used(self, text: str) -> bool:
        """Say whether each word of a text is the table's period, a label, its unit or a heading."""
        plan = self.plan
        unit = find_unit(text, plan.feed) or ""
        used = [*plan.constants.values(), *(unit for _, unit in self.units), plan.feed.name]
        used += [unit] * any(fold(unit) in fold(own) for _, own in self.units)
        known = {word for part in used for word in fold(part).split()} | _JOINING
        words = fold(undated(text).replace(PERIOD, " ")).split()
        return all(word in known or is_heading(word, plan.feed) for word in words)


def unread_sheets(sheets: list[Sheet], read: set[str], given: Layout) -> list[Evidence]:
    """Return the sheets that were not read, unless the settings choose the sheets."""
    if all(layout.sheets for layout in given.alternatives):
        return []
    names = [name for layout in given.alternatives for name in layout.skip.get(SHEET_KEY, [])]
    rows = []
    for sheet in [sheet for sheet in sheets if sheet.name and sheet.name not in read]:
        is_named = is_disregarded(given, sheet.name) or any(matches(n, sheet.name) for n in names)
        evidence = f"the {'hidden ' * sheet.hidden}sheet {quoted(sheet.name)} is not read"
        basis: Basis = "setting" if is_named else "unexplained"
        rows.append(Evidence(sheet.name, "sheet", undated(sheet.name), basis, evidence))
    return rows[:MOST_UNEXPLAINED]


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
