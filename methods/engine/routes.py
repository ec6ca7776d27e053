"""Chooses each row's route, where several parameters can lead to the same quantity."""

import numpy as np
import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Mask
from stocktake.methods.engine.matching import CodedFrame


def routes(context: Context, rows: pd.DataFrame, **parameters: str) -> dict[str, Mask]:
    """Return, for each route, the rows that take it, given the parameter that marks it.

    A country's own parameter beats a default. Next, one that names the item beats one that doesn't.
    If still tied, the first route wins. A row with none of the parameters takes the last route,
    whose parameter is then reported as missing.
    """
    table = context.parameters
    rank = np.append(1 + 2 * (table["origin"] == "country") + (table["item"] != ""), 0)
    coded = CodedFrame(rows)
    matches = [context.match(coded, name) for name in parameters.values()]
    ranks = np.array([rank[match.best] for match in matches])
    taken = np.where(ranks.any(axis=0), ranks.argmax(axis=0), len(matches) - 1)
    for route, match in enumerate(matches):
        context.use(match, taken == route)
    return {name: taken == route for route, name in enumerate(parameters)}
