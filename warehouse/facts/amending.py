"""Changing what is said of stored figures.

`store.facts` is a view of two tables. A figure in force with nothing to say of it is in
`store.plain`, which has few columns, since even an empty column slows DuckDB's append. It moves to
`store.marked` with its first state or decision, and stays there.
"""

from stocktake.warehouse.query import Connection


def amend(db: Connection, changes: str) -> bool:
    """Give facts the columns that a query has beside their `fact`. Tell whether there were any."""
    db.execute("BEGIN")  # `fact` is a row id, which a checkpoint between two statements may move.
    query = f"CREATE TEMP TABLE amendments AS SELECT DISTINCT ON (fact) * FROM ({changes})"
    [(count,)] = db.execute(query).fetchall()
    if count:
        columns = db.execute("SELECT * EXCLUDE (fact) FROM amendments LIMIT 0").description
        assignments = ", ".join(f"{name} = a.{name}" for name, *_ in columns)
        db.execute(f"""
            UPDATE store.marked m SET {assignments} FROM amendments a WHERE m.rowid = -1 - a.fact;
            INSERT INTO store.marked BY NAME SELECT p.*, a.* EXCLUDE (fact)
            FROM store.plain p JOIN amendments a ON p.rowid = a.fact ORDER BY a.fact;
            DELETE FROM store.plain WHERE rowid IN (SELECT fact FROM amendments)
        """)
    db.execute("DROP TABLE amendments; COMMIT")
    return bool(count)


def delete(db: Connection, condition: str) -> None:
    for table in ("plain", "marked"):
        db.execute(f"DELETE FROM store.{table} WHERE {condition}")
