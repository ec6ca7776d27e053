"""A made-up municipal census of livestock. The same arguments give the same bytes.

`python -m benchmarks.census FOLDER [MUNICIPALITIES]` writes a workspace with it in the inbox.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from benchmarks.measuring import Totals

MUNICIPALITIES = 5570
YEARS = range(1994, 2024)
REVISED_YEAR = 2020
SETTINGS = """\
# The census is made up. Only its size is Brazil's.
country = "BR"

[traits]
ipcc_region = "latin_america"
development = "developing"
productivity = "low"
temperature = 24
climate_zone = "tropical_moist"
"""
# A municipality's median herd, and the spread between municipalities on a logarithmic scale.
HERDS = {
    "dairy_cattle": (1500, 1.2),
    "other_cattle": (11_000, 1.4),
    "buffalo": (15, 2.0),
    "sheep": (600, 1.7),
    "goats": (130, 2.1),
    "horses": (500, 1.1),
    "donkeys": (30, 1.6),
    "mules": (90, 1.3),
    "pigs": (1700, 1.6),
    "chickens": (30_000, 1.9),
}
SAINTS = ("", "São ", "Nova ", "Alto ", "Porto ", "Vila ")
STARTS = ("Ara", "Ita", "Gua", "Pira", "Jabo", "Cam", "Tau", "Ibi", "Mara", "Uru", "Bota", "Sapu")
MIDDLES = ("ra", "po", "ti", "cu", "ma", "ba", "ju", "ne", "qui", "ca")
ENDS = ("tã", "çu", "ri", "ba", "nga", "ópolis", "ém", "í")
STATES = ("MG", "SP", "RS", "BA", "PR", "SC", "GO", "PI", "PB", "MA", "PE", "CE", "RN", "PA", "MT")


@dataclass(frozen=True)
class Census:
    """`head` is indexed by year, municipality and species."""

    years: range
    places: list[str]
    head: NDArray[np.int64]

    @property
    def totals(self) -> Totals:
        """Return the national counts, with keys like "2020 sheep"."""
        return {
            f"{year} {species}": float(count)
            for year, counts in zip(self.years, self.head.sum(axis=1), strict=True)
            for species, count in zip(HERDS, counts, strict=True)
        }

    def national(self) -> "Census":
        return replace(self, places=self.places[:1], head=self.head.sum(axis=1, keepdims=True))

    def only(self, year: int) -> "Census":
        head = self.head[[self.years.index(year)]]
        return replace(self, years=range(year, year + 1), head=head)

    def revised(self, year: int = REVISED_YEAR) -> "Census":
        """Return the census with each of that year's counts changed by a few per cent."""
        head, index = self.head.copy(), self.years.index(year)
        change = np.random.default_rng(year).normal(1.01, 0.02, head[index].shape)
        head[index] = np.rint(head[index] * change)
        return replace(self, head=head)

    def table(self) -> pa.Table:
        year, place, species = (index.ravel() for index in np.indices(self.head.shape))
        return pa.table(
            {
                "period": year + self.years.start,
                "region": pa.array(self.places).take(place),
                "species": pa.array(list(HERDS)).take(species),
                "head": self.head.ravel(),
            }
        )

    def write(self, path: Path) -> None:
        _write(self.table(), path)

    def write_people(self, path: Path) -> None:
        """Write an urban population that is as many as the cattle."""
        year, place = (index.ravel() for index in np.indices(self.head.shape[:2]))
        columns = {
            "period": year + self.years.start,
            "region": pa.array(self.places).take(place),
            "residence": pa.repeat("urban", len(year)),
            "people": self.head[:, :, :2].sum(axis=2).ravel(),
        }
        _write(pa.table(columns), path)


def _write(table: pa.Table, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(f"{','.join(table.column_names)}\n".encode())
        pyarrow.csv.write_csv(table, file, options)


def make_census(municipalities: int = MUNICIPALITIES, seed: int = 0) -> Census:
    """Return herds of very unequal size that drift, and are noisier the smaller they are.

    As in a real survey, about one count in a hundred starts a new level, some are estimates that
    repeat the last year's, and the rare species are often 0.
    """
    random = np.random.default_rng(seed)
    shape = (len(YEARS), municipalities, len(HERDS))
    median, spread = np.array(list(HERDS.values())).T
    shared, own = random.normal(size=(municipalities, 1)), random.normal(size=shape[1:])
    size = median * np.exp(spread * (0.6 * shared + 0.8 * own))
    national = random.normal(0.004, 0.015, (len(YEARS), 1, len(HERDS)))
    local = random.standard_t(4, shape) * (0.025 + 0.25 / np.log(10 + size))
    new_level = (random.random(shape) < 0.01) * random.normal(0, 0.5, shape)
    drift = np.cumsum(national + local + new_level, axis=0)
    head = random.poisson(size * np.exp(drift - drift[len(YEARS) // 2]))
    for year in range(1, len(YEARS)):
        is_repeated = random.random(shape[1:]) < 0.03
        head[year, is_repeated] = head[year - 1, is_repeated]
    return Census(YEARS, _places(random, municipalities), head)


def _places(random: np.random.Generator, count: int) -> list[str]:
    parts = (SAINTS, STARTS, MIDDLES, ENDS, STATES)
    sizes = [len(part) for part in parts]
    chosen = np.unravel_index(random.choice(np.prod(sizes), count, replace=False), sizes)
    return [
        "{}{}{}{} ({})".format(*(part[n] for part, n in zip(parts, choice, strict=True)))
        for choice in zip(*chosen, strict=True)
    ]


def main(folder: str, municipalities: str = str(MUNICIPALITIES)) -> None:
    make_census(int(municipalities)).write(Path(folder, "inbox/livestock/census.csv"))
    Path(folder, "inventory.toml").write_text(SETTINGS)


if __name__ == "__main__":
    main(*sys.argv[1:])
