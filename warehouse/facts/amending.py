"""Changing the state of stored figures, or the decision on them.

`store.facts` is a view of two tables. `store.plain` has the figures that are just a number in
force. It has few columns, because even an empty column slows DuckDB's append. A figure moves to
`store.marked` when it first gets a state or a decision, and stays there.
"""

from stocktake.warehouse.query import Connection


def amend(db: Connection, changes: str) -> bool:
    """Update facts from a query, which selects `fact` and the columns to set.

    For example: `SELECT fact, 7 AS decision FROM store.facts WHERE ...`. Return whether the query
    had any rows.
    """
    db.execute("BEGIN")  # `fact` is a row id, and a checkpoint outside a transaction may move it.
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
