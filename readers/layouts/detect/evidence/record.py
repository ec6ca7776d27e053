"""Gathers what a table's reading rests on, and the text that it gave no meaning."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from stocktake.contracts.coded import distinct, distinct_texts
from stocktake.contracts.config.layout import Layout
from stocktake.contracts.evidence import PERIOD, Basis, Evidence
from stocktake.contracts.figures import NESTING
from stocktake.contracts.text import letter, quoted
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.rows import section_headings
from stocktake.readers.layouts.apply.table import TableBlock
from stocktake.readers.layouts.detect.columns.filters import SHEET_KEY
from stocktake.readers.layouts.detect.columns.measures import is_count, is_own_name
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.columns.sections import headings
from stocktake.readers.layouts.detect.columns.surroundings import (
    FEW_TEXTS,
    JOINING,
    is_about_all,
    is_side_column,
    patterns_for,
    unread_columns,
    without_heading,
)
from stocktake.readers.layouts.detect.columns.titles import titles
from stocktake.readers.layouts.detect.evidence.bases import Decision, decisions
from stocktake.readers.layouts.detect.evidence.left_out import HIDDEN_YEARS, hidden_cells
from stocktake.readers.layouts.detect.evidence.running import are_running_totals
from stocktake.readers.layouts.detect.tables.header import Column, setting_name
from stocktake.readers.layouts.detect.tables.remarks import (
    CELL,
    HEADER,
    MOST_NOTES,
    NOTE,
    SIDE_CELL,
    Remark,
    notes_of,
    sentences,
    titles_of,
)
from stocktake.readers.layouts.detect.tables.sample import TEXT, shape_of
from stocktake.readers.layouts.detect.words.editions import is_disregarded, undated
from stocktake.readers.layouts.detect.words.headings import fold, is_heading
from stocktake.readers.layouts.detect.words.phrases import split_unit
from stocktake.readers.layouts.detect.words.signs import has, is_only
from stocktake.readers.layouts.labels import matches
from stocktake.readers.layouts.resolved import SECTION, ResolvedRows

MOST_UNEXPLAINED = 60  # Rows of evidence for one table's unexplained texts and columns.
ROWS_PER_KIND = 4  # A column's texts are kinds of row, if each is in this many rows on average.
MOST_KINDS = 200  # A column with more texts has names, which are not examined one by one.
REPEATED_SHARE = 0.9  # Of figures that equal the others of their key, if rows repeat figures.
MOST_PERIODS = 500  # Of a table's periods, those that are kept to compare with its notes.


class TableRecord:
    """What a table says and how it was read. `see` must be given each run of its rows."""

    def __init__(self, plan: Plan, given: Layout) -> None:
        self.plan, self._given = plan, given
        self.units: dict[tuple[str, str], None] = {}  # Each field and unit that cells have.
        self.periods: dict[str, None] = {}
        self.titles = titles_of(plan.table)
        self.notes = {note.text: note for note in notes_of(plan.table)}
        self.texts: dict[Column, dict[str, Remark]] = {}  # Those in the rows that are read.
        self.hidden: dict[str, Remark] = {}  # The first hidden figure that is read, by its kind.
        self.skipped: set[str] = set()  # The reasons for which cells were left out.
        self.are_running_totals = False
        self.are_repeated = False  # Whether most rows only repeat another's figure.
        self._totals: dict[str, None] = {}  # The labels in which sums showed totals.

    def see(self, block: TableBlock, run: ResolvedRows, cells: Cells) -> None:
        plan = self.plan
        self._totals |= {change.label: None for change in run.relabellings}
        self.skipped |= {skip.reason for skip in run.skips} | {f.skip for f in plan.figures}
        self._see_notes(block, run)
        if not len(cells):
            return
        _, pairs = distinct_texts([cells.about["field"], cells.about["unit"]])
        self.units |= {(field, unit.strip()): None for field, unit in pairs}
        if len(self.periods) < MOST_PERIODS:
            self.periods |= dict.fromkeys(islice(cells.about["period"].counts(), MOST_PERIODS))
        self._see_texts(block, cells)
        for name, hidden in hidden_cells(plan, cells).items():
            if hidden.any():
                row, column = int(cells.row[hidden.argmax()]), int(cells.column[hidden.argmax()])
                self.hidden.setdefault(name, Remark(name, name, row, column - 1))
        if plan.table.whole:
            is_own = not plan.across and fold(plan.read[0].column.name) == fold(plan.read[0].field)
            self.are_running_totals = are_running_totals(cells, plan.feed, must_restart=is_own)
            self.are_repeated = bool(unread_columns(plan)) and _are_repeated(cells)

    def _see_notes(self, block: TableBlock, run: ResolvedRows) -> None:
        """Keep the texts of the rows that are not data, as far as `notes_of` lacks them."""
        grid, data = block.grid, block.rows(run).grid.rows
        if len(data) == len(grid) or len(self.notes) >= MOST_NOTES:
            return
        end = (
            data[-1] if len(data) and self.plan.table.whole else np.inf
        )  # `notes_of` has the rest.
        is_used = np.isin(grid.rows, [row for row, _ in run.choice.headings])
        others = grid[~is_used & ~np.isin(grid.rows, data) & (grid.rows < end)]
        known = {path.rpartition(NESTING)[2] for each in run.choice.outlines for path in each.paths}
        known |= {part for column in self.plan.columns for part in column.parts}
        for at in sorted({*others.columns, *others.raw}):
            cells = others.column(at)
            for index in np.flatnonzero(cells.where(str.strip))[-MOST_NOTES:].tolist():
                text = " ".join(cells.at(index).split())
                if shape_of(text) == TEXT and text not in known:
                    self.notes.setdefault(text, Remark(NOTE, text, int(others.rows[index]), at))

    def _see_texts(self, block: TableBlock, cells: Cells) -> None:
        plan, grid = self.plan, block.grid
        times = {c for role in plan.time_roles for c in plan.roles[role]}
        watched = [c for c in plan.columns if is_watched(plan, c)]
        watched = [c for c in watched if c not in times or any(" " in text for text in c.counts)]
        is_all = len(cells) == len(grid) and len(plan.figures) == 1
        rows = slice(None) if is_all else np.flatnonzero(np.isin(grid.rows, cells.row))
        for column in watched:
            seen = self.texts.setdefault(column, {})
            is_section = column.position == SECTION
            own = grid.column(column.position)
            if is_section:
                own = section_headings(grid, headings(plan.table.body))
            if len(seen) < MOST_KINDS and not seen.keys() >= set(own.texts):
                kind = SIDE_CELL if column in plan.free and is_side_column(column) else CELL
                codes, first = np.unique(own.codes[rows], return_index=True)
                for code, row in zip(codes[:MOST_KINDS], grid.rows[rows][first], strict=False):
                    text = own.texts[code]
                    cell = (None, None) if is_section else (int(row), column.position)
                    seen.setdefault(text, Remark(kind, " ".join(text.split()), *cell))

    def side_cells(self) -> Iterator[Remark]:
        cells = (remark for seen in self.texts.values() for remark in seen.values())
        return (remark for remark in cells if remark.kind == SIDE_CELL and remark.text)

    def evidence(self) -> list[Evidence]:
        rows = list(decisions(self.plan, self._given, self.units))
        is_stated = all(basis in ("standard", "setting") for _, _, basis, _ in rows)
        if not is_stated:
            rows += [("totals", name, "cells", "they are sums of others") for name in self._totals]
        rows += self._hidden()
        rows += islice(self._unexplained(is_stated), MOST_UNEXPLAINED)
        return [Evidence(self.plan.table.sheet.name, *row) for row in rows]

    def _hidden(self) -> Iterator[Decision]:
        for name, remark in self.hidden.items():
            is_named = is_disregarded(self.plan.layout, name)
            basis: Basis = "setting" if is_named else "unexplained"
            yield name, name, basis, f"figures such as that in {remark.cell} are hidden"
        if HIDDEN_YEARS in self.skipped:
            yield HIDDEN_YEARS, HIDDEN_YEARS, "unexplained", "they are not read"

    def _unexplained(self, is_stated: bool) -> Iterator[Decision]:
        plan = self.plan
        for column in unread_columns(plan):
            if not is_side_column(column) and not (column.numeric and is_stated):
                yield self._column(column)
        aside = {column.position for column in plan.free if self._is_set_aside(column)}
        for remark in (*self.titles, *self._headers(), *self.side_cells(), *self.notes.values()):
            value, where = undated(remark.text), remark.cell
            evidence = f"{quoted(remark.text)} {f'in {where}' if where else 'above the figures'}"
            if is_disregarded(plan.layout, remark.text):
                yield remark.kind, value, "setting", f"the setting disregard names {evidence}"
            elif remark.kind == SIDE_CELL and remark.position in aside:
                yield remark.kind, value, "setting", f"a setting names the column of {evidence}"
            elif not self._is_used(remark.text):
                yield remark.kind, value, "unexplained", evidence

    def _headers(self) -> Iterator[Remark]:
        """Yield the header texts over all the figures, and over those that have no unit."""
        plan = self.plan
        is_named = bool({"value", *plan.feed.fields} & set(plan.layout.columns)) and not plan.across
        texts = [] if is_named else titles(plan)[len(plan.table.title) :]
        bare = {field for field, unit in self.units if not unit and is_count(plan.feed, field)}
        texts += [part for f in plan.read if bare and not f.unit for part in f.column.parts]
        names = {fold(name) for names in plan.layout.columns.values() for name in names}
        corner = plan.columns[0].parts if plan.across else ()
        texts += [text for text in corner if bare or fold(text) not in names]
        used = {text for f in plan.read for text in (*f.labels.values(), *f.period)}
        used |= {level for text in used for level in text.split(NESTING)}
        return (Remark(HEADER, text) for text in dict.fromkeys(texts) if text not in used)

    def _is_set_aside(self, column: Column) -> bool:
        plan, layout = self.plan, self.plan.layout
        is_filtered = patterns_for(plan, layout.keep | layout.skip, column)
        return bool(is_filtered) or is_disregarded(layout, setting_name(plan.columns, column))

    def _column(self, column: Column) -> Decision:
        """Describe an unread column. Its texts are listed if they are kinds, and not names."""
        name, counts = undated(setting_name(self.plan.columns, column)), column.counts
        if self._is_set_aside(column):
            return "column", name, "setting", "the setting keep, skip or disregard names it"
        texts = listed([quoted(text) for text in islice(counts, 3)])
        is_few = len(counts) <= min(FEW_TEXTS, sum(counts.values()) / ROWS_PER_KIND)
        if is_few and not has("party", column.name) and not any(map(_has_digit, counts)):
            name += f": {', '.join(sorted(counts))}"
        where = f"column {letter(column.position)}" if column.position >= 0 else column.shown
        return "column", name, "unexplained", f"{where} is not read, and has {texts}"

    def _is_used(self, text: str) -> bool:
        """Say whether each word of a text is the table's period, a label, its unit or a heading."""
        plan = self.plan
        rest, unit = split_unit(text, plan.feed)
        used = [*plan.constants.values(), *(unit for _, unit in self.units), plan.feed.name]
        if unit and any(unit in own for _, own in self.units):  # It may be spelled otherwise.
            text = rest
        known = {word for part in used for word in fold(part).split()} | JOINING
        words = fold(undated(text).replace(PERIOD, " ")).split()
        is_known = (word in known or is_heading(word, plan.feed) for word in words)
        return is_heading(text, plan.feed) or is_own_name(plan.feed, text) or all(is_known)


def _are_repeated(cells: Cells) -> bool:
    keys, examples = distinct([texts.tidy() for texts in cells.about.values()], len(cells))
    is_same = cells.values.value == cells.values.value[examples][keys]
    return len(examples) * 2 < len(cells) and bool(is_same.mean() > REPEATED_SHARE)


def is_watched(plan: Plan, column: Column) -> bool:
    """Say whether a column has few enough texts to examine each, and they may qualify its rows."""
    is_figure = any(column is figures.column for figures in plan.figures)
    is_plain = column.numeric or is_figure or column in plan.codes
    return not is_plain and len(column.counts) <= MOST_KINDS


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


def notes_on_other_sheets(sheets: list[Sheet], read: set[str]) -> list[Remark]:
    """Return the sentences on sheets such as "Notes" that are about all of a workbook's figures."""
    return [
        Remark(NOTE, " ".join(cell.split()), row, at, is_distant=True, sheet=sheet.name)
        for sheet in sheets
        if sheet.name not in read and has("guide", sheet.name)
        for row, cells in enumerate(sheet.head(MOST_NOTES), 1)
        for at, cell in enumerate(cells)
        if any(is_about_all(without_heading(s)) for s in sentences(cell))
        or (at and is_only("subject", cells[at - 1]))
    ]


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
