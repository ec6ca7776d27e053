"""A snapshot with its regions added up, so that an analysis costs no more for a census."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import pandas as pd

from stocktake.analysis.recall import Inputs, batches_of, inputs_of
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.declaration import Emission, Positions
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.figures import EMISSION_COLUMNS
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.methods.engine.pooling import named_regions, pools
from stocktake.methods.engine.years import stock_feeds
from stocktake.warehouse import tables
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import Connection, literal, one, reading
from stocktake.warehouse.snapshots import columnar
from stocktake.warehouse.snapshots.activity import Activity, in_order
from stocktake.warehouse.snapshots.listing import national_emissions
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row
from stocktake.warehouse.version import code_version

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


def stored_rows(folder: Folder, snapshot: Snapshot) -> list[Row]:
    """Return the stored emissions summed over regions, from the warehouse if that has them."""
    if folder.current.exists():
        with reading(folder) as db:
            listed = f"SELECT count(*) FROM snapshots WHERE snapshot = {literal(snapshot.snapshot)}"
            if tables.applied(db)["code"] == code_version() and one(db, listed):
                return national_emissions(db, snapshot.calculated.emissions)
    parts = (columnar.read_table(folder, "emissions", n) for n in snapshot.calculated.emissions)
    return [
        row | {"region": ""} for part in parts for row in columnar.national(part)[1].to_pylist()
    ]


def stored_emissions(folder: Folder, snapshot: Snapshot) -> pd.DataFrame:
    types = EMISSION_COLUMNS | {"figures": "int64"}
    return pd.DataFrame(stored_rows(folder, snapshot), columns=list(types)).astype(types)


class Batches:
    """Runs the methods on a snapshot's pooled activity: once, or a few years at a time if large."""

    def __init__(self, folder: Folder, snapshot: Snapshot) -> None:
        self._folder, self._snapshot = folder, snapshot
        self.years = batches_of(folder, snapshot)

    def evaluated(self, years: Collection[int] | None) -> tuple[Inputs, list[Evaluation]]:
        """Return the inputs and the methods' rows of at least some years; None is all."""
        return self._whole if len(self.years) == 1 else self._run(years)

    @cached_property
    def _whole(self) -> tuple[Inputs, list[Evaluation]]:
        return self._run(None)

    def _run(self, years: Collection[int] | None) -> tuple[Inputs, list[Evaluation]]:
        inputs = inputs_of(self._folder, self._snapshot, years, pooled=True)
        return inputs, inputs.evaluate()


class Pooler:
    """Gives pooled activity that holds under each of some `bases`: parameters with settings."""

    def __init__(self, folder: Folder, bases: Sequence[tuple[pd.DataFrame, PinnedSettings]]):
        self._folder = folder
        self._regions = set().union(*(named_regions(parameters) for parameters, _ in bases))
        self._settings = [settings for _, settings in bases]
        self._stored: dict[str, pd.DataFrame] = {}

    def stored(self, snapshot: Snapshot) -> pd.DataFrame:
        if snapshot.snapshot not in self._stored:
            folder = self._folder
            inputs = inputs_of(folder, snapshot, pooled=True)
            activity, own = inputs.activity, inputs.settings
            if self._regions != named_regions(inputs.parameters) or any(
                (each.methods, each.scopes) != (own.methods, own.scopes) for each in self._settings
            ):
                every, own_years = snapshot.years(folder, "activity"), snapshot.pieces(folder)
                earlier = {year for _, year in every}.difference(*own_years)  # Those of stocks.
                pieces = (snapshot.table(folder, "activity", y) for y in (earlier, *own_years))
                activity = self._pooled(map(columnar.activity_frame, pieces))
            self._stored[snapshot.snapshot] = activity
        return self._stored[snapshot.snapshot]

    def in_warehouse(self, db: Connection, settings: PinnedSettings) -> pd.DataFrame:
        activity = Activity(db, settings)
        return self._pooled(map(in_order, activity.frames(activity.keys)))

    def _pooled(self, pieces: Iterable[pd.DataFrame]) -> pd.DataFrame:
        whole, frames, stocks = set().union(*map(stock_feeds, self._settings)), [], []
        for piece in pieces:
            is_stock = piece["feed"].isin(whole)
            stocks.append(piece[is_stock])
            frames.append(self._alike(piece[~is_stock]))
        if not frames:
            return columnar.activity_frame([])
        return in_order(pd.concat([*frames, self._alike(in_order(pd.concat(stocks)))]))

    def _alike(self, activity: pd.DataFrame) -> pd.DataFrame:
        named = pd.DataFrame({"region": sorted(self._regions)})
        first, *others = (pools(activity, named, each).activity for each in self._settings)
        return first if all(map(first.equals, others)) else activity
