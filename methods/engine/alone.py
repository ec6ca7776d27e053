"""Confirms that a plug-in's method which declares nothing `earlier` uses no other year's data.

Its figures would otherwise depend on how the years were divided into pieces. Stocktake's own
methods are put through the same check by the tests, which spares every refresh its cost.
"""

import math
from operator import itemgetter
from typing import Any

import numpy as np

from stocktake.contracts.problem import InputProblem
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.figures import EMISSION_KEYS, figures, parts_of

ROUNDING = 1e-9


def first_dependent_year(together: Evaluation, context: Context) -> int | None:
    """Return a year in which a method's figures differ when it is given that year alone."""
    years = context.activity["year"]
    if together.method.earlier or years.nunique() < 2:
        return None
    whole = _tonnes(together)
    is_fed = context.activity["feed"].isin(together.method.feeds or context.activity["feed"])
    for year in sorted({*(key[0] for key in whole), *years[is_fed].tolist()}):
        listed = [each for each in context.stock_years if each == year]
        own = Context(context.activity[years == year], context.parameters, context.settings, listed)
        alone = _tonnes(Evaluation(together.method, own))
        if alone.keys() != {key for key in whole if key[0] == year} or not all(
            math.isclose(tonnes, whole[key], rel_tol=ROUNDING) for key, tonnes in alone.items()
        ):
            return int(year)
    return None


def refuse_if_dependent(evaluation: Evaluation, context: Context) -> None:
    """Turn a method's figures into NE, with an error, if they rest on other years."""
    year = first_dependent_year(evaluation, context)
    if year is not None:
        name = evaluation.method.name
        message = (
            f"The method {name} gives other figures for {year} when it is given that year alone, "
            "so its emissions are not estimated. Ask the author of its plug-in to declare what it "
            "takes from other years, as `earlier`."
        )
        evaluation.stated = np.zeros_like(evaluation.stated)
        evaluation.problems.append(
            InputProblem("undeclared_years", "error", message, "method", name)
        )


def _tonnes(evaluation: Evaluation) -> dict[tuple[Any, ...], float]:
    """Return the figures by their keys, of which the first is the year."""
    rows = figures(list(parts_of(evaluation)) if len(evaluation.rows) else [], {}).to_pylist()
    return {itemgetter(*EMISSION_KEYS)(r): r["tonnes"] for r in rows if r["tonnes"] is not None}
