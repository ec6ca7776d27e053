"""The uncertain variables of a calculation. A value that rows share is one variable."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktake.contracts.feeds import FEEDS
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Parameter, Positions
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.uncertainty import OF_ACTIVITY, OF_CATEGORY, match_range


@dataclass(frozen=True)
class Variables:
    """The variables, and the one that each row of parameters, activity and emissions has.

    `table` has `name`, `item`, `is_activity`, `value`, the 95% range `low` to `high` (NaN if none
    is known), the bounds `least` and `most`, and `distribution`. A row of parameters is a variable
    in its own unit; the others multiply their rows, and so have the value 1.
    """

    table: pd.DataFrame
    of_parameter: Positions  # These three end in an extra -1, so that position -1 maps to -1.
    of_activity: Positions
    of_cell: Positions
    shares: list[Positions]  # The sets of shares, whose sums must stay fixed.

    def column(self, name: str) -> Array:
        return self.table[name].to_numpy(dtype=float)

    @property
    def half_ranges(self) -> Array:
        """Return the wider side of each range, as Approach 1 takes it."""
        value = self.column("value")
        return np.maximum(value - self.column("low"), self.column("high") - value)

    @property
    def sides(self) -> tuple[Array, Array]:
        """Return how far each range goes below and above its value, within the value's limits."""
        value = self.column("value")
        low = np.maximum(self.column("low"), self.column("least"))
        return value - low, np.minimum(self.column("high"), self.column("most")) - value

    def behind(self, evaluation: Evaluation) -> dict[str, Positions]:
        """Return, for each of a method's parameters and inputs, its variable on each row."""
        found = {name: self.of_parameter[at] for name, at in evaluation.parameter_at.items()}
        found |= {name: self.of_activity[at] for name, at in evaluation.activity_at.items()}
        return {name: own for name, own in found.items() if (own >= 0).any()}


def find_variables(
    context: Context, evaluations: list[Evaluation], cells: pd.DataFrame
) -> Variables:
    used, shares = _used_parameters(context, evaluations)
    of_parameter = np.full(len(context.parameters) + 1, -1)
    of_parameter[used] = np.arange(len(used))
    activity, of_activity = _of_activity(context, evaluations)
    stated, of_cell = _of_categories(context, cells)
    return Variables(
        pd.concat(
            [_of_parameters(context.parameters.iloc[used]), activity, stated], ignore_index=True
        ),
        of_parameter,
        np.append(of_activity + len(used), -1),
        np.append(np.where(of_cell < 0, -1, of_cell + len(used) + len(activity)), -1),
        [of_parameter[members] for members in shares],
    )


def _used_parameters(
    context: Context, evaluations: list[Evaluation]
) -> tuple[Positions, list[list[int]]]:
    """Return the rows that steps read, with the rest of their sets of shares; and those sets."""
    values = context.parameters["value"].to_numpy()
    read = np.zeros(len(values) + 1, dtype=bool)
    for evaluation in evaluations:
        for at in evaluation.parameter_at.values():
            read[at] = True
    read = read[:-1] & ~np.isnan(values)
    shares = [
        members
        for name in context.parameters["name"][read].unique()
        if (declared := all_parameters()[name]).over and declared.total is not None
        for members in context.matcher.sets(name, declared.over).values()
        if read[members].any() and values[members].sum() > 0
    ]
    for members in shares:
        read[members] = True
    return np.flatnonzero(read), shares


def _of_parameters(rows: pd.DataFrame) -> pd.DataFrame:
    declared = [all_parameters()[name] for name in rows["name"]]
    return rows[["name", "item", "value", "low", "high", "distribution"]].assign(
        is_activity=False,
        least=np.array([-np.inf if each.minimum is None else each.minimum for each in declared]),
        most=np.array([np.inf if each.maximum is None else each.maximum for each in declared]),
    )


def _of_activity(context: Context, evaluations: list[Evaluation]) -> tuple[pd.DataFrame, Positions]:
    """Give each year's national figure of a species, product or treatment one variable.

    The errors of its regions, classes and suppliers are taken as fully correlated. Otherwise the
    same herd would seem more certain the more finely it was reported. So are those of
    the years that fill a stock, which would otherwise cancel out the longer its history is.
    """
    rows = context.activity
    is_stocked = np.zeros(len(rows) + 1, dtype=bool)
    for at in (at for each in evaluations if each.stocks for at in each.activity_at.values()):
        is_stocked[at] = True
    listed = [
        feed.name
        for feed in FEEDS.values()
        if any(label.name == feed.item and label.vocabulary for label in feed.labels)
    ]
    at = _widest(context, rows, OF_ACTIVITY)
    keys = rows[["year", "feed", "name"]].assign(
        year=rows["year"].mask(is_stocked[:-1], 0),
        item=rows["item"].where(rows["feed"].isin(listed), ""),
        at=at,
    )
    group, first = CodedFrame(keys).groups(keys.columns)
    names = (rows["feed"].iloc[first] + "." + rows["name"].iloc[first]).tolist()
    table = _multipliers(context, names, at[first])
    return table.assign(is_activity=True, item=keys["item"].iloc[first].tolist()), group


def _of_categories(context: Context, cells: pd.DataFrame) -> tuple[pd.DataFrame, Positions]:
    at = _widest(context, cells, OF_CATEGORY)
    stated = np.unique(at[at >= 0])
    table = _multipliers(context, [OF_CATEGORY.name] * len(stated), stated)
    codes = context.parameters.reindex(columns=["category"], fill_value="")["category"]
    table = table.assign(is_activity=False, item=codes.iloc[stated].tolist())
    return table, np.where(at < 0, -1, np.searchsorted(stated, at))


def _widest(context: Context, rows: pd.DataFrame, parameter: Parameter) -> Positions:
    """Return the row of parameters that gives each row its range: of two that tie, the wider."""
    match = match_range(context, rows, parameter)
    values = np.append(context.parameters["value"].to_numpy(), np.nan)
    return np.where(values[match.rival] > values[match.best], match.rival, match.best)


def _multipliers(context: Context, names: list[str], at: Positions) -> pd.DataFrame:
    share = np.append(context.parameters["value"].to_numpy(), np.nan)[at] / 100
    shapes = np.append(context.parameters["distribution"].to_numpy(dtype=object), "")[at]
    columns = {"name": names, "low": 1 - share, "high": 1 + share, "distribution": shapes}
    return pd.DataFrame(columns).assign(value=1.0, least=0.0, most=np.inf)
