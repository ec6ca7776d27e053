"""Reads a delivered file into cells, as `contracts.figures` describes them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import BATCH_ROWS, LabelMaps
from stocktake.contracts.parsing.meaning import levels, normal
from stocktake.readers.formats import Sheet, open_sheets
from stocktake.readers.layouts.detect.choosing import TableChoice
from stocktake.readers.layouts.detect.columns.filters import refuse_if_nothing_is_kept
from stocktake.readers.layouts.detect.columns.plan import listed
from stocktake.readers.layouts.detect.countries import check_countries
from stocktake.readers.layouts.detect.doubles.contradictions import OwnTotals
from stocktake.readers.layouts.detect.evidence.doubts import doubts
from stocktake.readers.layouts.detect.evidence.holding import held
from stocktake.readers.layouts.detect.evidence.record import (
    TableRecord,
    notes_on_other_sheets,
    unread_sheets,
)
from stocktake.readers.layouts.detect.table import TableDetector
from stocktake.readers.layouts.detect.words.editions import undated
from stocktake.readers.layouts.resolved import ResolvedLayout
from stocktake.readers.submissions import submission


class Reading:
    """One pass over a file, which detects its layout and applies it.

    `skipped`, `notes`, `evidence`, `layout` and `resolved` are complete once `tables` has ended.
    `layout` has the settings that a person could write; `resolved` has every decision.
    """

    def __init__(self, path: Path, name: str, feed: Feed, layout: Layout, maps: LabelMaps) -> None:
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []
        self.evidence: list[Evidence] = []
        self.layout = layout
        self.resolved = ResolvedLayout((), (), ())
        self.choice = TableChoice(feed, layout, maps, name)
        self._path = path

    def tables(self) -> Iterator[pa.Table]:
        """Yield the cells. Every text column is a dictionary of strings with int32 indices."""
        choice, given = self.choice, self.layout
        sheets = open_sheets(
            self._path, choice.file, encoding=given.encoding, separator=given.separator
        )
        if choice.feed.name == submission.FEED and (books := submission.submissions(sheets, given)):
            yield from self._submitted(books)
            return
        mapped = {
            level for table in choice.maps.values() for text in table for level in levels(text)
        }
        for sheet in sheets:
            sheet.keep_codes(lambda text: normal(text) in mapped)
        choice.choose(sheets)
        count, totals = 0, OwnTotals(choice.feed, given, choice.maps)
        regions = {detector: set[str]() for detector in choice.detectors}
        skipped = {detector: Counter[str]() for detector in choice.detectors}
        records = {detector: TableRecord(detector.plan, given) for detector in choice.detectors}
        for detector, record in records.items():
            for block, run in detector.runs():
                cells, left_out = block.cells(run)
                record.see(block, run, cells)
                totals.see(detector, cells)
                skipped[detector].update(left_out)
                count += len(cells)
                if "region" in cells.about:
                    regions[detector].update(cells.about["region"].counts())
                table = cells.arrow()
                for start in range(0, len(table), BATCH_ROWS):
                    yield table.slice(start, BATCH_ROWS)
        tables = tuple(detector.resolved for detector in choice.detectors)
        warnings = check_countries(regions)
        self._weigh(records, sheets)
        totals.check()
        self.resolved = ResolvedLayout(
            tables, tuple(choice.skipped.items()), (*choice.notes, *warnings)
        )
        self.skipped = sum(skipped.values(), choice.skipped)
        notes = [note for resolved in tables for note in resolved.notes]
        self.notes = list(dict.fromkeys([*choice.notes, *notes, *warnings]))
        if not count:
            for detector in choice.detectors:
                refuse_if_nothing_is_kept(detector.plan, skipped[detector])
            if self.skipped:
                self.notes.append(f"All its figures were skipped: {listed(list(self.skipped))}.")
        layouts = [detector.settings() for detector in choice.detectors]
        if layouts:
            self.layout = layouts[0] if len(layouts) == 1 else _together(given, layouts)

    def _submitted(self, books: list[submission.Submission]) -> Iterator[pa.Table]:
        """Yield the cells of official workbooks, whose layout is a standard and is not detected."""
        for book in books:
            yield book.cells()
            self.skipped += book.skipped
            self.notes += book.notes
            self.evidence += book.evidence

    def _weigh(self, records: dict[TableDetector, TableRecord], sheets: list[Sheet]) -> None:
        """Fill in `evidence`, and hold the file if that gives reason to doubt its reading."""
        read = {detector.sheet for detector in records}
        rows = [row for record in records.values() for row in record.evidence()]
        rows += [row for sheet in sheets if sheet.name in read for row in sheet.evidence]
        repeats = dict(self.choice.repeats)
        rows += [Evidence(s, "sheet", undated(s), "cells", why) for s, why in repeats.items()]
        rows += unread_sheets(sheets, {*read, *repeats}, self.layout)
        self.evidence = list(dict.fromkeys(rows))
        if isinstance(self.layout, RecordedLayout):
            return
        notes = notes_on_other_sheets(sheets, read)
        if found := [
            (record, doubt)
            for detector, record in records.items()
            for doubt in doubts(record, detector.named_totals.unconfirmed.values(), notes)
        ]:
            raise held(found)


def _together(given: Layout, layouts: list[Layout]) -> Layout:
    own = [layout.model_copy(update={"encoding": None, "separator": None}) for layout in layouts]
    shared = given.model_dump(include={"encoding", "separator"}, exclude_none=True)
    sheets = list(dict.fromkeys(name for layout in layouts for name in layout.sheets))
    return Layout(sheets=sheets, layouts=own, **shared)


def read_file(path: Path, name: str, feed: Feed, layout: Layout, maps: LabelMaps) -> Reading:
    """Return a file's reading. Its `tables` raises `Unreadable`, perhaps midway."""
    return Reading(path, name, feed, layout, maps)
