"""Why a category's emissions are 0."""

from collections.abc import Iterable

import numpy as np

from stocktake.methods.categories import lineage
from stocktake.methods.engine.evaluation import Evaluation


def why_zero(evaluations: Iterable[Evaluation], category: str) -> str:
    """Name the factors of 0 behind a category's figures of 0, with their sources; "" if none."""
    found: dict[str, None] = {}
    for each in evaluations:
        table = each.parameters
        for emission in each.method.emissions:
            is_zero = each.tonnes(emission) == 0
            codes = each.categories(emission.category)
            own = [code for code in codes[is_zero].unique() if category in lineage(code)]
            is_zero &= codes.isin(own).to_numpy()
            for at in each.parameters_behind(emission):
                rows = table.iloc[np.unique(at[is_zero & (at >= 0)])]
                for row in rows[rows["value"] == 0].itertuples():
                    found[f"{row.name} is 0 in {row.source}"] = None
    return "; ".join(found)
