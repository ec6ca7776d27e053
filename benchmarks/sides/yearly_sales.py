"""Time one query, on new connections and without start-up: `yearly_sales.py DATABASE`."""

import json
import sys
import time
from statistics import median

import duckdb

QUERY = "SELECT year, product, sum(litres) FROM fuel_sales GROUP BY ALL"
CONNECTIONS = 5


def main(database: str) -> None:
    walls, cpus = [], []
    for _ in range(CONNECTIONS):
        with duckdb.connect(database, read_only=True) as db:
            wall, cpu = time.perf_counter(), time.process_time()
            rows = db.execute(QUERY).fetchall()
            walls.append(time.perf_counter() - wall)
            cpus.append(time.process_time() - cpu)
    print(json.dumps({"wall": median(walls), "cpu": median(cpus), "rows": rows}, default=float))


if __name__ == "__main__":
    main(sys.argv[1])
