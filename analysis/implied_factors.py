"""The CRT's background data: activity and implied factor by category, item and gas."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from statistics import fmean
from typing import NamedTuple

import numpy as np

from stocktake.analysis.national import Key, national_figures
from stocktake.analysis.wording import joined
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.methods.engine.declaration import Array, Emission, Mask
from stocktake.methods.engine.evaluation import KEYS, Evaluation
from stocktake.methods.sectors.agriculture.livestock import herds
from stocktake.warehouse.snapshots.parts import Row

CELL = ["year", "category", "item", "gas"]


class Activity(NamedTuple):
    title: str
    unit: str
    categories: tuple[str, ...]
    gas: str = ""  # If it is the activity for only one gas.


_ANIMALS = ("3.A", "3.B.1", "3.B.2", "3.B.3", "3.B.4")
# Keyed by the name of a method's step or input. Each row uses the first one that has a value.
ACTIVITIES = {
    "energy_tj": Activity("Fuel burned", "TJ", ("1.A", "1.D.1", "1.D.2")),
    "population": Activity("Animals", "head", _ANIMALS),
    "stage_head": Activity("Animals", "head", _ANIMALS),
    "lsu": Activity("Large stock units", "LSU", _ANIMALS),
    "nitrogen_kg": Activity("Nitrogen applied", "kg N", ("3.D.1.a",)),
    "applied_n": Activity("Nitrogen applied", "kg N", ("3.D.1.b",)),
    "grazing_n": Activity("Nitrogen on pasture", "kg N", ("3.D.1.c",)),
    "volatilised_n": Activity("Nitrogen volatilised", "kg N", ("3.D.2.a",)),
    "leached_n": Activity("Nitrogen leached", "kg N", ("3.D.2.b",)),
    "burned_tonnes": Activity("Dry matter burned", "t", ("3.E", "3.F")),
    "area_ha": Activity("Area", "ha", ("4",)),
    "bod_load_kg": Activity("Organic load", "kg BOD", ("5.D",), "CH4"),
    "cod_load_kg": Activity("Organic load", "kg COD", ("5.D",), "CH4"),
    "nitrogen_load_kg": Activity("Nitrogen load", "kg N", ("5.D",), "N2O"),
}


def implied_factors(emissions: Iterable[Row], evaluations: Iterable[Evaluation]) -> list[Row]:
    """Return a row per year, category, item and gas, summed over regions."""
    cells: dict[Key, list[Row]] = defaultdict(list)
    for row in emissions:
        cells[row["year"], row["category"], row["item"], row["gas"]].append(row)
    activities = _activities(evaluations)
    rows = [_summed(each) | activities.get(cell, {}) for cell, each in cells.items()]
    for row in rows:
        # If the method has changed since the snapshot, its activity no longer fits the figure.
        if not math.isclose(row.pop("tonnes_today", math.nan), row["tonnes"] or 0, rel_tol=1e-9):
            row |= dict.fromkeys(("activity", "activity_value", "activity_unit"))
        elif row["activity_value"] and row["tonnes"] is not None:
            row["implied_factor"] = 1000 * row["tonnes"] / row["activity_value"]
            row["implied_factor_unit"] = f"kg/{row['activity_unit']}"
    order = {code: at for at, code in enumerate(CATEGORIES)}
    return sorted(rows, key=lambda row: (-row["year"], order[row["category"]], row["item"]))


def _summed(rows: list[Row]) -> Row:
    figures = [row for row in rows if row["tonnes"] is not None]
    derived = ("activity", "activity_value", "activity_unit", "implied_factor")
    return {
        **{name: rows[0][name] for name in CELL},
        **dict.fromkeys((*derived, "implied_factor_unit")),
        **{
            name: math.fsum(row[name] for row in figures) if figures else None
            for name in ("tonnes", "co2e_tonnes")
        },
        "notation": None if figures else joined(row["notation"] for row in rows),
        "coverage": fmean([r["coverage"] for r in rows], [r.get("figures", 1) for r in rows]),
        "filled": joined(row["filled"] for row in rows),
        "method": joined(row["method"] for row in rows),
        "memo": rows[0]["memo"],
    }


def _activities(evaluations: Iterable[Evaluation]) -> dict[Key, Row]:
    """Return the activity behind each figure, if all its parts have the same kind of activity."""
    sums: dict[Key, dict[tuple[str, str], list[float]]] = defaultdict(dict)
    for evaluation in evaluations:
        for emission in evaluation.method.emissions if len(evaluation.rows) else ():
            for key, kind, amount, tonnes in _parts(evaluation, emission):
                both = sums[key].setdefault(kind, [0.0, 0.0])
                both[:] = both[0] + amount, both[1] + tonnes
    return {
        key: {"activity": title, "activity_unit": unit, "activity_value": amount}
        | {"tonnes_today": tonnes}
        for key, kinds in sums.items()
        for (title, unit), (amount, tonnes) in kinds.items()
        if title and len(kinds) == 1
    }


def _parts(
    evaluation: Evaluation, emission: Emission
) -> Iterator[tuple[Key, tuple[str, str], float, float]]:
    """Yield an emission's figures with each kind of activity, its amount and its tonnes of gas.

    The rows that have no activity come last, with a blank kind.
    """
    tonnes = evaluation.tonnes(emission)
    figure, keys = national_figures(evaluation, emission)

    def summed(
        rows: Mask, kind: tuple[str, str], amounts: Array
    ) -> Iterator[tuple[Key, tuple[str, str], float, float]]:
        sums = [np.bincount(figure[rows], each).tolist() for each in (amounts, tonnes[rows])]
        for at in np.unique(figure[rows]).tolist():
            yield keys[at], kind, sums[0][at], sums[1][at]

    waiting = ~np.isnan(tonnes)
    for name, activity in ACTIVITIES.items():
        values = evaluation.estimate.values.get(name)
        if values is None or activity.gas not in ("", emission.gas):
            continue
        is_its = np.array([_is_within(key[1], activity.categories) for key in keys])
        own = waiting & ~np.isnan(values) & is_its[figure]
        waiting = waiting & ~own
        # Rows that split a herd by season or manure system each have all of it. Count it once.
        herd = evaluation.coded.groups([*KEYS, *_labels(evaluation, name)])[0][own]
        first = np.unique(herd, return_index=True)[1]
        amounts = np.zeros(len(herd))
        amounts[first] = values[own][first]
        yield from summed(own, (activity.title, activity.unit), amounts)
    yield from summed(waiting, ("", ""), np.zeros(waiting.sum()))


@cache
def _is_within(code: str, categories: tuple[str, ...]) -> bool:
    """Fuel that is not burned has no category."""
    return code in CATEGORIES and not set(lineage(code)).isdisjoint(categories)


def _labels(evaluation: Evaluation, name: str) -> list[str]:
    """Return the labels that distinguish one amount of an activity from another."""
    method = evaluation.method
    without = {label for step in method.steps if step.name == name for label in step.without}
    labels = herds.LABELS if name == "population" else method.labels
    return [label for label in labels if label in method.labels and label not in without]
