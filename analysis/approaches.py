"""The rows of the views `reference_approach` and `approach_comparison`, for any snapshot."""

from collections.abc import Iterable

import pandas as pd

from stocktake.analysis.national import Batches
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.inventory import evaluate
from stocktake.warehouse.snapshots.parts import Row

FEED = "energy_balance"
_RENAMED = {
    "reference_co2_tonnes": "co2_tonnes",
    "reference_biomass_co2_tonnes": "biomass_co2_tonnes",
}


def approaches(batches: Batches) -> tuple[list[Row], list[Row]]:
    """Return the rows of both. A snapshot stores neither, so they are calculated again."""
    supply, compared = [], []
    for years in batches.years:
        inputs = batches.evaluated(years)[0]
        if inputs.activity["feed"].eq(FEED).any():
            given = inputs.activity, inputs.parameters, inputs.settings
            found = evaluate(*given, stock_years=inputs.stock_years)
            supply += [
                r for r in _by_item(found, "reference_approach", "product") if r["year"] in years
            ]
            compared += [
                r
                for r in _by_item(found, "reference_comparison", "fuel_type")
                if r["year"] in years
            ]
    return [{_RENAMED.get(name, name): n for name, n in row.items()} for row in supply], compared


def _by_item(evaluations: Iterable[Evaluation], method: str, item: str) -> list[Row]:
    """Return a method's reported steps, each of which has one value for a year and an item."""
    found: list[Row] = []
    for each in evaluations:
        if each.method.name == method and len(each.rows):
            names = {step.name for step in each.method.steps if step.reported}
            table = pd.DataFrame({name: each.estimate.values[name] for name in sorted(names)})
            labels = {"year": "year", "fuel_type": "fuel_type", item: "item"}
            keys = {name: each.rows[column].tolist() for name, column in labels.items()}
            table = table.assign(**keys).groupby(list(keys), as_index=False).first()
            for row in table.to_dict("records"):
                found.append({str(n): None if pd.isna(v) else v for n, v in row.items()})
    return found
