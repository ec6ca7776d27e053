"""Activity and emissions as Arrow tables, and as the Parquet parts that store them.

A part has two hashes. That of its bytes names it, and shows any damage. That of its `content` goes
into the snapshot's id, which thus depends on no library's way of writing Parquet.
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, CodedFrame, Positions, grouped, ordered, runs
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.engine.figures import ARROW_TYPES, EMISSION_COLUMNS, empty, frame_of
from stocktake.warehouse import tables
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots.parts import PARQUET, Row, checked, path_of, read_part

ACTIVITY = {
    "feed": "str",
    "year": "int64",
    "item": "str",
    "name": "str",
    "value": "float64",
    "unit": "str",
    "coverage": "float64",
    "notation": "str",
    "filled": "str",
}
COLUMNS = {
    "activity": ACTIVITY | dict.fromkeys(tables.LABELS, "str"),
    "emissions": EMISSION_COLUMNS,
}
AMOUNTS = ("value", "tonnes", "co2e_tonnes")
BY_SECTOR = 10_000  # A year with more emissions has a part for each sector.
PAGE_ROWS = 1 << 17  # Pages are compressed one by one, and the same herds recur in a long one.
SMALL_PART = 8_000  # Bytes.
DROPPED_BITS = 20  # This leaves about ten digits, to which results are the same on any machine.


class Part(NamedTuple):
    name: str
    content: str
    year: int
    rows: int


class Writer:
    """Turns tables into parts. `files` has those that are not yet in the store, by name."""

    def __init__(self, folder: Folder, known: Mapping[str, str]) -> None:
        """`known` has the names of parts that were stored earlier, by their content."""
        self._folder, self._known = folder, known
        self.files: dict[str, bytes] = {}

    def add(self, table: pa.Table) -> Part:
        content = content_of(table)
        name = self._known.get(content)
        if not (name and path_of(self._folder, name).exists()):
            texts = [each.name for each in table.schema if each.name not in AMOUNTS]
            sink = pa.BufferOutputStream()
            pq.write_table(
                table,
                sink,
                compression="zstd",
                use_dictionary=texts,
                max_rows_per_page=PAGE_ROWS,
                write_statistics=False,
                store_schema=False,
            )
            written = sink.getvalue().to_pybytes()
            name = hashlib.sha256(written).hexdigest() + PARQUET
            self.files[name] = written
        return Part(name, content, table["year"][0].as_py(), len(table))


def keep(folder: Folder, files: dict[str, bytes]) -> None:
    """Move a writer's files into the store. The caller holds the lock."""
    while files:
        name, written = files.popitem()
        if not path_of(folder, name).exists():
            folder.write(path_of(folder, name), written)


def content_of(table: pa.Table) -> str:
    """Return a hash of a table that `activity_parts` or `emission_parts` made."""
    hashed = hashlib.sha256(str(len(table)).encode())
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_dictionary(column.type):
            own = coded(column)
            if own.texts != [""]:  # So a label that a later version adds changes nothing.
                hashed.update("\0".join([name, *own.texts, ""]).encode())
                hashed.update(_unless_same(own.codes).astype(_width(own)).data)
            continue
        numbers = np.asarray(_unless_same(column.to_numpy()), dtype="<f8")
        bits = np.where(np.isnan(numbers), np.inf, numbers + 0.0).astype("<f8").view("<u8")
        if "tonnes" in table.column_names:
            bits = (bits + (1 << DROPPED_BITS - 1)) >> DROPPED_BITS
        hashed.update(name.encode())
        hashed.update(_unless_same(bits).astype("<u8", copy=False).data)
    return hashed.hexdigest()


def _unless_same(values: NDArray[Any]) -> NDArray[Any]:
    """Return a column, or only its first value if all are the same."""
    return values[:1] if (values == values[:1]).all() else values


def _width(column: Coded) -> np.dtype[Any]:
    return np.min_scalar_type(len(column.texts)).newbyteorder("<")


def coded(column: pa.ChunkedArray) -> Coded:
    return Coded.of(column.chunk(0) if column.num_chunks == 1 else column.combine_chunks())


def activity_parts(activity: pd.DataFrame, whole: bool = False) -> Iterator[pa.Table]:
    """Yield a table for each feed and year, or one for the `whole`, sorted by its labels."""
    rows = CodedFrame(activity)
    numbers = {name: activity[name].to_numpy() for name, kind in ACTIVITY.items() if kind != "str"}
    first = [rows["feed"].sorted(), Coded.of_numbers(numbers["year"])]
    labels = [rows[name].sorted() for name in ("item", "name", *sorted(tables.LABELS))]
    order = np.argsort(ordered([*first, *labels], len(activity))[0], kind="stable")
    starts = np.flatnonzero(np.diff(ordered([] if whole else first, len(order))[0][order])) + 1
    for at in np.split(order, starts) if len(order) else ():
        names = tables.LABELS if whole else FEEDS[rows.text("feed", at[0])].label_names
        yield pa.table(
            {
                name: pa.array(numbers[name][at], from_pandas=True)
                if name in numbers
                else rows[name][at].sorted().arrow()
                for name in (*ACTIVITY, *names)
            }
        )


def emission_parts(emissions: pa.Table) -> Iterator[pa.Table]:
    """Yield a table for each year, given emissions that are sorted by their keys."""
    for year in runs(emissions["year"].to_numpy()):
        own = emissions[year]
        texts = {name: coded(own[name]) for name, kind in EMISSION_COLUMNS.items() if kind == "str"}
        sectors = [code[0] * (len(own) > BY_SECTOR) for code in texts["category"].texts]
        for at in runs(Coded.listing(sectors).codes.take(texts["category"].codes)):
            yield pa.table(
                {
                    name: texts[name][at].sorted().arrow() if name in texts else own[name][at]
                    for name in EMISSION_COLUMNS
                }
            )


def read_table(
    folder: Folder, table: str, name: str, columns: Collection[str] | None = None
) -> pa.Table:
    """Return a part of "activity" or "emissions". Its texts are encoded, and "" where blank."""
    types = COLUMNS[table]
    if not name.endswith(PARQUET):
        whole = table_of(read_part(folder, name), types)
        return whole.select([each for each in whole.column_names if each in (columns or types)])
    content = checked(folder, name)
    decode = _remembered if len(content) < SMALL_PART else _decoded
    return decode(table, content, tuple(columns or types))


def _decoded(table: str, content: bytes, columns: tuple[str, ...]) -> pa.Table:
    texts = [each for each, kind in COLUMNS[table].items() if kind == "str"]
    source = pa.BufferReader(content)
    about = pq.read_metadata(source)
    names = [each for each in about.schema.names if each in columns]
    file = pq.ParquetFile(source, metadata=about, read_dictionary=set(texts) & set(names))
    return file.read(names, use_threads=False)


# An inventory has a small part for each feed and year, and a desk reads them for every decision.
_remembered = lru_cache(maxsize=2048)(_decoded)


def table_of(rows: Sequence[Row], types: Mapping[str, str]) -> pa.Table:
    """Return plain rows as a table, with those of the given columns that they have."""
    return pa.table(
        {
            name: Coded.listing([row[name] or "" for row in rows]).arrow()
            if kind == "str"
            else pa.array([row[name] for row in rows], ARROW_TYPES[kind])
            for name, kind in types.items()
            if not rows or name in rows[0]
        }
    )


def joined(
    table: str, parts: Iterable[pa.Table], columns: Collection[str] | None = None
) -> pa.Table:
    """Return parts as one table. A label that a part's feed lacks is null."""
    types = ACTIVITY if table == "activity" else EMISSION_COLUMNS
    first = empty({name: kind for name, kind in types.items() if name in (columns or types)})
    return pa.concat_tables([first, *parts], promote_options="default")


def activity_frame(rows: pa.Table | pd.DataFrame | list[Row]) -> pd.DataFrame:
    """Return activity, from the warehouse or a snapshot, in the types that the methods take."""
    if not isinstance(rows, pa.Table):
        rows = pa.Table.from_pandas(pd.DataFrame(rows), preserve_index=False)
    blank, columns = pa.repeat(pa.scalar("", pa.large_string()), len(rows)), {}
    for name, kind in COLUMNS["activity"].items():
        if name not in rows.column_names or rows[name].null_count == len(rows):
            columns[name] = blank if kind == "str" else pa.nulls(len(rows), ARROW_TYPES[kind])
        elif kind == "str":
            columns[name] = rows[name].combine_chunks().cast(pa.large_string()).fill_null("")
        else:
            columns[name] = rows[name].cast(ARROW_TYPES[kind])
    return frame_of(pa.table(columns))


def kinds_of(table: pa.Table) -> tuple[Positions, pa.Table]:
    """Group the rows that differ only in their region and amounts, in order of first appearance.

    Return each row's kind, and for each kind the columns that its rows share. Emissions have a
    kind for the rows that have a figure, and others for those that have none.
    """
    shared = table.select([n for n in table.column_names if n not in (*AMOUNTS, "region")])
    columns = [
        coded(each) if pa.types.is_dictionary(each.type) else Coded.of_numbers(each.to_numpy())
        for each in shared.columns
    ]
    kind, first = grouped(columns, len(table))
    return kind, shared.take(first)


def national(table: pa.Table) -> tuple[Positions, pa.Table]:
    """Return `kinds_of` some emissions, with each kind's sums and its number of `figures`."""
    kind, kinds = kinds_of(table)
    for name in {*AMOUNTS} & {*table.column_names}:
        amounts = table[name].to_numpy()
        is_known = ~np.isnan(amounts)
        sums = np.bincount(kind, np.where(is_known, amounts, 0))
        is_blank = np.bincount(kind[is_known], minlength=len(sums)) == 0
        kinds = kinds.append_column(name, pa.array(sums, mask=is_blank))
    return kind, kinds.append_column("figures", pa.array(np.bincount(kind)))
