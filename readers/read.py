"""A delivered file to cells, as `contracts.figures` describes them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import BATCH_ROWS, LabelMaps
from stocktake.contracts.text import quoted
from stocktake.readers.formats import open_sheets
from stocktake.readers.layouts.detect.choosing import TableChoice
from stocktake.readers.layouts.detect.countries import check_countries
from stocktake.readers.layouts.plan import CHANGED, listed


class Reading:
    """One pass over a file. `skipped`, `notes` and `layout` are whole once `tables` has ended."""

    def __init__(self, path: Path, name: str, feed: Feed, layout: Layout, maps: LabelMaps) -> None:
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []
        self.layout = layout
        self.choice = TableChoice(feed, layout, maps, name)
        self._path = path

    def tables(self) -> Iterator[pa.Table]:
        """Yield the cells. Every text column is a dictionary of strings with int32 indices."""
        choice, given = self.choice, self.layout
        choice.choose(
            open_sheets(self._path, choice.file, encoding=given.encoding, separator=given.separator)
        )
        count = 0
        regions = {reader: set[str]() for reader in choice.readers}
        for reader in choice.readers:
            for cells in reader.batches():
                count += len(cells)
                if "region" in cells.about:
                    regions[reader].update(cells.about["region"].counts())
                table = cells.arrow()
                for start in range(0, len(table), BATCH_ROWS):
                    yield table.slice(start, BATCH_ROWS)
        self.skipped = sum((reader.skipped for reader in choice.readers), choice.skipped)
        notes = [note for reader in choice.readers for note in reader.plan.notes]
        self.notes = list(dict.fromkeys([*choice.notes, *notes, *check_countries(regions)]))
        if not count:
            self._refuse_if_nothing_is_kept()
            if self.skipped:
                self.notes.append(f"All its figures were skipped: {listed(list(self.skipped))}.")
        layouts = [reader.layout() for reader in choice.readers]
        if layouts:
            self.layout = layouts[0] if len(layouts) == 1 else _together(given, layouts)

    def _refuse_if_nothing_is_kept(self) -> None:
        for reader in self.choice.readers:
            for each in reader.melter.filters:
                columns = [c for c in reader.plan.columns if c.position == each.position]
                texts = [text for column in columns for text in column.counts]
                if (
                    each.setting == "keep"
                    and reader.skipped[each.reason]
                    and all(map(each.drops, texts))
                ):
                    has = f" The file has {listed([quoted(text) for text in texts])}." * bool(texts)
                    raise Unreadable(
                        CHANGED,
                        f"The setting keep wants {each.name} to be "
                        f"{' or '.join(map(quoted, each.patterns))}, and no row is.{has}",
                        sheet=reader.sheet,
                    )


def _together(given: Layout, layouts: list[Layout]) -> Layout:
    own = [layout.model_copy(update={"encoding": None, "separator": None}) for layout in layouts]
    shared = given.model_dump(include={"encoding", "separator"}, exclude_none=True)
    sheets = list(dict.fromkeys(name for layout in layouts for name in layout.sheets))
    return Layout(sheets=sheets, layouts=own, **shared)


def read_file(path: Path, name: str, feed: Feed, layout: Layout, maps: LabelMaps) -> Reading:
    """Return a file's reading. Its `tables` raises `Unreadable`, perhaps midway."""
    return Reading(path, name, feed, layout, maps)
