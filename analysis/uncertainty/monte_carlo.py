"""Approach 2: seeded draws of every variable, through the methods' own steps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stocktake.analysis.recall import Inputs
from stocktake.analysis.uncertainty.distributions import Distributions
from stocktake.analysis.uncertainty.model import Model
from stocktake.analysis.uncertainty.worksheet import PERCENT
from stocktake.methods.categories import LAND_USE
from stocktake.methods.engine.declaration import Array, Positions
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.matching import CodedFrame

DRAWS = 10_000
CHUNK = 500  # Draws per stream of random numbers. Changing it changes what a seed gives.
VALUES_AT_ONCE = 50_000  # Draws times rows in one pass through the steps, which bounds memory.
STOCK_VALUES_AT_ONCE = 400_000  # More for a stock, since a pass then goes through every year.
ENDS = (2.5, 97.5)


@dataclass(frozen=True)
class Chunk:
    """Which draws to make. They depend on nothing else, so chunks may run anywhere."""

    seed: int
    number: int
    draws: int


@dataclass(frozen=True)
class Drawn:
    """Tonnes of CO2e in each draw."""

    totals: Array  # By year.
    rows: Array  # By category and gas, in one year.
    failed: int  # Draws in which some row had no result, so that its central estimate was used.


Mapper = Callable[[Callable[[Chunk], Drawn], Iterable[Chunk]], Iterable[Drawn]]


@dataclass(frozen=True)
class Simulation:
    """The `mean` and the 95% range, `low` to `high`, beside each estimate."""

    seed: int
    draws: int
    totals: pd.DataFrame  # By year, with `trend_pct` and its `trend_low` and `trend_high`.
    categories: pd.DataFrame  # By category and gas, in one year.
    failed: int
    range_error_pct: float  # The standard error of the width of that year's range.


class Sampler:
    """Makes the draws of a chunk. It can be pickled, and then sets its model up again."""

    def __init__(self, inputs: Inputs, year: int, land_use: bool, model: Model | None = None):
        self._arguments = inputs, year, land_use
        self._model = model

    def __reduce__(self) -> tuple[Any, ...]:
        return Sampler, self._arguments

    @property
    def model(self) -> Model:
        if self._model is None:
            inputs, _, land_use = self._arguments
            self._model = Model(inputs, land_use)
        return self._model

    def __call__(self, chunk: Chunk) -> Drawn:
        model, values = self.model, self.values(chunk)
        years, year = np.unique(model.cells["year"].to_numpy(), return_inverse=True)
        chosen, row, first = self.rows()
        # Each cell goes to its year's total, and in one year to its row too; else to the last.
        column = np.full(len(year), len(first))
        column[chosen] = row
        totals, rows = np.zeros((chunk.draws, len(years))), np.zeros((chunk.draws, len(first) + 1))
        failed = np.zeros(chunk.draws, dtype=bool)
        for evaluation in model.terms:
            method = _Method(model, evaluation)
            most = STOCK_VALUES_AT_ONCE if evaluation.stocks else VALUES_AT_ONCE
            size = max(1, most // len(evaluation.rows))
            for start in range(0, chunk.draws, size):
                these = slice(start, start + size)
                tonnes, lost = method.tonnes(values[these])
                failed[these] |= lost
                np.add.at(totals[these].T, year[method.cells], tonnes.T)
                np.add.at(rows[these].T, column[method.cells], tonnes.T)
        return Drawn(totals, rows[:, :-1], int(failed.sum()))

    def values(self, chunk: Chunk) -> Array:
        """Return every variable in each draw, and last a 1 for the rows that have none."""
        variables = self.model.variables
        random = np.random.default_rng([chunk.seed, chunk.number])
        values = Distributions(variables.table).draw(random, chunk.draws)
        for members in variables.shares:
            stated = variables.column("value")[members]
            shares = values[:, members]
            shares[shares.sum(axis=1) == 0] = stated
            values[:, members] = shares * stated.sum() / shares.sum(axis=1, keepdims=True)
        return np.column_stack([values, np.ones(chunk.draws)])

    def rows(self) -> tuple[Positions, Positions, Positions]:
        """Return the cells of the chosen year, the row of each, and each row's first cell."""
        chosen = np.flatnonzero(self.model.cells["year"] == self._arguments[1])
        row, first = CodedFrame(self.model.cells.iloc[chosen]).groups(["category", "gas"])
        return chosen, row, chosen[first]


class _Method:
    """One method's figures under drawn values, added up by cell."""

    def __init__(self, model: Model, evaluation: Evaluation) -> None:
        self.evaluation, self.terms = evaluation, model.terms[evaluation]
        variables = model.variables
        varies = np.append(variables.half_ranges > 0, False)
        for members in variables.shares:
            varies[members] = varies[members].any()
        behind = variables.behind(evaluation)
        self.behind = {name: own for name, own in behind.items() if varies[own].any()}
        cells = np.concatenate([term.cells for term in self.terms])
        self.order = np.argsort(cells, kind="stable")
        cells = cells[self.order]
        self.cells, self.starts = np.unique(cells, return_index=True)
        estimates = [term.co2e(evaluation.estimate) for term in self.terms]
        self.estimate = np.concatenate(estimates)[self.order]
        is_stock_change = (model.cells["gas"] == "CO2") & model.cells["category"].str.startswith(
            LAND_USE
        )
        self.least = np.where(is_stock_change.to_numpy()[cells] | (self.estimate < 0), -np.inf, 0)
        self.stated = variables.of_cell[self.cells]
        self.cell_estimate = np.add.reduceat(self.estimate, self.starts)

    def tonnes(self, values: Array) -> tuple[Array, Any]:
        """Return the CO2e of `cells` in some draws, and the draws in which a row had no result."""
        evaluation, swapped = self.evaluation, {}
        for name, own in self.behind.items():
            given = evaluation.given[name]
            drawn = values.take(own, axis=1)
            swapped[name] = drawn * given if name in evaluation.activity_at else drawn
            if name in evaluation.parameter_at:
                drawn[:, np.isnan(given)] = np.nan
        run = evaluation.run(swapped)
        terms = [np.broadcast_to(t.co2e(run), (len(values), len(t.rows))) for t in self.terms]
        tonnes = np.concatenate(terms, axis=1).take(self.order, axis=1)
        lost = np.isnan(tonnes)
        tonnes = np.maximum(np.where(lost, self.estimate, tonnes), self.least)
        sums = np.add.reduceat(tonnes, self.starts, axis=1)
        stated = values.take(self.stated, axis=1) * self.cell_estimate
        return np.where(self.stated < 0, sums, stated), lost.any(axis=1)


def simulate(
    sampler: Sampler, base_year: int, draws: int = DRAWS, seed: int = 0, mapper: Mapper = map
) -> Simulation:
    """Return the ranges. `mapper` must keep the chunks' order, and may run them side by side."""
    starts = range(0, draws, CHUNK)
    chunks = [Chunk(seed, number, min(CHUNK, draws - at)) for number, at in enumerate(starts)]
    drawn = list(mapper(sampler, chunks))
    totals, rows = np.vstack([d.totals for d in drawn]), np.vstack([d.rows for d in drawn])
    cells = sampler.model.cells
    by_year = cells.groupby("year", as_index=False)[["co2e_tonnes"]].sum()
    base = by_year["year"].tolist().index(base_year)
    has_trend = (by_year["year"] > base_year) & (by_year["co2e_tonnes"].iloc[base] != 0)
    with np.errstate(all="ignore"):
        point = _trends(by_year["co2e_tonnes"].to_numpy()[None], base)[0]
        ends = np.percentile(_trends(totals, base), ENDS, axis=0)
    trends = dict(zip(("trend_pct", "trend_low", "trend_high"), (point, *ends), strict=True))
    by_year = _summary(by_year, totals).assign(
        base_year=base_year,
        **{name: np.where(has_trend, values, np.nan) for name, values in trends.items()},
    )
    chosen, row, first = sampler.rows()
    categories = cells[["year", "category", "gas"]].iloc[first]
    categories["co2e_tonnes"] = np.bincount(row, cells["co2e_tonnes"].iloc[chosen])
    failed = sum(each.failed for each in drawn)
    error = _range_error_pct(rows.sum(axis=1))
    return Simulation(seed, draws, by_year, _summary(categories, rows), failed, error)


def _trends(totals: Array, base: int) -> Array:
    first = totals[:, [base]]
    return PERCENT * (totals - first) / np.abs(first)


def _summary(estimates: pd.DataFrame, drawn: Array) -> pd.DataFrame:
    low, high = np.percentile(drawn, ENDS, axis=0)
    tonnes = estimates["co2e_tonnes"].to_numpy()
    hundredth = np.where(tonnes == 0, np.nan, np.abs(tonnes) / PERCENT)
    return estimates.reset_index(drop=True).assign(
        mean=drawn.mean(axis=0),
        mean_error=drawn.std(axis=0) / np.sqrt(len(drawn)),
        low=low,
        high=high,
        low_pct=(low - tonnes) / hundredth,
        high_pct=(high - tonnes) / hundredth,
    )


def _range_error_pct(drawn: Array) -> float:
    """Return the sampling error of a range's width, from the draws on either side of its ends."""
    step = np.sqrt(ENDS[0] * ENDS[1] / len(drawn))  # The standard error of a percentile's rank.
    low, high = np.percentile(drawn, [[end - step, end, end + step] for end in ENDS])
    width = high[1] - low[1]
    return float(PERCENT * np.hypot(np.ptp(low), np.ptp(high)) / 2 / width) if width else 0.0
