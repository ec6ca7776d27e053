"""Quick commands and queries on the stored sales."""

import csv
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import duckdb

from benchmarks.bench import EMISSIONS, STOCKTAKE, Bench, totals
from benchmarks.measuring import Sample, Spoiled, Trial, alternate, as_totals, require_same
from benchmarks.results import Row, time_row
from stocktake.commands import ERROR_OPEN
from stocktake.warehouse.query import literal

# A run this short is cheap and noisy, so there are more of them.
RUNS_PER_REPEAT = 5


def commands(bench: Bench) -> Iterator[Row]:
    """The commands that should answer at once."""
    workspace = bench.stored
    emissions = totals(workspace, EMISSIONS)

    def sql() -> Sample:
        sample, output = bench.run(STOCKTAKE, "sql", EMISSIONS, "--format", "csv", "-w", workspace)
        require_same("sql", as_totals(csv.reader(output.splitlines()[1:])), emissions)
        return sample

    def showing(text: str, *words: object, status: int = 0) -> Sample:
        sample, output = bench.run(STOCKTAKE, *words, status=status)
        if text not in output:
            raise Spoiled(f'`stocktake {words[0]}` did not show "{text}":\n{output}')
        return sample

    trials: dict[str, Trial] = {
        '`python -c "import duckdb"`': lambda: bench.run(sys.executable, "-c", "import duckdb")[0],
        "`sql`": sql,
        "`status`": partial(showing, "fuel_sales", "status", "-w", workspace, status=ERROR_OPEN),
        "`review list`": partial(showing, "#REF!", "review", "list", "-w", workspace),
        "`--help`": partial(showing, "refresh", "--help"),
    }
    importing, *sides = alternate(trials, bench.repeats * RUNS_PER_REPEAT)
    for side in sides:
        yield time_row(side.name, side, importing)


def view(bench: Bench) -> Iterator[Row]:
    """An analyst's query through the view."""
    warehouse = bench.stored / "warehouse.duckdb"
    table = bench.empty_folder("table") / "plain.duckdb"
    with duckdb.connect(table) as db:
        db.execute(f"""
            SET enable_progress_bar = false;
            ATTACH {literal(warehouse)} AS warehouse (READ_ONLY);
            CREATE TABLE fuel_sales AS
            SELECT year, period_start, product, channel, region, supplier, litres::DOUBLE AS litres
            FROM warehouse.fuel_sales
        """)

    def ask(database: Path) -> Sample:
        sample, answer = bench.script("yearly_sales", database)
        require_same(database.name, as_totals(answer["rows"]), bench.large_file[1])
        return replace(sample, wall=answer["wall"], cpu=answer["cpu"])

    ours, plain = alternate(
        {"the view": partial(ask, warehouse), "the same on a plain table": partial(ask, table)},
        bench.repeats,
    )
    work = f"Yearly sales by product over {bench.rows:,} rows, through the view"
    yield time_row(work, ours, plain)
