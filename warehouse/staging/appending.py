"""Adding facts to the store's two tables, in chunks of the size that DuckDB appends fastest."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import RowFault, Series
from stocktake.warehouse.facts.series import Register
from stocktake.warehouse.query import Connection
from stocktake.warehouse.staging.columns import NARROW, SCALE, WIDE

PLAIN = (
    "delivery", "row", "column", "period_start", "period_end", "year", "series", "value", "reported"
)  # fmt: skip
PLAIN_BELOW = 10 ** (NARROW.precision - SCALE)
ROW_GROUP = 122_880  # DuckDB's row group. It compresses full ones in parallel, and only once.
LOT = 4 * ROW_GROUP


class Appender:
    """Appends one source's facts. `extra` is SQL for more columns, as in ", 1 AS decision"."""

    def __init__(self, db: Connection, source: str, feed: Feed, extra: str) -> None:
        self._db, self._source, self._feed, self._extra = db, source, feed, extra
        self._register = Register(db)
        self._waiting: dict[str, pa.Table] = {}

    def add(self, facts: pa.Table, series: Sequence[Series], faults: Sequence[RowFault]) -> None:
        """Add facts whose `series` and `fault` point into these lists."""
        for name, numbers in (
            ("series", self._register.series(self._source, self._feed, series)),
            ("fault", self._register.faults(faults)),
        ):
            if name in facts.column_names:
                facts = _with(facts, name, pc.take(pa.array(numbers, pa.int32()), facts[name]))
        is_marked = np.full(len(facts), bool(self._extra))
        for name in set(facts.column_names) - set(PLAIN):
            is_marked |= facts[name].is_valid().to_numpy()
        if "value" in facts.column_names and facts["value"].type == WIDE:
            is_large = pc.greater_equal(pc.abs(facts["value"]), pa.scalar(PLAIN_BELOW, WIDE))
            is_marked |= is_large.fill_null(False).to_numpy()
        plain = facts.select([name for name in facts.column_names if name in PLAIN])
        if is_marked.any():
            self._queue("store.marked", facts.filter(is_marked), WIDE)
            plain = plain.filter(~is_marked)
        self._queue("store.plain", plain, NARROW)

    def finish(self) -> None:
        for table, rows in self._waiting.items():
            self._insert(table, rows)

    def _queue(self, table: str, rows: pa.Table, decimal: pa.DataType) -> None:
        if "value" in rows.column_names:
            rows = _with(rows, "value", rows["value"].cast(decimal))
        if table in self._waiting:
            rows = pa.concat_tables([self._waiting[table], rows], promote_options="permissive")
        ready = len(rows) - len(rows) % LOT
        self._insert(table, rows.slice(0, ready))
        self._waiting[table] = rows.slice(ready)

    def _insert(self, table: str, rows: pa.Table) -> None:
        if len(rows):
            groups = [rows.slice(at, ROW_GROUP) for at in range(0, len(rows), ROW_GROUP)]
            self._db.register("arriving", pa.concat_tables(g.combine_chunks() for g in groups))
            self._db.execute(f"INSERT INTO {table} BY NAME SELECT *{self._extra} FROM arriving")
            self._db.unregister("arriving")


@contextmanager
def appending(db: Connection, source: str, feed: Feed, extra: str = "") -> Iterator[Appender]:
    appender = Appender(db, source, feed, extra)
    yield appender
    appender.finish()


def _with(rows: pa.Table, name: str, column: pa.ChunkedArray) -> pa.Table:
    return rows.set_column(rows.column_names.index(name), name, column)
