"""A snapshot's emissions as a function of its uncertain variables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktake.analysis.national import Key, national_figures
from stocktake.analysis.recall import Inputs
from stocktake.analysis.uncertainty.variables import find_variables
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Positions
from stocktake.methods.engine.evaluation import Evaluation, StepValues

CELL = {"year": "int64", "category": "str", "gas": "str", "item": "str"}


@dataclass(frozen=True)
class EmissionTerm:
    """One emission of a method, on the rows where it has a figure in the total."""

    step: str
    gwp: float
    rows: Positions
    cells: Positions  # One for each of those rows.

    def co2e(self, run: StepValues) -> Array:
        return run.values[self.step][..., self.rows] * self.gwp


class Model:
    """`cells` has the `co2e_tonnes` of each year, category, gas and item, without memo items."""

    def __init__(
        self, inputs: Inputs, land_use: bool = True, evaluated: Sequence[Evaluation] = ()
    ) -> None:
        """Pass `evaluated` if the methods have already been run on the same inputs."""
        evaluations = [
            e for e in evaluated if e.method.emissions and len(e.rows)
        ] or inputs.evaluate()
        counted = {
            code
            for code, category in CATEGORIES.items()
            if not category.memo and (land_use or LAND_USE not in lineage(code))
        }
        self.terms: dict[Evaluation, list[EmissionTerm]] = {}
        cells: dict[Key, int] = {}
        for evaluation in evaluations:
            for emission in evaluation.method.emissions:
                rows, own = _cells(evaluation, emission, counted, cells)
                if len(rows):
                    gwp = inputs.settings.potentials[emission.gas]
                    term = EmissionTerm(emission.step, gwp, rows, own)
                    self.terms.setdefault(evaluation, []).append(term)
        totals = np.zeros(len(cells))
        for evaluation, terms in self.terms.items():
            for term in terms:
                totals += np.bincount(term.cells, term.co2e(evaluation.estimate), len(cells))
        labels = pd.DataFrame(list(cells), columns=["year", "category", "item", "gas"])
        self.cells = labels[list(CELL)].astype(CELL).assign(co2e_tonnes=totals)
        self.variables = find_variables(_context(inputs, evaluations), list(self.terms), self.cells)


def _cells(
    evaluation: Evaluation, emission: Emission, counted: set[str], cells: dict[Key, int]
) -> tuple[Positions, Positions]:
    """Return the rows that have a figure in the total, and their cells. New cells are added."""
    figure, keys = national_figures(evaluation, emission)
    is_counted = np.array([key[1] in counted for key in keys])
    rows = np.flatnonzero(is_counted[figure] & ~np.isnan(evaluation.tonnes(emission)))
    cell = np.full(len(keys), -1)
    for at in np.unique(figure[rows]).tolist():
        cell[at] = cells.setdefault(keys[at], len(cells))
    return rows, cell[figure[rows]]


def _context(inputs: Inputs, evaluations: list[Evaluation]) -> Context:
    """Return the activity and parameters in the order in which the methods saw them."""
    if evaluations:
        return Context(evaluations[0].activity, evaluations[0].parameters, inputs.settings)
    parameters = parameter_table.applicable(inputs.parameters, inputs.settings)
    return Context(inputs.activity, parameters, inputs.settings)
