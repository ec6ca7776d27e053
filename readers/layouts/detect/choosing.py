"""Choosing which of a file's tables to read, and under which of the source's layouts."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import LabelMaps
from stocktake.contracts.parsing.labels import Interpreter
from stocktake.contracts.text import quoted
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.filters import SHEET_KEY
from stocktake.readers.layouts.detect.columns.plan import CHANGED, NeedsSetting, listed
from stocktake.readers.layouts.detect.columns.planning import check_names, make_plan
from stocktake.readers.layouts.detect.columns.titles import (
    SHEET,
    TITLE,
    is_generic,
    is_off_topic,
    sheet_name,
)
from stocktake.readers.layouts.detect.doubles.breakdowns import coarser_rows
from stocktake.readers.layouts.detect.doubles.matrix import FigureMatrix, fits
from stocktake.readers.layouts.detect.doubles.repeats import TableFigures
from stocktake.readers.layouts.detect.doubles.summaries import Sums, find_repeat
from stocktake.readers.layouts.detect.rows.skips import BREAKDOWN
from stocktake.readers.layouts.detect.strangers import check_strangers
from stocktake.readers.layouts.detect.table import TableDetector
from stocktake.readers.layouts.detect.tables.finding import Table, find_tables, is_bare_header
from stocktake.readers.layouts.detect.tables.sample import NUMBER, Sample, load
from stocktake.readers.layouts.detect.words.headings import fold
from stocktake.readers.layouts.labels import matches

_UNRELATED = ("missing_column", CHANGED)  # How a table of something else fails.

Tables = dict[TableDetector, TableFigures]


@dataclass
class TableChoice:
    """The tables of a file that are read, with counts and notes for the others."""

    feed: Feed
    layout: Layout
    maps: LabelMaps
    file: str
    detectors: list[TableDetector] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # Sheets with figures that are not read.
    repeats: list[tuple[str, str]] = field(default_factory=list)  # Sheets, and what each repeats.
    _repeats: dict[TableDetector, tuple[str, int]] = field(default_factory=dict)  # With counts.
    _regions: dict[TableDetector, str] = field(default_factory=dict)  # Those named for one.
    _failures: list[tuple[Table, Unreadable]] = field(default_factory=list)
    _is_empty: bool = False

    def choose(self, sheets: list[Sheet]) -> None:
        layouts = self.layout.alternatives
        for layout in layouts:
            check_names(self.feed, layout)
        _check_sheets(layouts, sheets)
        for sheet in sheets:
            if wanting := [layout for layout in layouts if _wants(layout, sheet, sheets)]:
                self._try(sheet, wanting)
            elif self.layout.layouts and _wants(self.layout, sheet, sheets):
                self._leave_unknown(sheet, load(sheet)[0], "none of the source's layouts names it")
        self._drop_off_topic()
        self._account_for_failures()
        if len(self.detectors) > 1:
            self._drop_repeats()
        for detector in self.detectors:
            check_strangers(detector)
            self._drop_coarser_rows(detector)
        read = {detector.sheet for detector in self.detectors}
        self.left_out = [name for name in dict.fromkeys(self.left_out) if name not in read]

    def _try(self, sheet: Sheet, layouts: list[Layout]) -> None:
        """Read each of a sheet's tables by the first layout that fits it."""
        grid, whole = load(sheet)
        taken: list[Table] = []
        failed: dict[int, tuple[Table, Unreadable]] = {}
        for layout in layouts:
            for table in find_tables(sheet, grid, whole, self.feed, layout):
                if not any(table.overlaps(other) for other in taken):
                    try:
                        self.detectors.append(self._detector(table, layout))
                        taken.append(table)
                    except Unreadable as error:
                        error.sheet, error.row = sheet.name, error.row or table.first_row
                        failed[table.first_row] = table, error
        self._failures += [
            (table, error)
            for table, error in failed.values()
            if not any(table.overlaps(other) for other in taken)
        ]
        if not taken and not failed:
            self._is_empty |= is_bare_header(grid, self.feed, layouts[0])
            self._leave_unknown(sheet, grid, "it has no header")

    def _leave_unknown(self, sheet: Sheet, grid: Sample, why: str) -> None:
        if (figures := int((grid.shapes == NUMBER).sum())) > thresholds.FEW_FIGURES:
            self._leave(sheet.name, f"sheet {quoted(sheet.name)}", figures, why)

    def _detector(self, table: Table, layout: Layout) -> TableDetector:
        return TableDetector(make_plan(table, self.feed, layout, self.maps, self.file))

    def _account_for_failures(self) -> None:
        if not self.detectors:
            if not self._failures and self._is_empty:
                self.notes.append("The file has a header, and no rows.")
                return
            if not self._failures:
                raise _no_table()
            raise max(self._failures, key=lambda failure: _weight(failure[0], self.feed))[1]
        named = {name for layout in self.layout.alternatives for name in layout.sheets}
        headers = [_header(detector.plan.table) for detector in self.detectors]
        most = max(_weight(detector.plan.table, self.feed) for detector in self.detectors)
        unread = []
        for table, error in self._failures:
            is_asked = table.alone and table.sheet.name in named
            is_main = error.rule not in _UNRELATED and _weight(table, self.feed) > most
            if is_asked or is_main or _header(table) in headers:
                raise error
            if table.figures > thresholds.FEW_FIGURES or not table.alone:
                unread.append((table, error))
                self.skipped[f"{table.shown} was not understood"] += table.figures
                self.left_out.append(table.sheet.name)
        if unread:
            table, error = max(unread, key=lambda failure: _weight(failure[0], self.feed))
            self.notes.append(
                f"These have figures, and were not read: {listed([t.shown for t, _ in unread])}. "
                f"For {table.shown}: {error} The settings sheets and range choose what to read."
            )

    def _leave(self, sheet: str, shown: str, figures: int, why: str) -> None:
        self.skipped[f"{shown} was not read"] += figures
        self.left_out.append(sheet)
        self.notes.append(f"The figures in {shown} were not read: {why}.")

    def _drop_off_topic(self) -> None:
        if len(self.detectors) + len(self._failures) < 2:
            return
        asked = [detector for detector in self.detectors if detector.plan.layout.sheets]
        off = [
            d for d in self.detectors if d not in asked and is_off_topic(d.plan.table, self.feed)
        ]
        rivals = [table for table, error in self._failures if error.rule not in _UNRELATED]
        if len(off) < len(self.detectors) or not all(is_off_topic(t, self.feed) for t in rivals):
            for detector in off:
                table = detector.plan.table
                why = (
                    f"its title names no measure of {self.feed.name}. The setting sheets overrules"
                )
                self._leave(detector.sheet, table.shown, table.figures, why)
                self.detectors.remove(detector)

    def _drop_repeats(self) -> None:
        """Read each figure once. Leaving a table out may show how the others fit, so go on."""
        interpreter = Interpreter(self.feed, self.maps, None)
        while True:
            previews = {d: d.preview()[0] for d in self.detectors if d.plan.table.whole}
            tables = {d: TableFigures(cells, interpreter) for d, cells in previews.items() if cells}
            clashes = self._drop_by_labels(tables)
            if any(self._label_by_name(*clash) for clash in clashes):
                continue
            # In a balance, one fuel's output is another's input without repeating it.
            if self.feed.is_balance or not self._drop_by_figures(tables) or not clashes:
                break
        for one, other in clashes:
            if one in self.detectors and other in self.detectors:
                _check_clash(one, other)
        for detector, (reason, count) in self._repeats.items():
            self.skipped[reason] += count
            self.repeats.append((detector.sheet, reason))
        if names := [name for d, name in self._regions.items() if d in self.detectors]:
            origin = next(iter(self._regions)).plan.layout.constants["region"]
            self.notes.append(
                f"The tables {listed([quoted(name) for name in names])} were read as regions, and "
                f'are added. Confirm that with constants = {{ region = "{origin}" }}, '
                "or choose with sheets."
            )

    def _drop_by_labels(self, tables: Tables) -> list[tuple[TableDetector, TableDetector]]:
        """Leave out what another table says of the same things. Return the tables that differ."""
        taken: list[TableDetector] = []
        clashes = []
        for detector in sorted(tables, key=lambda detector: tables[detector].preference):
            table, dropped = tables[detector], {}
            for other in (other for other in taken if not _are_two_fuels(detector, other)):
                overlap = table.overlap(tables[other])
                if overlap and overlap.is_repeat:
                    dropped[other] = overlap.cells
                elif overlap:
                    clashes.append((detector, other))
            if dropped:
                repeated = np.logical_or.reduce(list(dropped.values()))
                self._drop(tables, detector, repeated, next(iter(dropped)))
            taken += [detector] * (detector in tables)
        return clashes

    def _drop_by_figures(self, tables: Tables) -> bool:
        """Leave out the figures that others have under any headings. Say whether there were any."""
        sums = {d: Sums(FigureMatrix(table)) for d, table in tables.items() if fits(table)}
        any_found = False
        for detector in sorted(sums, key=lambda detector: tables[detector].worth):
            others = {each: d for d, each in sums.items() if d is not detector}
            nesting = detector.plan.layout.nesting
            is_wanted = nesting is not False and not any(
                matches(n, detector.sheet) for n in nesting
            )
            if not (others and is_wanted and (found := find_repeat(sums[detector], list(others)))):
                continue
            shown = detector.plan.table.shown
            sources = listed([others[each].plan.table.shown for each in found.of])
            if not found.is_whole and not isinstance(detector.plan.layout, RecordedLayout):
                raise _partly_repeated(shown, sources)
            self.notes.append(
                f"The figures in {shown} are those of {sources}, or about their sums, so they were "
                'not added to them. If a sheet is separate, write nesting = { "..." = [] }.'
            )
            self._drop(tables, detector, found.cells, others[found.of[0]])
            del sums[detector]
            any_found = True
        return any_found

    def _drop(
        self, tables: Tables, detector: TableDetector, repeated: Mask, other: TableDetector
    ) -> None:
        table = tables.pop(detector)
        kept = ~(repeated | table.suspect(repeated))
        reason = f"{detector.plan.table.shown} repeats {other.plan.table.shown}"
        reason, count = self._repeats.get(detector, (reason, 0))
        count += int((~kept).sum())
        if kept.any():
            detector.drop_repeats(table.cells, ~kept)
            tables[detector] = TableFigures(table.cells[kept], table.interpreter)
        else:
            count += detector.preview()[1].total()
            self.left_out.append(detector.sheet)
            self.detectors.remove(detector)
        self._repeats[detector] = reason, count

    def _drop_coarser_rows(self, detector: TableDetector) -> None:
        plan, nesting = detector.plan, detector.plan.layout.nesting
        for label in self.feed.labels:
            is_free = label.keyed and not label.vocabulary and plan.has(label.name)
            if nesting is False or not is_free or not plan.table.whole:
                continue
            cells = detector.preview()[0]
            if not (cells and (found := coarser_rows(cells, self.feed, label))):
                continue
            coarse, names = found
            if not any(matches(pattern, name) for pattern in nesting for name in names):
                detector.drop_repeats(cells, coarse)
                self.skipped[BREAKDOWN] += int(coarse.sum())
                self.notes.append(
                    f"The figures of the {label.name} {listed([quoted(name) for name in names])} "
                    "add up to the same as the other rows, so they were not added to them. For a "
                    f'{label.name} of its own, write nesting = {{ "..." = [] }}.'
                )

    def _label_by_name(self, one: TableDetector, other: TableDetector) -> bool:
        """Take the region from the names of tables that differ only in their figures."""
        header = _header(one.plan.table)
        alike = [d for d in self.detectors if _header(d.plan.table) == header]
        origin = SHEET if one.sheet != other.sheet else TITLE
        names = [
            sheet_name(d.plan.table) if origin == SHEET else "".join(d.plan.table.title[-1:])
            for d in alike
        ]
        is_free = "region" in self.feed.label_names and all(d.plan.is_open("region") for d in alike)
        are_names = len(set(names)) == len(names) and not any(map(is_generic, names))
        if not {one, other} <= set(alike) or not is_free or not are_names:
            return False
        for detector, name in zip(alike, names, strict=True):
            layout = detector.plan.layout
            layout = layout.model_copy(update={"constants": layout.constants | {"region": origin}})
            labelled = self._detector(detector.plan.table, layout)
            self.detectors[self.detectors.index(detector)] = labelled
            self._repeats.pop(detector, None)
            self._regions[labelled] = name
        return True


def _are_two_fuels(one: TableDetector, other: TableDetector) -> bool:
    """Tell a balance's sheets for two fuels, even if both are read as one product."""
    feed = one.plan.feed
    names = {detector.plan.constants.get(feed.item) for detector in (one, other)}
    return feed.is_balance and len(names - {None}) == 2


def _check_clash(one: TableDetector, other: TableDetector) -> None:
    """Refuse overlapping tables with different headers. Otherwise, the warehouse holds repeats."""
    if one.plan.layout.sheets or _header(one.plan.table) == _header(other.plan.table):
        return
    raise NeedsSetting(
        "ambiguous_sheets",
        f"There are different figures for the same things in {other.plan.table.shown} and in "
        f"{one.plan.table.shown}. Say which to read with "
        'sheets = ["..."], or with range.',
        "Which sheet is to be read?",
        ("sheets",),
    )


def _partly_repeated(shown: str, sources: str) -> NeedsSetting:
    return NeedsSetting(
        "ambiguous_sheets",
        f"Most figures in {shown} are those of {sources}, or their sums, under other headings. "
        "But it also has some that they lack, so it can neither be added to them nor left out. Say "
        'which to read with sheets = ["..."], or with range.',
        "Which sheet is to be read?",
        ("sheets",),
    )


def _wants(layout: Layout, sheet: Sheet, sheets: list[Sheet]) -> bool:
    if any(matches(name, sheet.name) for name in layout.skip.get(SHEET_KEY, [])):
        return False
    if layout.sheets and sheet.name:
        return _is_named(layout, sheet)
    return not sheet.hidden or all(other.hidden for other in sheets)


def _is_named(layout: Layout, sheet: Sheet) -> bool:
    forms = (sheet.name, sheet.name.rpartition("/")[2])
    return any(matches(name, form) for name in layout.sheets for form in forms)


def _check_sheets(layouts: list[Layout], sheets: list[Sheet]) -> None:
    """Refuse a file if every layout names a sheet that the file does not have."""
    missing = [
        [
            name
            for name in layout.sheets
            if not any(_is_named(Layout(sheets=[name]), s) for s in sheets)
        ]
        for layout in layouts
    ]
    if all(missing) and sheets[0].name:
        raise Unreadable(
            CHANGED,
            f"The setting sheets expects {quoted(missing[0][0])}, and the file has no such sheet. "
            f"It has {listed([quoted(sheet.name) for sheet in sheets])}.",
        )


def _weight(table: Table, feed: Feed) -> tuple[bool, int]:
    """Rank tables by how likely each is to be the one that was meant."""
    return not is_off_topic(table, feed), table.figures


def _header(table: Table) -> list[str]:
    rows = (table.header.cells(row) for row in range(len(table.header)))
    return [fold(cell) for row in rows for cell in row if cell]


def _no_table() -> Unreadable:
    return Unreadable(
        "no_table",
        "No table of figures was found: a header, and rows below it. If the file has one, say "
        "where with header_rows. If it has no header, set header_rows = 0 and name its columns as "
        'in columns = { period = "column A" }.',
    )
