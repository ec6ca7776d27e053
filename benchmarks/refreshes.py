"""Refreshes and a correction, each through the `stocktake` command."""

import json
import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks import data, inventories
from benchmarks.bench import EMISSIONS, EMPTY_FLOW, NEXT_DAY, STOCKTAKE, Bench, published, totals
from benchmarks.measuring import Sample, Spoiled, Totals, added, alternate, as_totals, require_same
from benchmarks.results import Row, memory_row, speed_row, time_row

SALES_FILE = "fuel_sales/sales.csv"
CORRECTED_LITRES = 1250.5


def first(bench: Bench) -> Iterator[Row]:
    """The first refresh of the large file of sales: its time and its memory."""
    few = bench.rows // 10
    known = {
        "product": list(data.PRODUCTS),
        "channel": sorted({channel for _, channel, _ in data.SERIES}),
        "unit": ["L"],
    }
    bench.use_homes()
    cold, bare, plain, small = alternate(
        {
            "from a cold start": partial(_first_refresh, bench, *bench.large_file),
            "bare DuckDB": partial(_stored_by, bench, "bare_duckdb"),
            "the plain stack in a flow": partial(
                _stored_by, bench, "plain_stack", json.dumps(known)
            ),
            f"{few:,} sales": partial(_first_refresh, bench, *bench.sales("tenth", few)),
        },
        bench.repeats,
    )
    work = f"First refresh of {bench.rows:,} sales"
    yield time_row(f"{work}, {cold.name}", cold, bare)
    yield speed_row(f"{work}, {cold.name}", cold, plain)
    yield memory_row(f"{work}, {cold.name}", cold, plain)
    yield memory_row(f"Peak memory at {bench.rows:,} sales", cold, small)


def with_server(bench: Bench) -> Iterator[Row]:
    """The large file of sales with a server running, with and without daily total rows."""
    inbox, litres = bench.large_file
    totalled = bench.empty_folder("inbox-totalled")
    count = data.add_daily_totals(inbox / SALES_FILE, totalled / SALES_FILE)

    def with_totals() -> Sample:
        sample = _first_refresh(bench, totalled, litres, served=True)
        if published(bench.folder / "first", "SELECT skipped FROM deliveries") != [(count,)]:
            raise Spoiled(f"The {count:,} total rows were not all found to agree with their parts.")
        return sample

    bare, plain, totalling = alternate(
        {
            "bare DuckDB": partial(_stored_by, bench, "bare_duckdb"),
            "the same without them": partial(_first_refresh, bench, inbox, litres, served=True),
            "daily total rows": with_totals,
        },
        bench.repeats,
    )
    yield time_row(f"First refresh of {bench.rows:,} sales \\*", plain, bare)
    yield time_row(f"{bench.rows:,} sales with daily total rows \\*", totalling, plain)


def xlsx(bench: Bench) -> Iterator[Row]:
    """Reading a flat workbook of sales."""
    rows = bench.scaled(500_000)
    inbox, litres = bench.sales("workbook", rows)
    workbook = data.as_workbook(inbox / "fuel_sales/workbook.csv")

    def ours() -> Sample:
        workspace = bench.workspace("first", inbox)
        _, sample = bench.script("reading_step", workspace)
        require_same("The workbook", totals(workspace), litres)
        return Sample(**sample)

    def calamine() -> Sample:
        sample, answer = bench.script("calamine_rows", workbook)
        require_same("python-calamine", _by_product(answer["rows"]), litres)
        return replace(sample, wall=answer["wall"], cpu=answer["cpu"])

    sides = alternate({"the reading step": ours, "python-calamine": calamine}, bench.repeats)
    yield time_row(f"Reading and validating a flat XLSX of {rows:,} rows", *sides)


def bad_rows(bench: Bench) -> Iterator[Row]:
    """The large file with 5% bad rows."""
    spoiled = bench.sales("spoiled", bench.rows, bad_share=0.05)
    bad, clean = alternate(
        {
            "5% bad rows": partial(_first_refresh, bench, *spoiled, served=True, holds=True),
            "the clean file": partial(_first_refresh, bench, *bench.large_file, served=True),
        },
        bench.repeats,
    )
    yield time_row(f"{bench.rows:,} sales with 5% bad rows \\*", bad, clean)


def night(bench: Bench) -> Iterator[Row]:
    """A night's sales on top of the stored ones."""
    rows = bench.scaled(30_000)
    inbox, litres = bench.sales("night", rows, first_day=NEXT_DAY, days=1, seed=1)

    def on_stored() -> Sample:
        workspace = bench.steady_copy(bench.stored)
        shutil.copytree(inbox, workspace / "inbox", dirs_exist_ok=True)
        sample = bench.refresh(workspace, served=True, holds=True)
        require_same(
            "A night on the stored sales", totals(workspace), added(bench.large_file[1], litres)
        )
        return sample

    on_empty = partial(_first_refresh, bench, inbox, litres, served=True)
    full, empty = alternate(
        {"on the stored sales": on_stored, "the same on an empty workspace": on_empty},
        bench.repeats,
    )
    work = f"A night's {rows:,} new rows on {bench.rows:,} stored \\*"
    yield time_row(work, full, empty)


def reports(bench: Bench) -> Iterator[Row]:
    """Many small files."""
    count = bench.scaled(2000)
    emissions: list[Totals] = []

    def refresh(inbox: Path, volumes: Totals) -> Sample:
        workspace = bench.workspace(f"workspace-{inbox.name}", inbox)
        sample = bench.refresh(workspace, served=True)
        require_same(inbox.name, totals(workspace, inventories.VOLUMES), volumes)
        emissions.append(totals(workspace, EMISSIONS))
        require_same(f"Emissions of {inbox.name}", emissions[-1], emissions[0])
        return sample

    trials = {}
    for name, apart in (("small files", True), ("the same rows in one file", False)):
        inbox = bench.empty_folder("reports-apart" if apart else "reports-joined")
        trials[name] = partial(refresh, inbox, inventories.write_reports(inbox, count, apart=apart))
    many, one = alternate(trials, bench.repeats)
    yield time_row(f"{count:,} small plant reports \\*", many, one)


def nothing_new(bench: Bench) -> Iterator[Row]:
    """A refresh of the stored sales that finds nothing."""
    bench.use_homes()
    workspace = bench.steady_copy(bench.stored)

    def refresh() -> Sample:
        sample = bench.refresh(workspace, served=False, holds=True)
        require_same("A refresh with nothing new", totals(workspace), bench.large_file[1])
        return sample

    ours, empty = alternate({"nothing new": refresh, EMPTY_FLOW: bench.empty_flow}, bench.repeats)
    yield time_row(f"A refresh with nothing new, on {bench.rows:,} stored", ours, empty)


def correction(bench: Bench) -> Iterator[Row]:
    """A steward corrects one cell of the stored sales."""
    bench.use_homes()
    ours, empty = alternate(
        {"a correction": partial(_correct, bench), EMPTY_FLOW: bench.empty_flow},
        bench.repeats,
    )
    work = f"A steward's correction on {bench.rows:,} stored, to the published total"
    yield time_row(work, ours, empty)


def _first_refresh(
    bench: Bench, inbox: Path, litres: Totals, *, served: bool = False, holds: bool = False
) -> Sample:
    workspace = bench.workspace("first", inbox)
    sample = bench.refresh(workspace, served=served, holds=holds)
    require_same(f"The first refresh of {inbox.name}", totals(workspace), litres)
    return sample


def _stored_by(bench: Bench, script: str, *more: str) -> Sample:
    inbox, litres = bench.large_file
    database = bench.empty_folder(script) / "stored.duckdb"
    sample, rows = bench.script(script, inbox / SALES_FILE, database, *more)
    require_same(script, _by_product(rows), litres)
    return sample


def _by_product(rows: list[tuple[int, str, float]]) -> Totals:
    return as_totals((year, data.PRODUCTS[product], total) for year, product, total in rows)


def _correct(bench: Bench) -> Sample:
    workspace = bench.steady_copy(bench.stored)
    [(failure,)] = published(workspace, "SELECT failure FROM failures WHERE severity = 'error'")
    year = str(NEXT_DAY.year)
    before = totals(workspace, EMISSIONS)[year]
    decision = ("--value", CORRECTED_LITRES, "--reason", "As invoiced", "--by", "steward")
    sample, _ = bench.run(STOCKTAKE, "review", "correct", failure, *decision, "-w", workspace)
    litres = added(bench.large_file[1], {f"{year} diesel": CORRECTED_LITRES})
    require_same("A correction", totals(workspace), litres)
    if not totals(workspace, EMISSIONS)[year] > before:
        raise Spoiled("The correction did not reach the published total.")
    return sample
