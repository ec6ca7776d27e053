"""A snapshot's emissions as a function of its uncertain variables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktake.analysis.recall import Inputs
from stocktake.analysis.uncertainty.variables import find_variables
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Positions
from stocktake.methods.engine.evaluation import Evaluation, StepValues
from stocktake.methods.engine.matching import CodedFrame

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
        counted = [
            code
            for code, category in CATEGORIES.items()
            if not category.memo and (land_use or LAND_USE not in lineage(code))
        ]
        found = [
            (evaluation, emission, _figures(evaluation, emission, counted))
            for evaluation in evaluations
            for emission in evaluation.method.emissions
        ]
        empty = pd.DataFrame(columns=list(CELL)).astype(CELL)
        rows = pd.concat([empty, *(figures for _, _, figures in found)], ignore_index=True)
        cell, first = CodedFrame(rows).groups(CELL)
        self.terms: dict[Evaluation, list[EmissionTerm]] = {}
        potentials, start = inputs.settings.potentials, 0
        totals = np.zeros(len(first))
        for evaluation, emission, figures in found:
            own, start = cell[start : start + len(figures)], start + len(figures)
            if len(own):
                term = EmissionTerm(
                    emission.step, potentials[emission.gas], figures.index.to_numpy(), own
                )
                self.terms.setdefault(evaluation, []).append(term)
                totals += np.bincount(own, term.co2e(evaluation.estimate), len(first))
        self.cells = rows.iloc[first].reset_index(drop=True).assign(co2e_tonnes=totals)
        self.variables = find_variables(_context(inputs, evaluations), list(self.terms), self.cells)


def _figures(evaluation: Evaluation, emission: Emission, counted: list[str]) -> pd.DataFrame:
    categories = evaluation.categories(emission.category)
    rows = evaluation.rows[["year", "item"]].assign(category=categories, gas=emission.gas)
    return rows[~np.isnan(evaluation.tonnes(emission)) & categories.isin(counted).to_numpy()]


def _context(inputs: Inputs, evaluations: list[Evaluation]) -> Context:
    """Return the activity and parameters in the order in which the methods saw them."""
    if evaluations:
        return Context(evaluations[0].activity, evaluations[0].parameters, inputs.settings)
    parameters = parameter_table.applicable(inputs.parameters, inputs.settings)
    return Context(inputs.activity, parameters, inputs.settings)
