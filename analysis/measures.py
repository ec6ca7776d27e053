"""What sectors declare of their activity data and other background figures, and their amounts.

A sector's `tables/crt_measures.csv` names steps or inputs of its methods. The columns are
described in docs/adding-a-sector.md.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from stocktake.analysis.national import Key, national_figures
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import read_table
from stocktake.methods.categories import BIOMASS_CO2, CATEGORIES, lineage
from stocktake.methods.engine.declaration import Array, Emission, Mask, Positions
from stocktake.methods.engine.evaluation import KEYS, Evaluation
from stocktake.methods.sectors.agriculture.livestock import herds

ACTIVITY, RECOVERY, PART, OTHER = ROLES = "activity", "recovery", "part", "other"
EACH_GAS = "each"  # For an amount of the emitted gas itself, such as its part of a blend's stock.


class Measure(NamedTuple):
    role: str
    categories: tuple[str, ...]
    quantity: str  # "a*b" is a product, and "a|b" is the first that a row has.
    gas: str  # If it goes with the figure of only one gas, or `EACH_GAS`.
    title: str
    unit: str
    crt_name: str

    def goes_with(self, gas: str) -> bool:
        return self.gas in ("", EACH_GAS, gas)


class Details(NamedTuple):
    """What is known of a figure besides its activity."""

    tonnes: float  # By today's method, which may have changed since the snapshot.
    amounts: dict[Measure, float]
    origins: dict[str, float]  # For biomass CO2: its tonnes by the category that released it.


@cache
def measures() -> list[Measure]:
    found = []
    for row in read_table("crt_measures"):
        codes = tuple(row["category"].split("|"))
        if row["role"] not in ROLES or not set(codes) <= CATEGORIES.keys():
            raise StocktakeError(
                f"crt_measures.csv, the row of {row['quantity']}: its role must be one of "
                f"{', '.join(ROLES)}, and its category a CRT code."
            )
        found.append(Measure(row["role"], codes, *(row[name] for name in Measure._fields[2:])))
    return found


class Emitted:
    """One emission of a method: its rows' tonnes, and the national figure that each row is in."""

    def __init__(self, evaluation: Evaluation, emission: Emission) -> None:
        self.evaluation, self.gas = evaluation, emission.gas
        self.tonnes = evaluation.tonnes(emission)
        self.known: Mask = ~np.isnan(self.tonnes)
        self.figure: Positions
        self.figure, self.keys = national_figures(evaluation, emission)

    def summed(self, rows: Mask, values: Array) -> Iterator[tuple[Key, float]]:
        sums = np.bincount(self.figure[rows], values[rows]).tolist()
        return ((self.keys[at], sums[at]) for at in np.unique(self.figure[rows]).tolist())

    def amounts(self, measure: Measure, among: Mask) -> tuple[Mask, Array]:
        """Return which of some rows have a measure, and the amount that each adds."""
        values = np.full(len(among), np.nan)
        is_its = [_is_within(key[1], measure.categories) for key in self.keys]
        if not measure.goes_with(self.gas) or not any(is_its):
            return np.zeros_like(among), values
        known = self.evaluation.estimate.values
        for product in measure.quantity.split("|"):
            factors = [known.get(name, np.nan) for name in product.split("*")]
            values = np.where(np.isnan(values), math.prod(factors), values)
        own = among & ~np.isnan(values) & np.array(is_its)[self.figure]
        if measure.role in (ACTIVITY, OTHER) and own.any():
            values[own] *= self._shares(measure.quantity, own)
        return own, values

    def _shares(self, name: str, rows: Mask) -> Array:
        """Rows that split a herd by season or manure system each have all of it. Count it once."""
        method = self.evaluation.method
        without = {label for step in method.steps if step.name == name for label in step.without}
        labels = set(herds.LABELS if name == "population" else method.labels) & set(method.labels)
        group = self.evaluation.coded.groups(sorted({*KEYS, *labels} - without))[0][rows]
        weights = np.zeros(len(group))
        weights[np.unique(group, return_index=True)[1]] = 1
        return weights


def emitted(evaluations: Iterable[Evaluation]) -> Iterator[Emitted]:
    for evaluation in evaluations:
        for emission in evaluation.method.emissions if len(evaluation.rows) else ():
            if evaluation.has(emission).any():
                yield Emitted(evaluation, emission)


def details(evaluations: Iterable[Evaluation]) -> dict[Key, Details]:
    """Return the recovery, parts and other background data of the figures that have any."""
    tonnes: dict[Key, float] = defaultdict(float)
    amounts: dict[Key, dict[Measure, float]] = defaultdict(lambda: defaultdict(float))
    origins: dict[Key, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for each in emitted(evaluations):
        for key, amount in each.summed(each.known, each.tonnes):
            tonnes[key] += amount
        for measure in measures():
            if measure.role != ACTIVITY:
                for key, amount in each.summed(*each.amounts(measure, each.known)):
                    amounts[key][measure] += amount
        is_biomass = np.array([key[1] == BIOMASS_CO2 for key in each.keys])[each.figure]
        codes = each.evaluation.coded["category"]
        for at, code in enumerate(codes.texts if is_biomass.any() else ()):
            rows = each.known & is_biomass & (codes.codes == at)
            for key, amount in each.summed(rows, each.tonnes):
                origins[key][code if code in CATEGORIES else BIOMASS_CO2] += amount
    return {
        key: Details(tonnes[key], dict(amounts.get(key, {})), dict(origins.get(key, {})))
        for key in (*amounts, *origins)
    }


@cache
def _is_within(code: str, categories: tuple[str, ...]) -> bool:
    """Fuel that is not burned has no category."""
    return code in CATEGORIES and not set(lineage(code)).isdisjoint(categories)
