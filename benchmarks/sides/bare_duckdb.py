"""Store a file of sales and sum it, with no checks: `bare_duckdb.py CSV DATABASE`."""

import json
import sys

import duckdb


def main(sales: str, database: str) -> None:
    with duckdb.connect(database) as db:
        db.execute("SET enable_progress_bar = false")
        db.execute("CREATE TABLE sales AS FROM read_csv(?)", [sales])
        query = "SELECT year(period), product, sum(quantity) FROM sales GROUP BY ALL"
        print(json.dumps(db.execute(query).fetchall()))


if __name__ == "__main__":
    main(*sys.argv[1:])
