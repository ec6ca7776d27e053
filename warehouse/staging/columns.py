"""Validated figures as rows of the store, in Arrow."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from stocktake.contracts.figures import Checked, Period

SCALE = 6
LARGEST = 1e24  # Far above any real figure, and small enough that no sum overflows.
EXACT_BELOW = 1e9  # Below this, a float's 15 sure digits reach the sixth decimal.
NARROW, WIDE = pa.decimal64(18, SCALE), pa.decimal128(38, SCALE)


def as_facts(
    checked: Checked, reported: NDArray[np.float64], delivery: NDArray[np.int32]
) -> pa.Table:
    """Return the columns of `store.facts`. `series` and `fault` still point into `checked`."""
    figures = checked.figures
    period = pa.array(figures["period"].to_numpy())
    known = [each if isinstance(each, Period) else None for each in checked.periods]
    refused = [each if isinstance(each, str) else None for each in checked.periods]
    value = figures["value"].to_numpy()
    fault = figures["fault"].to_numpy()
    series = figures["series"].to_numpy()
    skipped = np.array([bool(each.skip) for each in checked.series])[series]
    state = np.where(skipped, 2, fault >= 0).astype(np.int8)
    storable = np.abs(value) < LARGEST
    columns = {
        "delivery": delivery,
        "sheet": _text(figures["sheet"]),
        "row": figures["row"].to_numpy(),
        "column": figures["column"].to_numpy(),
        "period_start": pa.array([p and p.start for p in known], pa.date32()).take(period),
        "period_end": pa.array([p and p.end for p in known], pa.date32()).take(period),
        "year": pa.array([p and p.end.year for p in known], pa.int16()).take(period),
        "series": series,
        "value": _decimals(value, storable),
        "reported": pa.array(
            reported, mask=np.isnan(reported) | (storable & (reported == np.round(value, SCALE)))
        ),
        "notation": _text(figures["notation"]),
        "text": _text(figures["text"]),
        "period_text": _coded(figures["period"].to_numpy(), refused),
        "fault": pa.array(fault, mask=fault < 0),
        "state": _coded(state, [None, "invalid", "skipped"]),
    }
    return pa.table({name: column for name, column in columns.items() if not _is_empty(column)})


def release_memory() -> None:
    """Give back what Arrow's and NumPy's allocators keep of past batches: DuckDB has its own."""
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()


def _is_empty(column: object) -> bool:
    return isinstance(column, pa.Array) and column.null_count == len(column)


def _text(column: pd.Series) -> pa.Array:
    coded = column.astype("category").cat
    return _coded(coded.codes.to_numpy(), [text or None for text in coded.categories])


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
