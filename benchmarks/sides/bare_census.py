"""Store a census and its product with some factors: `bare_census.py CSV DATABASE FACTORS`."""

import json
import sys

import duckdb


def main(census: str, database: str, factors: str) -> None:
    with duckdb.connect(database) as db:
        db.execute("SET enable_progress_bar = false")
        db.execute("CREATE TABLE census AS FROM read_csv(?)", [census])
        db.execute("CREATE TABLE factors (species VARCHAR, name VARCHAR, factor DOUBLE)")
        db.executemany("INSERT INTO factors VALUES (?, ?, ?)", json.loads(factors))
        db.execute("""
            CREATE TABLE emissions AS SELECT period, region, species, name, head * factor AS tonnes
            FROM census JOIN factors USING (species)
        """)
        query = "SELECT period, species, sum(tonnes) FROM emissions GROUP BY ALL"
        print(json.dumps(db.execute(query).fetchall()))


if __name__ == "__main__":
    main(*sys.argv[1:])
