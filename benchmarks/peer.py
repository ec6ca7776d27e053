"""Livestock and wastewater with Monte Carlo, against bonsai_ipcc in an environment of its own."""

import csv
import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from random import Random

from benchmarks import inventories
from benchmarks.bench import EMISSIONS, SIDES, STOCKTAKE, Bench, say, totals
from benchmarks.measuring import (
    Sample,
    Spoiled,
    Totals,
    alternate,
    as_totals,
    in_sequence,
    require_same,
)
from benchmarks.results import Row, speed_row

PEER = "bonsai_ipcc==0.5.3"
YEARS = inventories.last_years(35)
PEER_YEARS = range(2006, 2024)  # For any other year, bonsai_ipcc raises KeyError.
SAMPLED_YEARS = (2014, 2006, 2023)
DRAWS = 1000

SETTINGS = """\
country = "DE"
editions = { livestock = 2019, soils = 2019, wastewater = 2019 }
"""
SPECIES = [species for species in inventories.HERDS if species != "sheep"]  # The peer has none.
PEOPLE = {"activated_sludge": 3_000_000, "septic_tank": 400_000}
GIVEN = {"bod_per_person": 62, "protein_supply": 38}
# Stocktake takes bonsai_ipcc's defaults where its own differ, so that the results can be equal.
PARAMETERS = (
    ("volatile_solids_rate", "dairy_cattle", 8.4, "kg/t/day"),
    ("volatile_solids_rate", "pigs", 4.5, "kg/t/day"),
    ("volatile_solids_rate", "mules", 7.4, "kg/t/day"),
    ("nitrogen_rate", "dairy_cattle", 0.54, "kg N/t/day"),
    ("nitrogen_rate", "pigs", 0.65, "kg N/t/day"),
    ("animal_mass", "pigs", 76, "kg"),
    ("bod_per_person", "", GIVEN["bod_per_person"], "g/person/day"),
    ("protein_supply", "", 0.85 * GIVEN["protein_supply"], "kg/person/yr"),  # The share eaten.
    ("household_nitrogen_factor", "", 1.08, "ratio"),
    ("non_consumed_protein_factor", "", 1.09, "ratio"),
)
# Wastewater is compared as far as its loads. From there bonsai_ipcc leaves the Guidelines: it takes
# a plant's methane from the load that remains after treatment, counts 100,000 kg to the Gg, and
# leaves the effluent's N2O as nitrogen.
COMPARABLE = """
    SELECT year, item, CASE WHEN category LIKE '3.A%' THEN 'enteric_' ELSE 'manure_' END
           || lower(gas), 1000 * tonnes
    FROM emissions
    WHERE category SIMILAR TO '3.B.[1-4].*' AND item NOT IN ('other_cattle', 'buffalo')
       OR category LIKE '3.A%' AND item IN ('dairy_cattle', 'other_cattle', 'buffalo')
    UNION ALL
    SELECT year, item, replace(name, '_kg', ''), value FROM quantities
    WHERE category = '5.D.1' AND name IN ('bod_load_kg', 'nitrogen_load_kg')
"""

ByYear = dict[int, dict[str, int]]


def by_the_year(bench: Bench) -> Iterator[Row]:
    """Against bonsai_ipcc, whose time for one year is multiplied by the 18 that it supports."""
    name = "`bonsai_ipcc` on its 18 years, computed from one"
    yield _compare(bench, name, cycle([year] for year in SAMPLED_YEARS), bench.repeats)


def whole(bench: Bench) -> Iterator[Row]:
    """Against one run of bonsai_ipcc on all its 18 years. Only on request, since it is long."""
    yield _compare(bench, "`bonsai_ipcc` on its 18 years", cycle([PEER_YEARS]), repeats=1)


def multiplied(process: Sample, wall: float, cpu: float, times: float) -> Sample:
    """Return a process's cost if the part that took `wall` and `cpu` were done `times` over."""
    more = times - 1
    return Sample(process.wall + more * wall, process.cpu + more * cpu, process.peak_mb)


def _compare(bench: Bench, name: str, turns: Iterator[Sequence[int]], repeats: int) -> Row:
    python = _environment(bench.folder.parent / PEER.replace("==", "-"))
    random = Random(0)
    head = _counts(random, {species: 20 * inventories.HERDS[species] for species in SPECIES})
    people = _counts(random, PEOPLE)
    figures: Totals = {}

    def ours() -> Sample:
        workspace = _workspace(bench, head, people)
        samples = bench.refresh(workspace, served=True), _draw(bench, workspace)
        figures.update(totals(workspace, COMPARABLE))
        return in_sequence(samples)

    def theirs() -> Sample:
        years, activity = next(turns), bench.folder / "activity.json"
        chosen = {year: head[year] for year in years}
        activity.write_text(json.dumps({"head": chosen, "people": people, "given": GIVEN}))
        # Which of its defaults it picks depends on the order of a set.
        sample, output = bench.run(python, "-P", SIDES / "bonsai.py", activity, PYTHONHASHSEED="0")
        answer = json.loads(output)
        expected = {key: value for key, value in figures.items() if int(key[:4]) in years}
        require_same("bonsai_ipcc", as_totals(answer["rows"]), expected)
        return multiplied(sample, answer["wall"], answer["cpu"], len(PEER_YEARS) / len(years))

    stocktake, peer = alternate({"refresh and uncertainty": ours, name: theirs}, repeats)
    work = f"Livestock and wastewater, {len(YEARS)} years, with {DRAWS:,} Monte Carlo draws \\*"
    return speed_row(work, stocktake, peer)


def _counts(random: Random, usual: dict[str, int]) -> ByYear:
    return {
        year: {item: round(count * random.uniform(0.95, 1.05)) for item, count in usual.items()}
        for year in YEARS
    }


def _workspace(bench: Bench, head: ByYear, people: ByYear) -> Path:
    workspace = bench.workspace("herds", settings=SETTINGS)
    inventories.write_csv(
        workspace / "inbox/livestock/census.csv",
        ("period", "species", "animal_class", "head"),
        (
            (year, species, "market" if species == "pigs" else "", count)
            for year in YEARS
            for species, count in head[year].items()
        ),
    )
    inventories.write_csv(
        workspace / "inbox/wastewater/people.csv",
        ("period", "plant", "treatment", "population"),
        ((year, name, name, count) for year in YEARS for name, count in people[year].items()),
    )
    inventories.write_csv(
        workspace / "parameters/peer.csv",
        ("name", "item", "value", "unit", "low", "high", "source"),
        ((*row, 0.8 * row[2], 1.2 * row[2], f"{PEER}; made-up range") for row in PARAMETERS),
    )
    return workspace


def _draw(bench: Bench, workspace: Path) -> Sample:
    options = ("--totals", "--draws", DRAWS, "--format", "csv")
    sample, output = bench.run(STOCKTAKE, "uncertainty", *options, "-w", workspace)
    rows = list(csv.DictReader(output.splitlines()))
    estimates = as_totals((row["year"], row["co2e_tonnes"]) for row in rows)
    require_same("The totals of `uncertainty`", estimates, totals(workspace, EMISSIONS))
    for row in rows:
        if not float(row["low"] or "nan") < float(row["co2e_tonnes"]) < float(row["high"] or "nan"):
            raise Spoiled(f"The draws give {row['year']} no range around its estimate.")
    return sample


def _environment(folder: Path) -> Path:
    """Install the peer in an environment of its own, once per folder, and return its Python."""
    python, done = folder / "bin" / "python", folder / "installed"
    if not done.exists():
        say(f"  installing {PEER}")
        for step in (
            ("venv", "--allow-existing", "--python", sys.executable, folder),
            ("pip", "install", "--compile-bytecode", "--python", python, PEER),
        ):
            if subprocess.run([sys.executable, "-m", "uv", "--quiet", *step]).returncode:
                raise Spoiled(f"{PEER} could not be installed in {folder}.")
        done.touch()
    return python
