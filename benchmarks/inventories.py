"""Made-up plant reports and livestock censuses. The same arguments give the same bytes."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from random import Random

from benchmarks.measuring import Totals

LAST_YEAR = 2023
REPORTS_PER_PLANT = 10
TREATMENTS = ("activated sludge", "trickling filter", "facultative lagoon", "anaerobic reactor")
HERDS = {
    "dairy_cattle": 40_000,
    "other_cattle": 90_000,
    "buffalo": 2_000,
    "sheep": 60_000,
    "goats": 30_000,
    "horses": 5_000,
    "mules": 1_000,
    "pigs": 120_000,
}
# The queries whose answers the writers return.
VOLUMES = "SELECT year, plant, sum(volume_m3) FROM wastewater GROUP BY ALL"
HEAD = "SELECT year, species, sum(head) FROM livestock GROUP BY ALL"


def last_years(count: int) -> range:
    return range(LAST_YEAR + 1 - count, LAST_YEAR + 1)


def write_reports(
    inbox: Path, reports: int, *, apart: bool, years: int = REPORTS_PER_PLANT
) -> Totals:
    """Write reports of one plant's twelve months, a file each or all in one. Return the volumes."""
    random = Random(0)
    files: defaultdict[str, list[Sequence[object]]] = defaultdict(list)
    volumes: Counter[str] = Counter()
    for report, month in product(range(reports), range(1, 13)):
        number, year = report // years, last_years(years)[report % years]
        plant, treatment = f"Plant {number}", TREATMENTS[number % len(TREATMENTS)]
        volume = round((20_000 + 9_000 * (number % 17)) * random.uniform(0.9, 1.1))
        samples = random.randint(240, 300), random.randint(40, 50)
        row = (f"{year}-{month:02}", plant, treatment, volume, *samples)
        files[f"plant-{number}-{year}" if apart else "plants"].append(row)
        volumes[f"{year} {plant}"] += volume
    header = ("period", "plant", "treatment", "volume_m3", "bod_mg_l", "nitrogen_mg_l")
    for name, rows in files.items():
        write_csv(inbox / "wastewater" / f"{name}.csv", header, rows)
    return dict(volumes)


def write_census(inbox: Path, years: int, regions: int) -> Totals:
    """Write a yearly count of each species in each region. Return the national counts."""
    random = Random(0)
    rows = []
    counts: Counter[str] = Counter()
    for year, region, species in product(last_years(years), range(regions), HERDS):
        head = round(HERDS[species] * random.uniform(0.95, 1.05))
        rows.append((year, species, f"District {region}", head))
        counts[f"{year} {species}"] += head
    write_csv(inbox / "livestock" / "census.csv", ("period", "species", "region", "head"), rows)
    return dict(counts)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
