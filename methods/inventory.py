"""Calculates the inventory: runs each method on the activity, and adds up the emissions."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.fixes import page
from stocktake.contracts.problem import InputProblem
from stocktake.methods.engine import alone, choice, parameter_table, pooling
from stocktake.methods.engine.context import EVERYTHING, Context
from stocktake.methods.engine.evaluation import Evaluation, Stepping
from stocktake.methods.engine.figures import EMISSION_COLUMNS as EMISSION_COLUMNS
from stocktake.methods.engine.figures import EMISSION_KEYS as EMISSION_KEYS
from stocktake.methods.engine.figures import Part, figures, frame_of, parts_of
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.engine.quantities import Listing, Quantities
from stocktake.methods.engine.registry import plugged_in_methods
from stocktake.methods.engine.reusing import LastRun
from stocktake.methods.engine.spreading import DoesNotScale, Members, Spread
from stocktake.methods.engine.years import narrowed, stock_years_of
from stocktake.methods.reported import REPORTED, REPORTED_REMAINDER, defer, displaced
from stocktake.methods.reported.deferring import FIRST_METHODS


@dataclass(frozen=True)
class Results:
    """What a calculation gives. Emissions and quantities are sorted by year."""

    evaluations: list[Evaluation]  # On the pooled activity, if it was pooled.
    figures: pa.Table
    listed: Quantities
    problems: list[InputProblem]

    @cached_property
    def emissions(self) -> pd.DataFrame:
        return frame_of(self.figures)

    @cached_property
    def quantities(self) -> pd.DataFrame:
        return self.listed.frame()

    @property
    def totals(self) -> dict[int, float]:
        """Return the tonnes of CO2e of each year that has a figure, without the memo items."""
        years, memo, tonnes = (self.figures[n].to_numpy() for n in ("year", "memo", "co2e_tonnes"))
        counts = ~memo & ~np.isnan(tonnes)
        years, tonnes = years[counts], tonnes[counts]
        return {year: float(tonnes[years == year].sum()) for year in pd.unique(years).tolist()}

    @property
    def used(self) -> list[int]:
        """Return the positions of the parameters that were used, among those that apply."""
        return np.flatnonzero(np.any([each.used for each in self.evaluations], axis=0)).tolist()

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Return the rows used: enough to calculate the same again."""
        table = self.evaluations[0].parameters if self.evaluations else pd.DataFrame()
        return parameter_table.by_content(table.iloc[self.used])

    @property
    def methods(self) -> dict[str, int]:
        """Return the version of each method that had rows."""
        return {e.method.name: e.method.version for e in self.evaluations if len(e.rows)}


def evaluate(
    activity: pd.DataFrame,
    parameters: pd.DataFrame,
    settings: Calculation,
    emitting: bool = False,
    pools: pooling.Pools | None = None,
    stock_years: Collection[int] | None = None,
    last_run: LastRun | None = None,
) -> list[Evaluation]:
    """Run each method that the settings allow; with `emitting`, only those that give emissions.

    Some of the evaluations may have no rows. Given the `pools` that made the activity, reported
    figures are compared with the exact sums of the regions' own results. For `stock_years` and
    `last_run`, see `calculate`.
    """
    choice.check_methods(settings)
    settings = pinned(settings)
    years = stock_years_of(activity, settings) if stock_years is None else stock_years
    activity = narrowed(activity, settings)
    context = Context(activity, parameter_table.applicable(parameters, settings), settings, years)
    feeds, reusable = context.feeds, last_run.reusable(context) if last_run else {}
    methods = {method.name: method for method in context.methods}
    reported = [
        methods.pop(each.name) for each in (REPORTED, REPORTED_REMAINDER) if each.name in methods
    ]
    for name, method in methods.items():
        is_wanted = choice.may_run(method, settings) and (method.emissions or not emitting)
        if is_wanted and feeds & set(method.feeds or feeds):
            own = context.evaluations[name] = reusable.get(name) or Evaluation(method, context)
            if name in plugged_in_methods():
                alone.refuse_if_dependent(own, context)
                own.reads.add(EVERYTHING)  # Nothing tests that it reads only through its context.
    if last_run:
        last_run.remember(context)
    evaluations: list[Evaluation] = list(context.evaluations.values())
    if settings.use_reported:  # Last, because they depend on what the other methods calculate.
        ran = [each for each in evaluations if len(each.rows)]
        first = [each for each in ran if each.method.name in FIRST_METHODS]
        new, waiting = [each for each in ran if each.method.name not in FIRST_METHODS], set()
        if "reported" in feeds:
            batches = (_by_year(own, pools) if pools else [own] for own in (first, new))
            waiting = defer(
                context, *(_calculated(b, context.settings.potentials) for b in batches)
            )
        evaluations += [Evaluation(method, context) for method in reported]
        _set_aside(first, keys := displaced(context))
        _set_aside(new, keys | waiting)
    return evaluations


def _calculated(
    batches: Iterable[Iterable[Stepping]], potentials: dict[str, float]
) -> dict[tuple[int, str, str], float]:
    """Return the tonnes of CO2e by year, category and gas; NaN where there is only a key."""
    tables = [figures([p for each in own for p in parts_of(each)], potentials) for own in batches]
    table = pa.concat_tables([figures([], potentials), *tables]).unify_dictionaries()
    sums = table.group_by(["year", "category", "gas"], use_threads=False).aggregate(
        [("tonnes", "sum")]
    )
    return {
        (row["year"], row["category"], row["gas"]): potentials[row["gas"]]
        * (np.nan if row["tonnes_sum"] is None else row["tonnes_sum"])
        for row in sums.to_pylist()
    }


def _set_aside(evaluations: list[Evaluation], keys: set[tuple[int, str, str]]) -> None:
    """Mark the emissions of some years, categories and gases as included elsewhere."""
    for each in evaluations if keys else ():
        for emission in each.method.emissions:
            own = zip(each.rows["year"], each.category(emission.category).tolist(), strict=True)
            each.elsewhere[emission] = np.array([(*key, emission.gas) in keys for key in own])


def calculate(
    activity: pd.DataFrame,
    parameters: pd.DataFrame,
    settings: Calculation,
    emitting: bool = False,
    stock_years: Collection[int] | None = None,
    last_run: LastRun | None = None,
    pooled: pooling.Scope = "all",
) -> Results:
    """Return the inventory; with `emitting`, without the quantities.

    To calculate only some years, give the activity `behind` them, and those of them that are
    `stock_years` of the whole inventory. Both are in `engine/years.py`. Give the same `last_run`
    each time, and only the methods whose feeds have changed are run again.
    """
    settings = pinned(settings)
    activity = narrowed(activity, settings)
    scopes = get_args(pooling.Scope)
    for scope in scopes[scopes.index(pooled) :]:  # Fewer feeds each time that pools don't scale.
        pools = pooling.pools(activity, parameters, settings, scope)
        given = pools.activity, parameters, settings, emitting
        if len(pools.activity) == len(pools.original):
            break
        with suppress(DoesNotScale):
            evaluations = evaluate(*given, pools, stock_years, last_run)
            return _collect(evaluations, _by_year(evaluations, pools), settings, pools, emitting)
    evaluations = evaluate(*given, None, stock_years, last_run)
    return _collect(evaluations, [_with_rows(evaluations)], settings, pools, emitting)


def collect(evaluations: list[Evaluation], settings: Calculation) -> Results:
    """Combine the methods' rows into one table of emissions."""
    none = pooling.unpooled(pd.DataFrame())
    return _collect(evaluations, [_with_rows(evaluations)], settings, none, emitting=True)


def distinct_problems(problems: Iterable[InputProblem]) -> list[InputProblem]:
    found = {(p.rule, p.field, p.value, p.file or "", p.row or 0): p for p in problems}
    return [found[key] for key in sorted(found)]


def _with_rows(evaluations: list[Evaluation]) -> list[Evaluation]:
    return [each for each in evaluations if len(each.rows)]


def _by_year(evaluations: list[Evaluation], pools: pooling.Pools) -> Iterator[Iterator[Spread]]:
    """Yield each year's methods on every region. Only one of them is in memory at a time."""
    years = defaultdict(list)
    for each in _with_rows(evaluations):
        own, members = each.numbers("year"), Members(each, pools)
        for year in np.unique(own[each.listed]).tolist():
            years[year].append((members, np.flatnonzero(own == year)))
    for year in sorted(years):
        yield (Spread(*each) for each in years[year])


def _collect(
    evaluations: list[Evaluation],
    batches: Iterable[Iterable[Stepping]],
    settings: Calculation,
    pools: pooling.Pools,
    emitting: bool,
) -> Results:
    potentials, listing = pinned(settings).potentials, Listing(pools)
    tables = [figures([], potentials)]
    for batch in batches:
        parts: list[Part] = []
        for rows in batch:
            parts += parts_of(rows)
            if not emitting:
                listing.add(rows)
        tables.append(figures(parts, potentials))
    found = [problem for each in evaluations for problem in each.problems]
    problems = distinct_problems([*found, *map(_too_large, pools.refused)])
    return Results(evaluations, pa.concat_tables(tables), listing.quantities(), problems)


def _too_large(feed: str) -> InputProblem:
    message = (
        f"The emissions that rest on {feed} are not estimated (NE). With all its years and regions "
        f"it is past the limit of {pooling.MOST_STOCK_ROWS:,} figures for waste and other stocks. "
        "Regions that have figures for the same years and labels, and no factors of their own, "
        "count as one. Fill the gaps, or deliver it again by larger regions."
    )
    fixes = [page("filling", "Fill the missing years"), page("deliveries", "See the deliveries")]
    return InputProblem("stock_too_large", "error", message, "feed", feed, fixes=fixes)
