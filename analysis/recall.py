"""Loads a snapshot's inputs and results. Every analysis of a snapshot starts here."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import pandas as pd

from stocktake.methods import inventory
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.figures import frame_of
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.methods.engine.pooling import pools
from stocktake.methods.engine.years import behind, stock_years_of
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.query import Connection, one, reading
from stocktake.warehouse.snapshots.activity import in_order, in_pieces
from stocktake.warehouse.snapshots.columnar import activity_frame, joined, read_table
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.settings import settings_of
from stocktake.warehouse.version import code_version

BATCH_ROWS = 40_000  # An analysis keeps more of each row than the calculation does.


@dataclass(frozen=True)
class Inputs:
    """All that a calculation takes."""

    activity: pd.DataFrame
    parameters: pd.DataFrame
    settings: PinnedSettings
    stock_years: list[int] | None = None  # Needed if the activity is not that of all years.

    def calculate(self) -> inventory.Results:
        """Return the emissions, without the methods that only add to `quantities`."""
        given = self.activity, self.parameters, self.settings
        return inventory.calculate(*given, emitting=True, stock_years=self.stock_years)

    def evaluate(self) -> list[Evaluation]:
        """Return the methods that have emissions, each on its rows."""
        given = self.activity, self.parameters, self.settings
        found = inventory.evaluate(*given, emitting=True, stock_years=self.stock_years)
        return [each for each in found if len(each.rows)]

    def pooled(self) -> "Inputs":
        """Return the inputs with the regions that are alike added up, for what is national."""
        return replace(self, activity=pools(self.activity, self.parameters, self.settings).activity)

    def of_years(self, years: Collection[int]) -> "Inputs":
        """Return the inputs that give only some years' figures."""
        listed = self.stock_years
        listed = stock_years_of(self.activity, self.settings) if listed is None else listed
        activity = behind(self.activity, years, self.settings)
        return replace(self, activity=activity, stock_years=[y for y in listed if y in years])


def inputs_of(
    folder: Folder, snapshot: Snapshot, years: Collection[int] | None = None, pooled: bool = False
) -> Inputs:
    """Return the inputs as they were. Methods and defaults that came later have no part in them.

    With `years`, they give only those years' figures, but have the stock feeds' other years too.
    With `pooled`, the regions that the calculation took together are added up.
    """
    pieces, names = snapshot.pieces(folder), snapshot.calculated.pooled if pooled else None
    pools = {name: own for name, own in zip(names or (), pieces, strict=False) if name}
    wanted = {year for own in pieces for year in own if years is None or year in years}
    stocks = snapshot.calculated.stock_activity or []
    plain, settings = wanted.difference(*pools.values()), settings_of(folder, snapshot)
    whole = {*stocks} if years is None or years else set()
    read = [name for name, own in pools.items() if wanted & {*own}]
    if pooled_stocks := pooled and whole and snapshot.calculated.pooled_stocks:
        read, whole = [*read, pooled_stocks], set()
    read += [
        name
        for name, year in snapshot.years(folder, "activity")
        if (name in whole if name in stocks else year in plain)
    ]
    activity = activity_frame(joined("activity", (read_table(folder, "activity", n) for n in read)))
    if pools or pooled_stocks:
        activity = in_order(behind(activity, wanted, settings))
    parameters = parameter_table.typed(pd.DataFrame(snapshot.rows(folder, "parameters")))
    listed = [year for year in snapshot.calculated.stock_years or () if year in wanted]
    return Inputs(activity, parameters, settings, listed)


def batches_of(folder: Folder, snapshot: Snapshot) -> list[list[int]]:
    """Return the years in groups whose pooled activity can be analysed at once. Most have one."""
    pieces, names = snapshot.pieces(folder), snapshot.calculated.pooled
    if len(pieces) == 1:
        return pieces
    sizes = Counter(dict.fromkeys(snapshot.calculated.stock_years or (), 0))
    parts, stocks = snapshot.years(folder, "activity"), snapshot.calculated.stock_activity or ()
    for years, name in zip(pieces, names or (), strict=True):
        own = [name] if name else [n for n, year in parts if year in years and n not in stocks]
        for part in own:
            sizes.update(read_table(folder, "activity", part, ["year"])["year"].to_numpy().tolist())
    return in_pieces(sizes, BATCH_ROWS)


def emissions_of(
    folder: Folder, snapshot: Snapshot, years: Collection[int] | None = None
) -> pd.DataFrame:
    """Return the emissions as they were stored, whatever today's code would give."""
    return frame_of(snapshot.table(folder, "emissions", years))


@contextmanager
def figures_of(
    folder: Folder,
    history: History,
    snapshot: Snapshot,
    parameters: pd.DataFrame,
    progress: Progress = quiet,
) -> Iterator[tuple[Connection, History]]:
    """Give the private tables behind a snapshot, and the events that made them.

    The warehouse has only those of the latest snapshot. For any other, the event log is replayed.
    """
    if folder.current.exists():
        with reading(folder) as db:
            done = tables.applied(db)
            latest = one(db, "SELECT max(snapshot) FROM store.snapshots WHERE is_latest")
            if latest == snapshot.snapshot and done["code"] == code_version():
                yield db, history.until(done["position"])
                return
    from stocktake.warehouse.replay import replayed

    progress(f"Rebuilding the figures of snapshot {snapshot.snapshot}")
    then = history.until(snapshot.position)
    with replayed(folder, then, parameters, progress) as db:
        yield db, then
