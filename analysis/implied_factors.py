"""The CRT's background data: activity and implied factor by category, item and gas."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean

from stocktake.analysis.measures import ACTIVITY, Emitted, emitted, measures
from stocktake.analysis.national import Key
from stocktake.analysis.wording import joined
from stocktake.methods.categories import CATEGORIES
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.warehouse.snapshots.parts import Row

CELL = ["year", "category", "item", "gas"]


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
    for each in emitted(evaluations):
        for key, kind, amount, tonnes in _parts(each):
            both = sums[key].setdefault(kind, [0.0, 0.0])
            both[:] = both[0] + amount, both[1] + tonnes
    return {
        key: {"activity": title, "activity_unit": unit, "activity_value": amount}
        | {"tonnes_today": tonnes}
        for key, kinds in sums.items()
        for (title, unit), (amount, tonnes) in kinds.items()
        if title and len(kinds) == 1
    }


def _parts(each: Emitted) -> Iterator[tuple[Key, tuple[str, str], float, float]]:
    """Yield an emission's figures with each kind of activity, its amount and its tonnes of gas.

    A row takes the first activity that it has. Those with none come last, with a blank kind.
    """
    waiting = each.known
    for measure in measures():
        if measure.role == ACTIVITY:
            own, amounts = each.amounts(measure, waiting)
            waiting = waiting & ~own
            tonnes = dict(each.summed(own, each.tonnes))
            for key, amount in each.summed(own, amounts):
                yield key, (measure.title, measure.unit), amount, tonnes[key]
    for key, rest in each.summed(waiting, each.tonnes):
        yield key, ("", ""), 0.0, rest
