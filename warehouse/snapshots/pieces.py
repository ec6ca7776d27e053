"""One piece of the calculation: every method, on the activity of some whole years.

A piece is a function of its fields alone. It reads its activity from the store and writes nothing,
so it can run on any machine, and need not run again while its `key` stays the same. A method that
looks back at earlier years would need their parts in `activity` too.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from stocktake.methods import inventory
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.methods.engine.quantities import Quantities
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import columnar
from stocktake.warehouse.snapshots.breaks import FactorUse, factors_used


@dataclass(frozen=True)
class Piece:
    key: str  # A hash of its activity, the parameters and the settings.
    years: list[int]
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
    pooled: str | None  # The part with the activity that the methods were given, if it was pooled.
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
    results = inventory.calculate(activity, piece.parameters, piece.settings)
    evaluations, writer = results.evaluations, columnar.Writer(piece.folder, piece.known)
    pooled = None
    if evaluations and len(evaluations[0].activity) < len(activity):
        [table] = columnar.activity_parts(evaluations[0].activity, whole=True)
        pooled = writer.add(table).name
    calculated = evaluations[-1].calculated if evaluations else {}
    outcome = Outcome(
        [writer.add(table) for table in columnar.emission_parts(results.figures)],
        pooled,
        list(results.totals.items()),
        results.methods,
        results.used,
        [asdict(problem) for problem in results.problems],
        factors_used(evaluations),
        [(*key, tonnes) for key, tonnes in calculated.items()],
    )
    return Finished(outcome, writer.files, results.listed, evaluations * piece.keeps_evaluations)
