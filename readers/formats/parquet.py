"""Parquet, streamed. The column names are row 1."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stocktake.contracts.figures import BATCH_ROWS
from stocktake.readers import limits
from stocktake.readers.formats.content import Content
from stocktake.readers.formats.grid import BlockSheet
from stocktake.readers.formats.sheet import Block, CellKind, as_asked, reading, to_columns

_WHAT = "Parquet file"
_HEAD_ROWS = 1000
_BATCH_CELLS = 5_000_000


class ParquetSheet(BlockSheet):
    """Reads only the columns that are needed."""

    def __init__(self, name: str, content: Content) -> None:
        from pyarrow.parquet import ParquetFile

        super().__init__(name, _WHAT, partial(self._batches, None, _HEAD_ROWS))
        self._content = content
        self._open = partial(ParquetFile, page_checksum_verification=True, pre_buffer=False)
        with reading(_WHAT, name), content.seekable() as stream:
            file = self._open(stream)
            self._names: list[str] = _flat(file.schema_arrow.empty_table()).column_names
            self._is_plain = len(set(self._names)) == len(self._names) and (
                self._names == file.schema_arrow.names
            )
            self._count = file.metadata.num_rows
            limits.check_columns(len(self._names))
            limits.check_rows(self._count, limits.ROWS)

    def blocks(
        self,
        start: int = 1,
        *,
        numbers: Collection[int] = (),
        needed: Collection[int] | None = None,
    ) -> Iterator[Block]:
        size = min(BATCH_ROWS, _BATCH_CELLS // max(1, len(needed or self._names)))
        with reading(_WHAT, self.name):
            for block in self._batches(needed, size):
                if block.rows[-1] >= start:
                    yield as_asked(block.since(start), numbers, needed)

    def _batches(self, needed: Collection[int] | None, size: int) -> Iterator[Block]:
        yield Block(np.ones(1, np.int32), to_columns([self._names]))
        every = range(len(self._names))
        positions = [at for at in every if needed and self._is_plain and at in needed]
        names = [self._names[at] for at in positions] or None
        row = 2
        with self._content.seekable() as stream:
            for batch in self._open(stream).iter_batches(size, columns=names, use_threads=False):
                if len(batch):
                    yield _block(_flat(pa.table(batch)), positions or every, row)
                    row += len(batch)
        if row - 2 != self._count:
            raise ValueError("rows are missing")


def _flat(table: pa.Table) -> pa.Table:
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _block(table: pa.Table, positions: Collection[int], row: int) -> Block:
    columns, kinds = {}, {}
    for position, column in zip(positions, table.columns, strict=True):
        values = column.combine_chunks()
        if pa.types.is_dictionary(values.type):
            values = values.dictionary_decode()
        values.validate(full=True)
        columns[position] = texts = _texts(values).fill_null("")
        lengths = pc.utf8_length(texts).to_numpy()
        limits.check_cell(int(lengths.max()), row + int(lengths.argmax()))
        if kind := _kind(values.type):
            kinds[position] = _kinds(values, kind, lengths)
    return Block(np.arange(row, row + len(table), dtype=np.int32), columns, kinds)


def _kind(kind: pa.DataType) -> CellKind:
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return CellKind.NUMBER
    return CellKind.DATE if pa.types.is_date(kind) or pa.types.is_timestamp(kind) else CellKind.TEXT


def _kinds(values: pa.Array, kind: CellKind, lengths: NDArray[np.int32]) -> NDArray[np.uint8]:
    kinds = np.where(lengths > 0, kind, CellKind.TEXT).astype(np.uint8)
    if pa.types.is_floating(values.type):
        kinds[np.isinf(values.to_numpy(zero_copy_only=False))] = CellKind.ERROR
    return kinds


def _texts(values: pa.Array) -> pa.Array:
    kind = values.type
    if pa.types.is_floating(kind):  # NaN is how pandas and R write "missing".
        values = values.cast(pa.float32()) if pa.types.is_float16(kind) else values
        return pc.if_else(pc.is_nan(values), None, values).cast(pa.string())
    if pa.types.is_timestamp(kind):  # In the column's own time zone, whose day it is.
        local = pc.local_timestamp(values) if kind.tz else values
        seconds = pc.floor_temporal(local, unit="second").cast(pa.timestamp("s"))
        return pc.replace_substring(seconds.cast(pa.string()), " 00:00:00", "")
    if pa.types.is_boolean(kind):
        return pc.if_else(values, "TRUE", "FALSE")
    if not isinstance(kind, pa.BaseExtensionType):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return values.cast(pa.string())
    return pa.array([None if v is None else str(v) for v in values.to_pylist()], pa.string())
