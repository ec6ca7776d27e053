"""A delivered file to cells."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import LabelMaps
from stocktake.contracts.layout import Layout
from stocktake.readers.formats import open_sheets


class Reading:
    """One pass over a file. `skipped`, `notes` and `layout` are whole once `tables` has ended."""

    def __init__(self, path: Path, name: str, feed: Feed, layout: Layout, maps: LabelMaps) -> None:
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []
        self.layout = layout
        self._path, self._name, self._feed = path, name, feed

    def tables(self) -> Iterator[pa.Table]:
        """Yield the cells. Every text column is a dictionary of strings with int32 indices."""
        feed, layout = self._feed, self.layout
        sheet = open_sheets(self._path, self._name)[0]
        header = [cell.strip().lower() for row in sheet.head(1) for cell in row]
        roles = ("period", *feed.label_names, "unit", *feed.fields)
        names = {role: layout.columns.get(role, role).lower() for role in roles}
        at = {role: header.index(name) for role, name in names.items() if name in header}
        fields = [field for field in feed.fields if field in at]
        if not fields or "period" not in at.keys() | layout.constants:
            raise Unreadable("layout", "No table was found. Name its columns with `columns`.")
        for block in sheet.blocks(2, numbers=[at[field] for field in fields]):

            def same(text: str, size: int = len(block)) -> pa.Array:
                return pa.repeat(text, size).dictionary_encode()

            for field in fields:
                written = block.column(at[field])
                plain = pc.match_substring_regex(written, r"^-?\d+(\.\d+)?$")
                cells = {"sheet": same(sheet.name), "row": block.rows}
                cells["column"] = np.full(len(block), at[field] + 1, np.int32)
                for role in ("period", *feed.label_names, "unit"):
                    if role in at:
                        cells[role] = block.column(at[role])
                    elif role in layout.constants or role == "unit":
                        cells[role] = same(layout.constants.get(role, ""))
                cells["field"] = same(field)
                cells["value"] = pc.if_else(plain, written, "nan").cast(pa.float64())
                cells["notation"] = pc.if_else(plain, "", "NE").dictionary_encode()
                cells["text"] = pc.if_else(plain, "", written).dictionary_encode()
                cells["problem"] = same("")
                table = pa.table(cells)
                yield table if len(fields) == 1 else table.filter(pc.not_equal(written, ""))


def read_file(path: Path, name: str, feed: Feed, layout: Layout, maps: LabelMaps) -> Reading:
    """Return a file's reading. Its `tables` raises `Unreadable`, perhaps midway."""
    return Reading(path, name, feed, layout, maps)
