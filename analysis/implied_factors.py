"""The CRT's background data: activity and implied factor by category, item and gas."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

from stocktake.analysis.wording import joined
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.methods.engine.declaration import Emission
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
    cells: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    for row in emissions:
        cells[tuple(row[name] for name in CELL)].append(row)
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
        "coverage": fmean(row["coverage"] for row in rows),
        "filled": joined(row["filled"] for row in rows),
        "method": joined(row["method"] for row in rows),
        "memo": rows[0]["memo"],
    }


def _activities(evaluations: Iterable[Evaluation]) -> dict[tuple[object, ...], Row]:
    """Return the activity behind each figure, if all its parts have the same kind of activity."""
    parts = [
        part
        for evaluation in evaluations
        if len(evaluation.rows)
        for emission in evaluation.method.emissions
        for part in _parts(evaluation, emission)
    ]
    if not parts:
        return {}
    sums = pd.concat(parts).groupby([*CELL, "activity", "activity_unit"], as_index=False).sum()
    alike = sums[~sums.duplicated(CELL, keep=False) & (sums["activity"] != "")]
    rows = [{str(name): value for name, value in row.items()} for row in alike.to_dict("records")]
    return {tuple(row.pop(name) for name in CELL): row for row in rows}


def _parts(evaluation: Evaluation, emission: Emission) -> Iterator[pd.DataFrame]:
    """Yield an emission's rows with the activity of each, and last the rows that have none."""
    tonnes, categories = evaluation.tonnes(emission), evaluation.categories(emission.category)
    rows = evaluation.rows[["year", "item"]].assign(
        category=categories, gas=emission.gas, tonnes_today=tonnes
    )
    waiting = ~np.isnan(tonnes)
    filed = categories[waiting].unique()  # Fuel that is not burned has no category.
    for name, activity in ACTIVITIES.items():
        values = evaluation.estimate.values.get(name)
        if values is None or activity.gas not in ("", emission.gas):
            continue
        codes = [code for code in filed if set(lineage(code)) & set(activity.categories)]
        own = waiting & ~np.isnan(values) & categories.isin(codes).to_numpy()
        waiting = waiting & ~own
        # Rows that split a herd by season or manure system each have all of it. Count it once.
        group = pd.Series(evaluation.coded.groups([*KEYS, *_labels(evaluation, name)])[0][own])
        amounts = np.where(group.duplicated(), 0, values[own])
        yield rows[own].assign(
            activity=activity.title, activity_unit=activity.unit, activity_value=amounts
        )
    yield rows[waiting].assign(activity="", activity_unit="", activity_value=0.0)


def _labels(evaluation: Evaluation, name: str) -> list[str]:
    """Return the labels that distinguish one amount of an activity from another."""
    method = evaluation.method
    without = {label for step in method.steps if step.name == name for label in step.without}
    labels = herds.LABELS if name == "population" else method.labels
    return [label for label in labels if label in method.labels and label not in without]
