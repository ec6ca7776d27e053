"""The activity behind a figure, in a number of rows that doesn't grow with the regions."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from stocktake.analysis.recall import Inputs
from stocktake.contracts.coded import Coded
from stocktake.methods.engine.declaration import Positions
from stocktake.methods.engine.pooling import pools
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.columnar import activity_frame, joined, read_table
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row


def largest_apart(
    inputs: Inputs, emissions: pd.DataFrame, most: float, is_asked: Callable[[str], bool]
) -> tuple[pd.DataFrame, Positions]:
    """Pool the regions, except the `most` largest of each item in some stored emissions.

    Return the activity, and how many regions each row stands for. The regions that were asked for
    are never pooled with others.
    """
    pooled = pools(inputs.activity, inputs.parameters, inputs.settings)
    if pooled.sizes.max(initial=0) <= most:
        return pooled.original, np.ones(len(pooled.original), np.intp)
    ranked = emissions.iloc[np.argsort(-emissions["co2e_tonnes"].abs().to_numpy(), kind="stable")]
    largest = set(ranked.groupby(["category", "gas", "item"]).head(int(most))["region"])
    rows = pooled.members
    regions = Coded.of_series(pooled.original["region"])[rows]
    pool = 2 * pooled.pooled_at[rows] + regions.where(is_asked)
    pool = np.where(regions.where(largest.__contains__), -1 - rows, pool)
    _, first, pool, sizes = np.unique(pool, True, True, True)
    order = np.argsort(rows[first])
    activity = pooled.original.take(rows[first][order]).reset_index(drop=True)
    return activity.assign(value=np.bincount(pool, pooled.values)[order]), sizes[order]


def in_every_year(folder: Folder, snapshot: Snapshot, regions: Collection[str]) -> list[Row]:
    """Return some regions' activity in every year."""
    wanted, parts = pa.array(sorted(regions), pa.string()), []
    for name in snapshot.calculated.activity if regions else ():
        part = read_table(folder, "activity", name)
        has_regions = "region" in part.column_names
        parts.append(part.filter(pc.is_in(part["region"], wanted)) if has_regions else part)
    return rows_of(activity_frame(joined("activity", parts))) if parts else []
