"""One piece of the calculation: every method, on the activity of some whole years.

A piece is a function of its fields alone. It reads its activity from the store and writes nothing,
so it can run on any machine, and need not run again while its `key` stays the same. Besides its own
years it has every year of the stock feeds, on which methods look back (`methods/engine/years.py`).
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from stocktake.methods import inventory
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.methods.engine.quantities import Quantities
from stocktake.methods.engine.reusing import LastRun
from stocktake.methods.engine.years import stock_feeds
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import columnar
from stocktake.warehouse.snapshots.breaks import FactorUse, factors_used

_LAST_RUN = LastRun()  # A desk calculates again after every decision.


@dataclass(frozen=True)
class Piece:
    key: str  # A hash of its activity, the parameters and the settings.
    years: list[int]
    stock_years: list[int]  # Those of its years in which the stock feeds give figures.
    folder: Folder
    activity: list[str]  # The names of its parts.
    parameters: pd.DataFrame
    settings: PinnedSettings
    known: Mapping[str, str]  # The names of its years' earlier parts, by their content.
    keeps_evaluations: bool = False  # They can't be sent to another machine.


@dataclass(frozen=True)
class Outcome:
    """What is remembered of a piece. It is plain JSON."""

    emissions: list[columnar.Part]
    pooled: str | None  # The part with its pooled activity, if any, without the stock feeds.
    pooled_stocks: str | None  # The same for those.
    totals: list[tuple[int, float]]
    methods: dict[str, int]
    used: list[int]  # Positions among the parameters.
    problems: list[dict[str, Any]]
    factors: list[FactorUse]
    calculated: list[tuple[int, str, str, float]]  # What reported figures were compared with.


@dataclass(frozen=True)
class Finished:
    outcome: Outcome
    files: dict[str, bytes]  # Its new parts, by name.
    quantities: Quantities
    evaluations: list[Evaluation] = field(default_factory=list)


def calculate_piece(piece: Piece) -> Finished:
    parts = (columnar.read_table(piece.folder, "activity", name) for name in piece.activity)
    activity = columnar.activity_frame(columnar.joined("activity", parts))
    given = activity, piece.parameters, piece.settings
    results = inventory.calculate(
        *given,
        stock_years=piece.stock_years,
        last_run=_LAST_RUN if piece.keeps_evaluations else None,
    )
    evaluations, writer = results.evaluations, columnar.Writer(piece.folder, piece.known)
    pooled = pooled_stocks = None
    if evaluations and len(own := evaluations[0].activity) < len(activity):
        is_stock, was = (each["feed"].isin(stock_feeds(piece.settings)) for each in (own, activity))
        pooled = _write_pooled(writer, own[~is_stock], (~was).sum())
        pooled_stocks = _write_pooled(writer, own[is_stock], was.sum())
    calculated = evaluations[-1].calculated if evaluations else {}
    outcome = Outcome(
        [writer.add(table) for table in columnar.emission_parts(results.figures)],
        pooled,
        pooled_stocks,
        list(results.totals.items()),
        results.methods,
        results.used,
        [asdict(problem) for problem in results.problems],
        factors_used(evaluations),
        [(*key, tonnes) for key, tonnes in calculated.items()],
    )
    return Finished(outcome, writer.files, results.listed, evaluations * piece.keeps_evaluations)


def _write_pooled(writer: columnar.Writer, rows: pd.DataFrame, unpooled: int) -> str | None:
    """Write pooled activity as a part and return its name, unless pooling saved no rows."""
    if len(rows) >= unpooled:
        return None
    [table] = columnar.activity_parts(rows, whole=True)
    return writer.add(table).name
