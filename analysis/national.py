"""The national figure that each row of a method adds to."""

from stocktake.methods.engine.declaration import Emission, Positions
from stocktake.methods.engine.evaluation import Evaluation

Key = tuple[int, str, str, str]  # Year, category, item and gas.


def national_figures(evaluation: Evaluation, emission: Emission) -> tuple[Positions, list[Key]]:
    """Return each row's position among the figures of an emission, and those figures' keys."""
    rows, category = evaluation.coded, emission.category
    figure, first = rows.groups(["year", category, "item"])
    codes = rows[category][first].tolist() if category in rows.rows else [category] * len(first)
    labels = zip(rows["year"][first].tolist(), codes, rows["item"][first].tolist(), strict=True)
    return figure, [(int(year), code, item, emission.gas) for year, code, item in labels]
