"""Refreshes and a correction, each through the `stocktake` command."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import data, inventories
from benchmarks.bench import EMISSIONS, NEXT_DAY, STOCKTAKE, Bench, published, totals
from benchmarks.measuring import Sample, Spoiled, Totals, added, alternate, as_totals, require_same
from benchmarks.results import Row, describe, memory_row, speed_row, time_row

EMPTY_FLOW = "an empty flow on stock Prefect"
NEARLY_FLAT = 1.25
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
    cold, bare, served, plain, small = alternate(
        {
            "from a cold start": partial(_first_refresh, bench, *bench.large_file),
            "bare DuckDB": partial(_stored_by, bench, "bare_duckdb"),
            "with a server running": partial(_first_refresh, bench, *bench.large_file, served=True),
            "the plain stack in a flow": partial(
                _stored_by, bench, "plain_stack", json.dumps(known)
            ),
            f"{few:,} sales": partial(_first_refresh, bench, *bench.sales("tenth", few)),
        },
        bench.repeats,
    )
    work = f"First refresh of {bench.rows:,} sales"
    yield time_row(f"{work}, {cold.name}", cold, bare, at_most=2.5)
    yield time_row(f"{work}, {served.name}", served, bare, at_most=2)
    yield speed_row(f"{work}, {cold.name}", cold, plain, at_least=2)
    yield memory_row(f"{work}, {cold.name}", cold, plain, at_most=1 / 3)
    peak_gb = max(cold.median.peak_mb, small.median.peak_mb) / 1000
    both = f"Peak memory, the larger of {few:,} and {bench.rows:,} sales"
    yield Row(both, "", peak_gb, 1, describe(cold), describe(small), " GB")
    yield memory_row(f"Peak memory at {bench.rows:,} sales", cold, small, at_most=NEARLY_FLAT)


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
    yield time_row(f"{bench.rows:,} sales with 5% bad rows \\*", bad, clean, at_most=1.3)


def night(bench: Bench) -> Iterator[Row]:
    """A night's sales on top of the stored ones."""
    rows = bench.scaled(30_000)
    inbox, litres = bench.sales("night", rows, first_day=NEXT_DAY, days=1, seed=1)

    def on_stored() -> Sample:
        workspace = bench.copy_of_stored()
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
    yield time_row(work, full, empty, at_most=1.3)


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
    yield time_row(f"{count:,} small plant reports \\*", many, one, at_most=3)


def nothing_new(bench: Bench) -> Iterator[Row]:
    """A refresh of the stored sales that finds nothing."""
    bench.use_homes()
    workspace = bench.copy_of_stored()

    def refresh() -> Sample:
        sample = bench.refresh(workspace, served=False, holds=True)
        require_same("A refresh with nothing new", totals(workspace), bench.large_file[1])
        return sample

    ours, empty = alternate(
        {"nothing new": refresh, EMPTY_FLOW: partial(_empty_flow, bench)}, bench.repeats
    )
    yield time_row(f"A refresh with nothing new, on {bench.rows:,} stored", ours, empty, 0.8)


def correction(bench: Bench) -> Iterator[Row]:
    """A steward corrects one cell of the stored sales."""
    bench.use_homes()
    ours, empty = alternate(
        {"a correction": partial(_correct, bench), EMPTY_FLOW: partial(_empty_flow, bench)},
        bench.repeats,
    )
    work = f"A steward's correction on {bench.rows:,} stored, to the published total"
    yield time_row(work, ours, empty, at_most=0.25)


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
    sample, rows = bench.script(script, inbox / "fuel_sales/sales.csv", database, *more)
    found = as_totals((year, data.PRODUCTS[product], total) for year, product, total in rows)
    require_same(script, found, litres)
    return sample


def _empty_flow(bench: Bench) -> Sample:
    return bench.script("empty_flow")[0]


def _correct(bench: Bench) -> Sample:
    workspace = bench.copy_of_stored()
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
