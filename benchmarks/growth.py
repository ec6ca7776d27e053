"""A year of snapshots, and jobs of ten times the usual size.

These run the flow's steps without Prefect, and leave imports out of the time, since a fixed
start-up would hide how the work grows.
"""

import shutil
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from benchmarks import data, inventories
from benchmarks.bench import DAYS, LITRES, NEXT_DAY, Bench, published, say, totals
from benchmarks.measuring import (
    Sample,
    Side,
    Spoiled,
    Totals,
    Trial,
    added,
    alternate,
    in_sequence,
    require_same,
)
from benchmarks.results import Row, memory_row, time_row

NIGHTS_COMPARED = 15
USUAL_YEARS = 10  # Ten times 35 years would start before 1900, the first that can be read.
USUAL_REGIONS = 14
SALES_PER_YEAR_AND_REGION = 1000
PLANTS_PER_REGION = 3


def snapshots(bench: Bench) -> Iterator[Row]:
    """A year of nights on the stored sales: the disk that they take, and how their cost grows."""
    count = bench.scaled(365, least=10)
    workspace = bench.steady_copy(bench.stored)
    one_mb = disk_mb(workspace)
    rows = max(1, bench.rows // DAYS)
    files, litres = _nightly_sales(bench, count, rows)
    samples = _refresh_nightly(bench, workspace, files)
    require_same("The nights", totals(workspace), added(bench.large_file[1], *litres))

    all_mb = disk_mb(workspace)
    work = f"{count} nightly snapshots, each adding {rows:,} rows to {bench.rows:,}"
    sizes = (f"{all_mb:,.1f} MB", f"{one_mb:,.1f} MB")
    nightly = (Side("each night", tuple(samples)),)
    yield Row(work, "one", all_mb / one_mb, *sizes, "× the disk", nightly)
    tenth = count // 10
    many, few = (Side(f"{n} nights", (in_sequence(samples[:n]),)) for n in (10 * tenth, tenth))
    yield from _tenfold(many, few)


def nights(bench: Bench) -> Iterator[Row]:
    """The 360th night against the first, on a tenth of the sales."""
    count, stored = bench.scaled(360, least=4), bench.rows // 10
    inbox, before = bench.sales("tenth", stored)
    files, litres = _nightly_sales(bench, count, max(1, stored // DAYS))
    early, late = bench.workspace("before-nights", inbox), bench.folder / "after-nights"
    bench.script("plain_steps", early)
    shutil.copytree(early, late)
    samples = _refresh_nightly(bench, late, files[:-1])

    def night(workspace: Path, number: int) -> Sample:
        copy = bench.steady_copy(workspace)
        shutil.copy(files[number - 1], copy / "inbox/fuel_sales")
        sample = bench.refresh(copy, served=True)
        require_same(f"Night {number}", totals(copy), added(before, *litres[:number]))
        return sample

    work = f"Night {count} on {stored:,} stored sales"
    trials = {work: partial(night, late, count), "the first night": partial(night, early, 1)}
    yield time_row(f"{work} \\*", *alternate(trials, bench.repeats))
    few = min(NIGHTS_COMPARED, len(samples) // 2)
    last, first = Side("", tuple(samples[-few:])), Side(f"the first {few}", tuple(samples[:few]))
    yield time_row(f"The {few} nights before it, without Prefect and start-up", last, first)


def rows(bench: Bench) -> Iterator[Row]:
    """Ten times the sales."""
    inboxes = {
        10 * bench.rows: bench.sales("tenfold", 10 * bench.rows),
        bench.rows: bench.large_file,
    }
    trials = {
        f"{count:,} sales": partial(_refresh, bench, inbox, {LITRES: litres})
        for count, (inbox, litres) in inboxes.items()
    }
    yield from _tenfold(*alternate(trials, repeats=1))
    shutil.rmtree(inboxes[10 * bench.rows][0])


def files(bench: Bench) -> Iterator[Row]:
    """Ten times the plant reports."""
    trials = {}
    for count in (10 * bench.scaled(2000), bench.scaled(2000)):
        inbox = bench.empty_folder(f"files-{count}")
        expected = {inventories.VOLUMES: inventories.write_reports(inbox, count, apart=True)}
        trials[f"{count:,} files"] = partial(_refresh, bench, inbox, expected)
    yield from _tenfold(*alternate(trials, repeats=1))


def years_and_regions(bench: Bench) -> Iterator[Row]:
    """An inventory of fuel, livestock and wastewater, with ten times the years or the regions."""
    years, regions = bench.scaled(USUAL_YEARS), bench.scaled(USUAL_REGIONS)
    trials = {
        f"{y} years × {r} regions": _inventory(bench, y, r)
        for y, r in ((10 * years, regions), (years, 10 * regions), (years, regions))
    }
    longer, wider, usual = alternate(trials, repeats=1)
    yield from _tenfold(longer, usual)
    yield from _tenfold(wider, usual)


def disk_mb(workspace: Path) -> float:
    """Return a workspace's size, without the originals in its inbox and its archive."""
    originals = (workspace / "inbox", workspace / "store" / "originals")
    kept = (path for path in workspace.rglob("*") if not any(map(path.is_relative_to, originals)))
    return sum(path.stat().st_size for path in kept if path.is_file()) / 1e6


def _nightly_sales(bench: Bench, count: int, rows: int) -> tuple[list[Path], list[Totals]]:
    """Return a file for each day after the stored sales, and the totals of each."""
    folder = bench.empty_folder("nights")
    days = {folder / f"night-{n}.csv": NEXT_DAY + timedelta(n) for n in range(count)}
    return list(days), [
        data.write_sales(path, rows, first_day=day, days=1, seed=day.toordinal())
        for path, day in days.items()
    ]


def _refresh_nightly(bench: Bench, workspace: Path, files: list[Path]) -> list[Sample]:
    say(f"  refreshing {len(files)} times")
    samples = [Sample(**each) for each in bench.script("plain_steps", workspace, *files)[1]]
    if published(workspace, "SELECT count(*) FROM snapshots") != [(len(files) + 1,)]:
        raise Spoiled("A night did not make a snapshot.")
    return samples


def _inventory(bench: Bench, years: int, regions: int) -> Trial:
    first_day = date(inventories.last_years(years)[0], 1, 1)
    days = (date(inventories.LAST_YEAR + 1, 1, 1) - first_day).days
    sales = years * regions * SALES_PER_YEAR_AND_REGION
    inbox, litres = bench.sales(
        f"{years}-by-{regions}", sales, first_day=first_day, days=days, regions=regions
    )
    reports = years * regions * PLANTS_PER_REGION
    expected = {
        LITRES: litres,
        inventories.HEAD: inventories.write_census(inbox, years, regions),
        inventories.VOLUMES: inventories.write_reports(inbox, reports, apart=False, years=years),
    }
    return partial(_refresh, bench, inbox, expected)


def _refresh(bench: Bench, inbox: Path, expected: dict[str, Totals]) -> Sample:
    workspace = bench.workspace("grown", inbox)
    _, [sample] = bench.script("plain_steps", workspace)
    for query, answer in expected.items():
        require_same(inbox.name, totals(workspace, query), answer)
    if published(workspace, "SELECT status FROM snapshots") != [("clean",)]:
        raise Spoiled(f"{inbox.name} left an error open, so not all of it was calculated.")
    return Sample(**sample)


def _tenfold(large: Side, usual: Side) -> Iterator[Row]:
    yield time_row(f"Growth to {large.name}", large, usual)
    yield memory_row(f"Growth to {large.name}", large, usual)
