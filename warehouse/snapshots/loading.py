"""Loads parts and quantities into the warehouse: shared columns once, and numbers by region."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stocktake.contracts.coded import Coded
from stocktake.methods.engine.quantities import Quantities
from stocktake.warehouse import tables
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import Connection, one
from stocktake.warehouse.snapshots import columnar

ROWS_AT_ONCE = 400_000
EXACT = """CASE WHEN count({0}) = count(TRY_CAST({0} AS DECIMAL(38, 9)))
    THEN sum(TRY_CAST({0} AS DECIMAL(38, 9))) END AS exact_{0}"""
INSERT = {
    "emissions": f"""
        INSERT INTO store.emission_kinds BY NAME FROM kinds JOIN (
            SELECT kind, {EXACT.format("tonnes")}, {EXACT.format("co2e_tonnes")}
            FROM amounts GROUP BY kind
        ) USING (kind) ORDER BY kind;
        INSERT INTO store.emission_amounts
        SELECT kind, region_id, tonnes, nullif(co2e_tonnes, tonnes * potential) FROM amounts
    """,
    "activity": """
        INSERT INTO store.activity_kinds BY NAME
        SELECT kind, part, year, coverage,
               nullif(COLUMNS(* EXCLUDE (kind, part, year, coverage))::VARCHAR, '') FROM kinds;
        INSERT INTO store.activity_amounts BY NAME FROM amounts
    """,
}


class Loader:
    def __init__(self, db: Connection, folder: Folder) -> None:
        self._db, self._folder = db, folder
        self._regions = dict(db.execute("SELECT region, region_id FROM store.regions").fetchall())
        self.numbers = dict(db.execute("SELECT digest, part FROM store.parts").fetchall())

    def load(self, table: str, names: Iterable[str]) -> None:
        """Load the parts of "activity" or "emissions" that the warehouse lacks."""
        new = [name for name in dict.fromkeys(names) if name not in self.numbers]
        if not new:
            return
        start = one(self._db, f"SELECT count(*) FROM store.{table.removesuffix('s')}_kinds")
        kinds, amounts = [], []
        for name in new:
            rows = columnar.read_table(self._folder, table, name)
            number = self.numbers[name] = len(self.numbers)
            kind, own = (columnar.national if table == "emissions" else columnar.kinds_of)(rows)
            own = own.append_column("kind", [start + np.arange(len(own))])
            kinds.append(own.append_column("part", [np.full(len(own), number)]))
            numbers = {each: rows[each] for each in columnar.AMOUNTS if each in rows.column_names}
            if table == "emissions":
                potentials = _potentials(own)
                kinds[-1] = kinds[-1].append_column("potential", potentials)
                numbers["potential"] = potentials.take(kind)
            regions = self._region_ids(rows)
            amounts.append(pa.table({"kind": start + kind, "region_id": regions, **numbers}))
            start += len(own)
            if name == new[-1] or sum(map(len, amounts)) > ROWS_AT_ONCE:
                self._insert(INSERT[table], kinds=kinds, amounts=amounts)
                kinds, amounts = [], []
        tables.insert(
            self._db, "store.parts", [{"part": self.numbers[n], "digest": n} for n in new]
        )

    def load_quantities(self, piece: str, quantities: Quantities) -> None:
        amounts = quantities.amounts
        amounts = amounts.drop_columns("region").append_column(
            "region_id", [self._region_ids(amounts)]
        )
        number = _number(piece)
        self._insert(
            f"""
            INSERT INTO store.quantity_kinds BY NAME SELECT {number} AS piece, * FROM kinds;
            INSERT INTO store.quantity_amounts BY NAME SELECT {number} AS piece, * FROM amounts
            """,
            kinds=[quantities.kinds],
            amounts=[amounts],
        )

    def keep_quantities(self, pieces: Iterable[str]) -> None:
        """Remove the quantities of all other pieces."""
        kept = ", ".join(str(_number(piece)) for piece in pieces) or "-1"
        for table in ("quantity_kinds", "quantity_amounts"):
            self._db.execute(f"DELETE FROM store.{table} WHERE piece NOT IN ({kept})")

    def _region_ids(self, rows: pa.Table) -> pa.Array:
        has_regions = "region" in rows.column_names
        regions = columnar.coded(rows["region"]) if has_regions else Coded.same("", len(rows))
        known = len(self._regions)
        ids = [self._regions.setdefault(text, len(self._regions)) for text in regions.texts]
        if len(self._regions) > known:
            new = {
                "region_id": range(known, len(self._regions)),
                "region": [*self._regions][known:],
            }
            self._insert("INSERT INTO store.regions BY NAME FROM named", named=[pa.table(new)])
        return pa.array(np.array(ids, np.int32)[regions.codes])

    def _insert(self, statements: str, **lent: list[pa.Table]) -> None:
        for name, parts in lent.items():
            whole = pa.concat_tables(parts, promote_options="default")
            self._db.register(name, whole.combine_chunks())
        self._db.execute(statements)
        for name in lent:
            self._db.unregister(name)


def _potentials(kinds: pa.Table) -> pa.ChunkedArray:
    """Return the GWP that each kind's sums imply. A CO2e that it gives exactly is not stored."""
    tonnes = pc.if_else(pc.equal(kinds["tonnes"], 0), 1.0, kinds["tonnes"])
    return pc.round(pc.divide(kinds["co2e_tonnes"], tonnes), 6)


def _number(piece: str) -> int:
    return int(piece[:15], 16)
