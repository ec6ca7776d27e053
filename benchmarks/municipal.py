"""A municipal census of livestock: its first refresh, a revised year, and questions about it.

Emissions are proportional to the herds. So each result is checked against that of a workspace
with one region, which has the national counts.
"""

import csv
import json
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.bench import EMISSIONS, STOCKTAKE, Bench, published, say, totals
from benchmarks.census import (
    HERDS,
    MUNICIPALITIES,
    REVISED_YEAR,
    SETTINGS,
    YEARS,
    Census,
    make_census,
)
from benchmarks.inventories import HEAD
from benchmarks.measuring import (
    Sample,
    Side,
    Spoiled,
    Totals,
    Trial,
    alternate,
    as_totals,
    require_same,
)
from benchmarks.results import Row, time_row
from stocktake.analysis.explain.tree import number
from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.folder import Folder

FILE = "inbox/livestock/census.csv"
FACTORS = {f"factor {n}": n / 100 for n in range(1, 7)}  # Made up, for bare DuckDB.
BY_CATEGORY = """
SELECT year, category, gas, coalesce(sum(co2e_tonnes), 0) FROM emissions GROUP BY ALL
"""
OF_DAIRY_COWS = "SELECT year, sum(tonnes) FROM emissions WHERE category = '3.A.1.a' GROUP BY ALL"


class Refreshed(NamedTuple):
    """A workspace, and the runs that it is the last of."""

    workspace: Path
    side: Side


def first(bench: Bench) -> Iterator[Row]:
    """The first refresh of the census."""
    refreshed, bare = _first(bench)
    work = f"First refresh of a census of {_census(bench).head.size:,} figures, from a cold start"
    yield time_row(work, refreshed.side, bare)


def regions(bench: Bench) -> Iterator[Row]:
    """The census against one with a tenth of its municipalities."""
    whole, count = _first(bench)[0].side, len(_census(bench).places)
    tenth = make_census(max(1, count // 10))
    trial = partial(_first_refresh, bench, "census-tenth", tenth)
    [few] = alternate({f"{len(tenth.places):,} municipalities": trial}, bench.repeats)
    yield time_row(f"That refresh, of {count:,} municipalities", whole, few)


def revised(bench: Bench) -> Iterator[Row]:
    """One year of the census revised: in the whole file sent again, and in a file of its own."""
    original, first = _first(bench)[0]
    work = "The census sent again with one year revised, from a cold start"
    yield time_row(work, _revised(bench).side, first)

    def refresh() -> Sample:
        workspace, census = bench.steady_copy(original), _census(bench).revised()
        census.only(REVISED_YEAR).write((workspace / FILE).with_name("revised.csv"))
        return _refresh(bench, workspace, census, is_delivered=True)

    yield from _beside_first(bench, "That year alone in a new file, from a cold start", refresh)


def with_waste(bench: Bench) -> Iterator[Row]:
    """The census beside each municipality's population, whose waste decays in disposal sites."""
    census, settings = _census(bench), f'{SETTINGS}\n[methods]\nmunicipal_waste = "population"\n'

    def made(name: str, own: Census) -> Path:
        workspace = bench.workspace(name, settings=settings)
        own.write(workspace / FILE)
        own.write_people(workspace / "inbox/population/people.csv")
        return workspace

    def refresh() -> Sample:
        workspace, national = made("census-waste", census), made("national", census.national())
        sample = bench.refresh(workspace, served=False)
        run_refresh(Folder.open(national))
        require_same("The emissions", totals(workspace, BY_CATEGORY), totals(national, BY_CATEGORY))
        return sample

    work = "The census with each municipality's waste, from its population"
    yield from _beside_first(bench, work, refresh)


def with_factors(bench: Bench) -> Iterator[Row]:
    """The census with a factor for each municipality, so that none shares a look-up."""
    census = _census(bench)
    factors = 50 + np.arange(len(census.places)) % 400 / 10
    tonnes = census.head[:, :, list(HERDS).index("dairy_cattle")] @ factors / 1000
    lines = [
        f"enteric_factor,dairy_cattle,{factor},kg/head/yr,Made up,{place}"
        for place, factor in zip(census.places, factors, strict=True)
    ]

    def refresh() -> Sample:
        workspace = bench.workspace("census-factors", settings=SETTINGS)
        census.write(workspace / FILE)
        (workspace / "parameters").mkdir()
        text = "\n".join(["name,item,value,unit,source,region", *lines])
        (workspace / "parameters/factors.csv").write_text(text, "utf-8")
        sample = bench.refresh(workspace, served=False)
        expected = as_totals(zip(census.years, tonnes, strict=True))
        require_same("The dairy cows' methane", totals(workspace, OF_DAIRY_COWS), expected)
        return sample

    yield from _beside_first(bench, "The census with a factor for each municipality", refresh)


def _beside_first(bench: Bench, work: str, trial: Trial) -> Iterator[Row]:
    first = _first(bench)[0].side
    yield time_row(work, *alternate({work: trial}, bench.repeats), first)


def commands(bench: Bench) -> Iterator[Row]:
    """`explain`, `diff`, `report` and `uncertainty` on the revised census."""
    (original, refresh), workspace = _first(bench)[0], _revised(bench).workspace
    [(earlier,)] = published(original, "SELECT snapshot FROM snapshots")
    before, after = totals(original, EMISSIONS), totals(workspace, EMISSIONS)
    year, page = YEARS[-1], bench.folder / "report.html"
    total = after[str(year)]

    def showing(text: str, *words: object) -> Sample:
        sample, output = bench.run(STOCKTAKE, *words, "--year", year, "-w", workspace)
        if text not in (page.read_text("utf-8") if page in words else output):
            raise Spoiled(f"`stocktake {words[0]}` did not show the total of {year}, {text}.")
        return sample

    def diff() -> Sample:
        words = ("diff", earlier, "--totals", "--format", "csv", "-w", workspace)
        sample, output = bench.run(STOCKTAKE, *words)
        rows = list(csv.DictReader(output.splitlines()))
        for column, expected in (("before", before), ("after", after)):
            require_same("diff", as_totals((row["year"], row[column]) for row in rows), expected)
        return sample

    for name, trial in {
        "explain": partial(showing, number(total), "explain"),
        "diff": diff,
        "report": partial(showing, f"{total / 1000:,.1f}", "report", "-o", page),
        "uncertainty": partial(showing, f"{total:,.0f}", "uncertainty"),
    }.items():
        yield time_row(f"`{name}` on the census", *alternate({name: trial}, bench.repeats), refresh)


@cache
def _census(bench: Bench) -> Census:
    return make_census(bench.scaled(MUNICIPALITIES))


@cache
def _first(bench: Bench) -> tuple[Refreshed, Side]:
    """Return the first refresh, and bare DuckDB's runs."""
    bench.use_homes()
    census, workspace = _census(bench), bench.folder / "census"

    def bare() -> Sample:
        factors = json.dumps([(species, *each) for species in HERDS for each in FACTORS.items()])
        database = bench.empty_folder("bare-census") / "stored.duckdb"
        sample, rows = bench.script("bare_census", workspace / FILE, database, factors)
        tonnes = {key: head * sum(FACTORS.values()) for key, head in census.totals.items()}
        require_same("Bare DuckDB", as_totals(rows), tonnes)
        return sample

    refresh = partial(_first_refresh, bench, workspace.name, census)
    ours, theirs = alternate({"its first refresh": refresh, "bare DuckDB": bare}, bench.repeats)
    return Refreshed(workspace, ours), theirs


@cache
def _revised(bench: Bench) -> Refreshed:
    original, workspace = _first(bench)[0].workspace, bench.folder / "census-revised"

    def refresh() -> Sample:
        bench.steady_copy(original, workspace.name)
        return _refresh(bench, workspace, _census(bench).revised())

    return Refreshed(workspace, *alternate({"one year revised": refresh}, bench.repeats))


def _first_refresh(bench: Bench, name: str, census: Census) -> Sample:
    return _refresh(bench, bench.workspace(name, settings=SETTINGS), census)


def _refresh(bench: Bench, workspace: Path, census: Census, is_delivered: bool = False) -> Sample:
    say(f"  refreshing {workspace.name}")
    if not is_delivered:
        census.write(workspace / FILE)
    sample = bench.refresh(workspace, served=False)
    require_same("The herds", totals(workspace, HEAD), census.totals)
    require_same("The emissions", totals(workspace, BY_CATEGORY), _national(bench, census))
    places = published(workspace, "SELECT DISTINCT region FROM emissions")
    if {place for (place,) in places} != set(census.places):
        raise Spoiled("The emissions are not given for each municipality.")
    return sample


def _national(bench: Bench, census: Census) -> Totals:
    workspace = bench.workspace("census-national", settings=SETTINGS)
    census.national().write(workspace / FILE)
    run_refresh(Folder.open(workspace))
    return totals(workspace, BY_CATEGORY)
