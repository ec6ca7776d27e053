"""Validated figures as rows of the store, in Arrow."""

from decimal import Decimal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.warehouse.facts.states import State
from stocktake.warehouse.staging.batch import Batch

SCALE = 6
LARGEST = 1e24  # Far above any real figure, and small enough that no sum overflows.
EXACT_BELOW = 1e9  # Below this, a float's 15 sure digits reach the sixth decimal.
NARROW, WIDE = pa.decimal64(18, SCALE), pa.decimal128(38, SCALE)


def as_facts(batch: Batch) -> pa.Table:
    """Return the columns of `store.facts`. `series` and `fault` still point into the batch."""
    period = pa.array(batch.numbers("period"))
    known = [each.days for each in batch.periods]
    refused = [None if each.days else each.text for each in batch.periods]
    value, reported, fault = map(batch.numbers, ("value", "written", "fault"))
    state = np.where(batch.is_skipped, 2, fault >= 0).astype(np.int8)
    storable = np.abs(value) < LARGEST
    columns = {
        "delivery": batch.numbers("delivery"),
        "sheet": _text(batch.texts("sheet")),
        "row": batch.numbers("row"),
        "column": batch.numbers("column"),
        "period_start": pa.array([p and p.start for p in known], pa.date32()).take(period),
        "period_end": pa.array([p and p.end for p in known], pa.date32()).take(period),
        "year": pa.array([p and p.end.year for p in known], pa.int16()).take(period),
        "series": batch.numbers("series"),
        "value": _decimals(value, storable),
        "reported": pa.array(
            reported, mask=np.isnan(reported) | (storable & (reported == np.round(value, SCALE)))
        ),
        "notation": _text(batch.texts("notation")),
        "text": _text(batch.texts("text")),
        "period_text": _coded(batch.numbers("period"), refused),
        "fault": pa.array(fault, mask=fault < 0),
        "state": _coded(state, [None, State.INVALID, State.SKIPPED]),
    }
    return pa.table({name: column for name, column in columns.items() if not _is_empty(column)})


def release_memory() -> None:
    """Free the memory that Arrow and NumPy keep from past batches, since DuckDB cannot use it."""
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()


def _is_empty(column: object) -> bool:
    return isinstance(column, pa.Array) and column.null_count == len(column)


def _text(column: pa.DictionaryArray) -> pa.Array:
    return _coded(column.indices.to_numpy(), [t or None for t in column.dictionary.to_pylist()])


def _coded(codes: NDArray[np.integer], texts: list[str | None]) -> pa.Array:
    absent = np.array([text is None for text in texts] + [True])
    if absent.all():
        return pa.nulls(len(codes))
    dictionary = pa.array([text or "" for text in texts], pa.string())
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=absent[codes]), dictionary)


def _decimals(values: NDArray[np.float64], present: NDArray[np.bool_]) -> pa.Array:
    """Return floats as decimals of at most 15 digits, so that no binary noise is stored."""
    small = np.abs(values) < EXACT_BELOW
    units = np.rint(np.where(small, values, 0) * 10**SCALE).astype(np.int64)
    validity = pa.py_buffer(np.packbits(present, bitorder="little"))
    large = np.flatnonzero(present & ~small)
    if not len(large):
        return pa.Array.from_buffers(NARROW, len(values), [validity, pa.py_buffer(units)])
    words = np.column_stack([units, units >> 63])
    for index in large:
        exact = int(Decimal(f"{values[index]:.15g}").scaleb(SCALE))
        words[index] = np.frombuffer(exact.to_bytes(16, "little", signed=True), np.int64)
    return pa.Array.from_buffers(WIDE, len(values), [validity, pa.py_buffer(words)])
