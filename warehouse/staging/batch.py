"""A batch of validated figures, and the two files that hold it.

This is a stored format. `DIGEST.parquet` has a row per figure:

| Column | Holds |
|---|---|
| `delivery`, `sheet`, `row`, `column` | where it was found |
| `period`, `series`, `fault` | positions in the lists below; `fault` is -1 if it has none |
| `value` | the number in its measure's unit; NaN if there is none |
| `written` | the number as written; null where it is the same as `value` |
| `notation`, `text`, `problem` | as `contracts.figures` describes them for a cell |

A column that would be empty in every row is left out. `DIGEST.json.xz` has the lists `periods`
(the text as written, then the first and last day unless it was refused), `series` and `faults`.
"""

import lzma
import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from stocktake.contracts.figures import Checked, Period, RowFault, Series
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.staging import kept

TEXTS = ("sheet", "notation", "text", "problem")
DASHES = "-‐‑‒–—―"


class WrittenPeriod(NamedTuple):
    text: str
    days: Period | None  # None if the text was refused.


@dataclass(frozen=True)
class Batch:
    """Figures of one source, with what their periods, labels and units were taken to mean."""

    figures: pa.Table
    periods: list[WrittenPeriod]
    series: list[Series]
    faults: list[RowFault]

    @classmethod
    def of(cls, cells: pd.DataFrame, checked: Checked, deliveries: NDArray[np.int32]) -> "Batch":
        """Return cells together with what their contract made of them."""
        names = ("row", "column", "period", "series", "fault", "value")
        columns: dict[str, Any] = {name: checked.figures[name].to_numpy() for name in names}
        value, written = columns["value"], cells["value"].to_numpy()
        if (differs := (written != value) & ~np.isnan(written)).any():
            columns["written"] = pa.array(written, mask=~differs)
        for name in TEXTS:
            if any(cells[name].cat.categories):
                columns[name] = _dictionary(cells[name])
        a_row = np.zeros(len(checked.periods), np.int32)
        a_row[columns["period"]] = np.arange(len(cells), dtype=np.int32)
        periods = [
            WrittenPeriod(text, days) if isinstance(days, Period) else WrittenPeriod(days, None)
            for text, days in zip(cells["period"].take(a_row), checked.periods, strict=True)
        ]
        figures = pa.table({"delivery": deliveries, **columns})
        return cls(figures, periods, checked.series, checked.faults)

    def __len__(self) -> int:
        return len(self.figures)

    @property
    def is_skipped(self) -> NDArray[np.bool_]:
        """Return the figures that are none of the inventory's business."""
        of_series = np.array([bool(each.skip) for each in self.series], np.bool_)
        return of_series.take(self.numbers("series"))

    def numbers(self, name: str) -> NDArray[Any]:
        """Return a column of numbers, with `written` filled in."""
        if name == "written":
            given = [
                self.figures[n] for n in ("written", "value") if n in self.figures.column_names
            ]
            return np.asarray(pc.coalesce(*given))
        return np.asarray(self.figures[name])

    def texts(self, name: str) -> pa.DictionaryArray:
        """Return a column of text, whether or not it was left out."""
        if name not in self.figures.column_names:
            return pa.DictionaryArray.from_arrays(np.zeros(len(self), np.int32), [""])
        return self.figures[name].unify_dictionaries().combine_chunks()

    def of_deliveries(self, deliveries: Collection[int]) -> "Batch":
        wanted = pc.is_in(self.figures["delivery"], pa.array(sorted(deliveries), pa.int32()))
        if pc.all(wanted).as_py():
            return self
        return replace(self, figures=self.figures.filter(wanted)).compacted()

    def as_balance(self) -> "Batch":
        """Return it with 0 for blanks and dashes. Where their labels are at fault, it has none."""
        is_lost = self._empty_cells(DASHES) & (self.numbers("fault") >= 0)
        kept = replace(self, figures=self.figures.filter(~is_lost)).compacted()
        return kept.with_blanks_as_zero(DASHES)

    def _empty_cells(self, marks: str) -> NDArray[np.bool_]:
        text, notation = self.texts("text"), self.texts("notation")
        is_empty = np.array([not each.strip(marks) for each in text.dictionary.to_pylist()])
        is_empty = is_empty[text.indices]
        is_empty &= np.isin(notation.dictionary.to_pylist(), ["", "NE"])[notation.indices]
        return np.asarray(is_empty & np.isnan(self.numbers("value")))

    def with_blanks_as_zero(self, marks: str = "") -> "Batch":
        """Return it with 0 in its empty cells, except in a period that is empty throughout."""
        value, notation = self.numbers("value"), self.texts("notation")
        when = self.numbers("delivery").astype(np.int64) * len(self.periods)
        when += self.numbers("period")
        nil = self._empty_cells(marks) & np.isin(when, when[~np.isnan(value)])
        if not nil.any():
            return self
        cleared = pc.if_else(nil, "", notation.dictionary_decode()).dictionary_encode()
        columns = dict(zip(self.figures.column_names, self.figures.columns, strict=True))
        changed = {"value": np.where(nil, 0.0, value), "notation": cleared}
        return replace(self, figures=pa.table(columns | changed))

    def compacted(self) -> "Batch":
        """Return the batch without the periods, series and faults that no figure has."""
        figures = self.figures
        lists: dict[str, list[Any]] = {}
        every: dict[str, list[Any]] = {
            "period": self.periods, "series": self.series, "fault": self.faults
        }  # fmt: skip
        for name, listed in every.items():
            old = self.numbers(name)
            used = np.unique(old[old >= 0])
            new = np.where(old < 0, -1, np.searchsorted(used, old)).astype(np.int32)
            figures = figures.set_column(figures.column_names.index(name), name, pa.array(new))
            lists[name] = [listed[at] for at in used]
        return Batch(figures, *lists.values())

    def write(self, folder: Path) -> str:
        """Write the two files in a scratch folder, and return the digest that names them."""
        drafts = kept.paths(folder, f"writing-{os.urandom(8).hex()}")
        whole = [field.name for field in self.figures.schema if pa.types.is_integer(field.type)]
        pq.write_table(
            self.figures,
            drafts.figures,
            compression="zstd",
            use_dictionary=list(TEXTS),
            column_encoding=dict.fromkeys(whole, "DELTA_BINARY_PACKED"),
            write_statistics=False,
        )
        lists = {
            "periods": [(text, *(days or ())) for text, days in self.periods],
            "series": [series.as_json for series in self.series],
            "faults": [vars(fault) for fault in self.faults],
        }
        drafts.lists.write_bytes(lzma.compress(msgspec.json.encode(lists), preset=0))
        digest = kept.digest_of(drafts)
        for draft, path in zip(drafts, kept.paths(folder, digest), strict=True):
            draft.replace(path)
        return digest

    @classmethod
    def read(cls, files: kept.Paths) -> "Batch":
        with pq.ParquetFile(files.figures) as file:
            return cls(file.read(use_threads=False), *read_lists(files))


def read_lists(files: kept.Paths) -> tuple[list[WrittenPeriod], list[Series], list[RowFault]]:
    lists = msgspec.json.decode(lzma.decompress(files.lists.read_bytes()))
    periods = [
        WrittenPeriod(text, Period(*map(date.fromisoformat, days)) if days else None)
        for text, *days in lists["periods"]
    ]
    faults = [RowFault(**{**each, "nearest": tuple(each["nearest"])}) for each in lists["faults"]]
    return periods, [decode(meaning) for meaning in lists["series"]], faults


def _dictionary(column: pd.Series) -> pa.DictionaryArray:
    texts = pa.array(column.cat.categories.tolist(), pa.string())
    return pa.DictionaryArray.from_arrays(column.cat.codes.to_numpy(np.int32), texts)
