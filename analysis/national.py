"""A snapshot with its regions added up, so that an analysis costs no more for a census."""

from collections.abc import Sequence

import pandas as pd

from stocktake.analysis.recall import emissions_of, inputs_of
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.declaration import Emission, Positions
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import Connection
from stocktake.warehouse.snapshots.calculation import activity_of
from stocktake.warehouse.snapshots.manifests import Snapshot

Key = tuple[int, str, str, str]  # Year, category, item and gas.


def national_figures(evaluation: Evaluation, emission: Emission) -> tuple[Positions, list[Key]]:
    """Return each row's position among the figures of an emission, and those figures' keys."""
    rows, category = evaluation.coded, emission.category
    figure, first = rows.groups(["year", category, "item"])
    codes = rows[category][first].tolist() if category in rows.rows else [category] * len(first)
    labels = zip(rows["year"][first].tolist(), codes, rows["item"][first].tolist(), strict=True)
    return figure, [(int(year), code, item, emission.gas) for year, code, item in labels]


def parameters_of(folder: Folder, snapshot: Snapshot) -> pd.DataFrame:
    return parameter_table.typed(pd.DataFrame(snapshot.rows(folder, "parameters")))


def stored_emissions(folder: Folder, snapshot: Snapshot) -> pd.DataFrame:
    return emissions_of(folder, snapshot)


class Pooler:
    def __init__(self, folder: Folder, bases: Sequence[tuple[pd.DataFrame, PinnedSettings]]):
        self._folder = folder
        self._stored: dict[str, pd.DataFrame] = {}

    def stored(self, snapshot: Snapshot) -> pd.DataFrame:
        if snapshot.snapshot not in self._stored:
            self._stored[snapshot.snapshot] = inputs_of(self._folder, snapshot).activity
        return self._stored[snapshot.snapshot]

    def in_warehouse(self, db: Connection, settings: PinnedSettings) -> pd.DataFrame:
        return activity_of(db, settings)
