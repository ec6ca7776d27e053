"""Approach 1: multiplies each variable's range by the emission's sensitivity to that variable.

The sensitivities, or slopes, are measured by running the methods' own steps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stocktake.analysis.recall import Inputs
from stocktake.analysis.uncertainty import worksheet
from stocktake.analysis.uncertainty.model import CELL, Model
from stocktake.analysis.uncertainty.variables import Variables
from stocktake.analysis.uncertainty.worksheet import PERCENT
from stocktake.methods.categories import LAND_USE
from stocktake.methods.engine.declaration import Array, Mask, Positions
from stocktake.methods.engine.evaluation import KEYS, Evaluation
from stocktake.methods.engine.matching import CodedFrame

NUDGE = 1e-6  # The share by which a variable is changed to measure a slope.
NEGLIGIBLE = 1e-6  # A share of an emission. A slope's rounding errors stay well below it.
ROW = ["year", "category", "gas"]
SIDES = ["below_pct", "above_pct"]
TOTALS = [
    "year",
    "co2e_tonnes",
    "uncertainty_pct",
    "correlated_uncertainty_pct",
    "base_year",
    "trend_pct",
    "trend_points",
    "correlated_trend_points",
    "share_without_range",
    *SIDES,
    "dominant_input",
    "dominant_share",
]

Slopes = tuple[Positions, Positions, Array]  # Cells, variables, and tonnes of CO2e per unit.


@dataclass(frozen=True)
class Propagation:
    """`effects` has the `effect` on a `cell` of moving a `variable` to the end of its range.

    The effect is NaN if the cell depends on the variable, but the variable has no range. It is that
    of the range's wider side; `variables` has each side as a share of that, `down` and `up`.
    """

    cells: pd.DataFrame
    variables: pd.DataFrame
    effects: pd.DataFrame

    def by_item(self) -> pd.DataFrame:
        """Return `co2e_tonnes` and its ranges for each year, category, gas and item.

        Where `without_range` names anything, the uncertainty is a lower bound; or NaN, if nothing
        has a range. A percentage of 0 tonnes is NaN too.
        """
        return self._ranges(list(CELL))

    def by_category(self) -> pd.DataFrame:
        """Return the same by year, category and gas, ranked in each year by share of the ranges."""
        rows = self._by_row
        shares = np.zeros((2, len(rows)))
        for at in rows.groupby("year").indices.values():
            ranges = rows["half_range_tonnes"].to_numpy()[at]
            shares[:, at] = worksheet.range_shares(ranges), worksheet.variance_shares(ranges)
        ranged = rows[rows["half_range_tonnes"] > 0]
        rank = ranged.groupby("year")["half_range_tonnes"].rank("min", ascending=False)
        rows = rows.assign(
            range_share=shares[0], variance_share=shares[1], rank=rank.astype("Int64")
        )
        return rows.sort_values(["year", "rank", *ROW[1:]], ignore_index=True)

    def totals(self, base_year: int | None = None) -> pd.DataFrame:
        """Return the level of each year and its trend since a base year, by default the first.

        The worksheet takes its rows as independent. The `correlated_` columns follow the factors
        and activity that rows share, as Monte Carlo does.
        """
        rows = self._by_row
        if rows.empty:
            return pd.DataFrame(columns=TOTALS)
        years, year = np.unique(self.cells["year"].to_numpy(), return_inverse=True)
        base_year = base_year or int(years[0])
        effects = np.zeros((len(years), len(self.variables)))
        at = year[self.effects["cell"]], self.effects["variable"].to_numpy()
        np.add.at(effects, at, self.effects["effect"].fillna(0).to_numpy())
        shared = dict(zip(years.tolist(), effects, strict=True))
        sheet = _Sheet(rows)
        found = [
            {"year": each, **sheet.level(each, shared[each]), "base_year": base_year}
            | self._dominant(shared[each])
            | (
                sheet.trend(base_year, each, shared)
                if base_year in shared and each > base_year
                else {}
            )
            for each in shared
        ]
        return pd.DataFrame(found).reindex(columns=TOTALS).astype({"dominant_input": "str"})

    @cached_property
    def _by_row(self) -> pd.DataFrame:
        return self._ranges(ROW)

    def _dominant(self, effects: Array) -> dict[str, str | float]:
        """Return the variable that adds most to the variance of a total, and its share in it."""
        if not effects.any():
            return {}
        at = int(np.abs(effects).argmax())
        name, item = (self.variables[label].iat[at] for label in ("name", "item"))
        return {
            "dominant_input": f"{name} ({item})" if item else name,
            "dominant_share": effects[at] ** 2 / math.fsum(effects**2),
        }

    def _ranges(self, keys: list[str]) -> pd.DataFrame:
        group, first = CodedFrame(self.cells).groups(keys)
        size, count = len(first), max(1, len(self.variables))
        pair = group[self.effects["cell"]] * count + self.effects["variable"].to_numpy()
        pairs, position = np.unique(pair, return_inverse=True)
        (row, variable), effect = (
            divmod(pairs, count),
            np.bincount(position, self.effects["effect"]),
        )
        lacking = np.isnan(effect)

        def half_range(among: Mask, side: Array | float = 1) -> Array:
            known = among & ~lacking
            root = np.sqrt(np.bincount(row[known], (effect * side)[known] ** 2, size))
            unknown = np.bincount(row[among & lacking], minlength=size) > 0
            return np.where(unknown & (root == 0), np.nan, root)

        names: list[set[str]] = [set() for _ in first]
        lacked = self.variables["name"].to_numpy()[variable[lacking]]
        for at, name in zip(row[lacking].tolist(), lacked, strict=True):
            names[at].add(name)
        is_activity = self.variables["is_activity"].to_numpy(dtype=bool)[variable]
        tonnes = np.bincount(group, self.cells["co2e_tonnes"], size)
        hundredth = np.where(tonnes == 0, np.nan, np.abs(tonnes) / PERCENT)
        every = np.ones_like(lacking)
        down, up = (self.variables[side].to_numpy(dtype=float)[variable] for side in ("down", "up"))
        whole = half_range(every)
        below = half_range(every, np.where(effect > 0, down, up))
        # Several wide ranges together may reach below 0, where only land use can go.
        is_land = self.cells["category"].str.startswith(LAND_USE).to_numpy()[first]
        below = np.where(is_land | (tonnes < 0), below, np.minimum(below, tonnes))
        rows = pd.DataFrame(
            {
                **{key: self.cells[key].array.take(first) for key in keys},
                "co2e_tonnes": tonnes,
                "activity_pct": half_range(is_activity) / hundredth,
                "factor_pct": half_range(~is_activity) / hundredth,
                "uncertainty_pct": whole / hundredth,
                "half_range_tonnes": whole,
                "without_range": pd.array([", ".join(sorted(own)) for own in names], dtype="str"),
                "below_pct": below / hundredth,
                "above_pct": half_range(every, np.where(effect > 0, up, down)) / hundredth,
            }
        )
        return rows.sort_values(keys, ignore_index=True)


class _Sheet:
    """The worksheet's rows in every year; 0 for one that a year lacks."""

    def __init__(self, rows: pd.DataFrame) -> None:
        series, first = CodedFrame(rows).groups(ROW[1:])
        years, year = np.unique(rows["year"].to_numpy(), return_inverse=True)
        rows = rows.assign(lacks=rows["without_range"] != "")
        self.columns: dict[str, dict[int, Array]] = {}
        percents = ("activity_pct", "factor_pct", *SIDES)
        for name in ("co2e_tonnes", *percents, "half_range_tonnes", "lacks"):
            values = np.zeros((len(years), len(first)))
            values[year, series] = rows[name].fillna(0)
            self.columns[name] = dict(zip(years.tolist(), values, strict=True))

    def level(self, year: int, shared: Array) -> dict[str, float]:
        tonnes, ranges = self.columns["co2e_tonnes"][year], self.columns["half_range_tonnes"][year]
        gross = math.fsum(np.abs(tonnes))
        lacking = math.fsum(np.abs(tonnes) * self.columns["lacks"][year]) / gross if gross else 0
        figures = {"co2e_tonnes": math.fsum(tonnes), "share_without_range": lacking}
        if lacking and not ranges.any():
            return figures
        return figures | {
            "uncertainty_pct": worksheet.level_pct(tonnes, ranges),
            "correlated_uncertainty_pct": worksheet.level_pct(tonnes, shared),
            **{
                side: worksheet.level_pct(
                    tonnes, worksheet.half_range(tonnes, self.columns[side][year])
                )
                for side in SIDES
            },
        }

    def trend(self, base_year: int, year: int, shared: dict[int, Array]) -> dict[str, float]:
        base, latest = (self.columns["co2e_tonnes"][each] for each in (base_year, year))
        first, last = math.fsum(base), math.fsum(latest)
        if not first:
            return {}
        figures = {"trend_pct": PERCENT * (last - first) / abs(first)}
        if "uncertainty_pct" not in self.level(year, shared[year]):
            return figures
        activity, factor = (
            np.where(latest != 0, self.columns[name][year], self.columns[name][base_year])
            for name in ("activity_pct", "factor_pct")
        )
        effects = PERCENT * (shared[year] - shared[base_year] * last / first) / first
        return figures | {
            "trend_points": worksheet.trend(base, latest, activity, factor).points,
            "correlated_trend_points": math.hypot(*effects),
        }


def propagate(inputs: Inputs, land_use: bool = True) -> Propagation:
    """Carry every range to the emissions that rest on it."""
    return propagate_in(Model(inputs, land_use))


def propagate_in(model: Model) -> Propagation:
    variables, tonnes = model.variables, model.cells["co2e_tonnes"].to_numpy()
    stated = variables.of_cell[:-1]
    found = [each for evaluation in model.terms for each in _slopes(model, evaluation)]
    found = [(c[stated[c] < 0], v[stated[c] < 0], s[stated[c] < 0]) for c, v, s in found]
    cells = np.flatnonzero(stated >= 0)
    slopes = _added([*found, (cells, stated[cells], tonnes[cells])])
    cell, variable, slope = _added([slopes, _rebalanced(variables, slopes)])
    effect = slope * variables.half_ranges[variable]
    matters = np.abs(slope * _sizes(variables)[variable]) > NEGLIGIBLE * np.abs(tonnes[cell])
    effects = pd.DataFrame({"cell": cell, "variable": variable, "effect": effect})
    down, up = (
        side / np.where(variables.half_ranges > 0, variables.half_ranges, 1)
        for side in variables.sides
    )
    return Propagation(model.cells, variables.table.assign(down=down, up=up), effects[matters])


def _sizes(variables: Variables) -> Array:
    return np.fmax(np.abs(variables.column("value")), variables.half_ranges)


def _slopes(model: Model, evaluation: Evaluation) -> Iterator[Slopes]:
    """Measure slopes by changing one input or parameter at a time, on all rows at once.

    Rows that a step adds up may use different variables for one parameter. Those are changed in
    separate passes, so that their effects don't mix.
    """
    nudges = np.append(NUDGE * _sizes(model.variables), 0)
    block = _blocks(evaluation)
    before = [term.co2e(evaluation.estimate) for term in model.terms[evaluation]]
    for name, behind in model.variables.behind(evaluation).items():
        given = evaluation.given[name]
        nudge = nudges[behind] * (given if name in evaluation.activity_at else 1)
        waiting = np.where(np.abs(nudge) > 0, behind, -1)
        while (waiting >= 0).any():
            turn = np.full(block.max() + 1, -1)
            np.maximum.at(turn, block, waiting)
            variable = turn[block]
            nudged = (waiting == variable) & (variable >= 0)
            run = evaluation.run({name: np.where(nudged, given + nudge, given)})
            waiting[nudged] = -1
            for term, old in zip(model.terms[evaluation], before, strict=True):
                change = term.co2e(run) - old
                moved = np.flatnonzero(np.abs(change) > 0)
                own = variable[term.rows[moved]]
                yield term.cells[moved], own, change[moved] / nudges[own]


def _blocks(evaluation: Evaluation) -> Positions:
    """Return each row's block. Rows are added up, and stocks carried, only within a block."""
    added = {label for step in evaluation.method.steps if step.summed for label in step.without}
    added |= {"year"} if evaluation.stocks else set()
    if not added:
        return np.arange(len(evaluation.rows))
    labels = (*KEYS, *evaluation.method.labels)
    return evaluation.coded.groups(label for label in labels if label not in added)[0]


def _added(parts: list[Slopes]) -> Slopes:
    """Return one slope for each cell and variable."""
    cell, variable, slope = (np.concatenate(each) for each in zip(*parts, strict=True))
    count = variable.max(initial=0) + 1
    position, pairs = pd.factorize(cell * count + variable)
    return pairs // count, pairs % count, np.bincount(position, slope, len(pairs)).astype(float)


def _rebalanced(variables: Variables, slopes: Slopes) -> Slopes:
    """Return the effect of the other shares in a set shrinking in proportion when one grows."""
    cell, variable, slope = slopes
    value = variables.column("value")
    parts = [(cell[:0], variable[:0], slope[:0])]
    for members in variables.shares:
        own = np.isin(variable, members)
        cells, position = np.unique(cell[own], return_inverse=True)
        mean = np.bincount(position, slope[own] * value[variable[own]]) / value[members].sum()
        parts += [(cells, np.full(len(cells), member), -mean) for member in members]
    return _added(parts)
