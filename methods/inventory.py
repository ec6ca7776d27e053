"""Calculates the inventory: runs each method on the activity, and adds up the emissions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.figures import NOTHING_THERE
from stocktake.contracts.problem import InputProblem
from stocktake.methods.categories import CATEGORIES
from stocktake.methods.engine import choice, parameter_table
from stocktake.methods.engine.context import Context, keys_by_group
from stocktake.methods.engine.declaration import Positions
from stocktake.methods.engine.evaluation import KEYS, Evaluation
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.reported import REPORTED, REPORTED_REMAINDER, displaced

EMISSION_KEYS = [*KEYS, "gas"]
EMISSION_COLUMNS = {
    "year": "int64",
    **dict.fromkeys(["category", "item", "region", "gas"], "str"),
    "tonnes": "float64",
    "co2e_tonnes": "float64",
    "method": "str",
    "coverage": "float64",
    "notation": "str",
    "filled": "str",
    "memo": "bool",
}
QUANTITY_COLUMNS = {
    "year": "int64",
    **dict.fromkeys(["category", "item", "region", "name"], "str"),
    "value": "float64",
    **dict.fromkeys(["unit", "method", "detail"], "str"),
}


@dataclass(frozen=True)
class Results:
    """What a calculation gives. Emissions and quantities are sorted by year."""

    emissions: pd.DataFrame
    quantities: pd.DataFrame
    problems: list[InputProblem]
    parameters: pd.DataFrame  # The rows used: enough to calculate the same again.
    methods: dict[str, int]  # The version of each method that had rows.


def evaluate(
    activity: pd.DataFrame,
    parameters: pd.DataFrame,
    settings: Calculation,
    emitting: bool = False,
) -> list[Evaluation]:
    """Run each method that the settings allow; with `emitting`, only those that give emissions.

    Some of the evaluations may have no rows.
    """
    choice.check_methods(settings)
    if settings.years:
        activity = activity[activity["year"].between(*settings.years)]
    context = Context(activity, parameter_table.applicable(parameters, settings), settings)
    feeds = set(activity["feed"].unique())
    methods = {method.name: method for method in context.methods}
    reported = [
        methods.pop(each.name) for each in (REPORTED, REPORTED_REMAINDER) if each.name in methods
    ]
    evaluations = [
        Evaluation(method, context)
        for method in methods.values()
        if choice.may_run(method, settings) and feeds & set(method.feeds or feeds)
        if method.emissions or not emitting
    ]
    if settings.use_reported:  # Last, because they depend on what the other methods calculate.
        ran = [each for each in evaluations if len(each.rows)]
        context.calculated = _calculated(ran, context.settings.potentials)
        evaluations += [Evaluation(method, context) for method in reported]
        _set_aside(ran, displaced(context))
    return evaluations


def _calculated(
    evaluations: list[Evaluation], potentials: dict[str, float]
) -> dict[tuple[int, str, str], float]:
    """Return the tonnes of CO2e by year, category and gas; NaN where there is only a key."""
    parts = [part for each in evaluations for part in _parts(each)]
    if not parts:
        return {}
    sums = (
        pd.concat(parts)
        .groupby(["year", "category", "gas"], as_index=False)[["tonnes"]]
        .sum(min_count=1)
    )
    return {
        (year, code, gas): tonnes * potentials[gas]
        for year, code, gas, tonnes in sums.itertuples(index=False)
    }


def _set_aside(evaluations: list[Evaluation], figures: set[tuple[int, str, str]]) -> None:
    """Mark the emissions of some years, categories and gases as included elsewhere."""
    for each in evaluations if figures else ():
        for emission in each.method.emissions:
            keys = zip(each.rows["year"], each.categories(emission.category), strict=True)
            each.elsewhere[emission] = np.array([(*key, emission.gas) in figures for key in keys])


def calculate(activity: pd.DataFrame, parameters: pd.DataFrame, settings: Calculation) -> Results:
    """Return the inventory. No year's results depend on another year's activity."""
    return collect(evaluate(activity, parameters, settings), settings)


def collect(evaluations: list[Evaluation], settings: Calculation) -> Results:
    """Combine the methods' rows into one table of emissions and one of quantities."""
    ran = [each for each in evaluations if len(each.rows)]
    problems = {
        (problem.rule, problem.field, problem.value, problem.file or "", problem.row or 0): problem
        for each in evaluations
        for problem in each.problems
    }
    used = pd.DataFrame()
    if evaluations:
        used = evaluations[0].parameters[np.any([each.used for each in evaluations], axis=0)]
    parts = [part for each in ran for part in _parts(each)]
    return Results(
        emissions=_emissions(parts, pinned(settings).potentials),
        quantities=_stacked([_quantities(each) for each in ran]),
        problems=[problems[key] for key in sorted(problems)],
        parameters=parameter_table.by_content(used),
        methods={each.method.name: each.method.version for each in ran},
    )


def _empty(columns: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(columns=list(columns)).astype(columns)


def _parts(evaluation: Evaluation) -> Iterator[pd.DataFrame]:
    rows = evaluation.rows[["year", "item", "region", "coverage", "filled"]]
    for emission in evaluation.method.emissions:
        yield rows.assign(
            category=evaluation.categories(emission.category),
            gas=emission.gas,
            tonnes=evaluation.tonnes(emission),
            notation=evaluation.notations(emission),
            method=evaluation.method.filed_as or evaluation.method.name,
        )[evaluation.where(emission.when)]


def _emissions(frames: list[pd.DataFrame], potentials: dict[str, float]) -> pd.DataFrame:
    """Add up the parts of each figure. Its coverage is the mean of theirs; a missing part has 0."""
    if not any(len(frame) for frame in frames):
        return _empty(EMISSION_COLUMNS)
    parts = pd.concat(frames, ignore_index=True)
    coded = CodedFrame(parts)
    if unknown := set(coded.column("category")[1]) - set(CATEGORIES):
        raise ValueError(f"Not in the table of categories: {sorted(unknown)}")
    group, first = coded.groups(EMISSION_KEYS)
    tonnes = parts["tonnes"].to_numpy()
    known = ~np.isnan(tonnes)
    codes, notations = coded.column("notation")
    absent = np.array([set(keys.split(",")) <= NOTHING_THERE for keys in notations])[codes]
    has_figure = np.bincount(group, known) > 0
    expected = np.bincount(group, ~absent)
    covered = np.bincount(group, np.where(known, parts["coverage"].to_numpy(dtype=float), 0))
    keys = parts["notation"].mask(~known & (parts["notation"] == ""), "NE")
    figures = parts[EMISSION_KEYS].iloc[first].reset_index(drop=True)
    figures["tonnes"] = np.where(has_figure, np.bincount(group, np.where(known, tonnes, 0)), np.nan)
    memo = [code for code, category in CATEGORIES.items() if category.memo]
    figures = figures.assign(
        co2e_tonnes=figures["tonnes"] * figures["gas"].map(potentials),
        method=keys_by_group(parts["method"], group, len(first)),
        coverage=np.where(expected > 0, covered / np.maximum(expected, 1), 1.0),
        notation=keys_by_group(keys, group, len(first)).mask(has_figure, ""),
        filled=keys_by_group(parts["filled"], group, len(first)),
        memo=figures["category"].isin(memo),
    )
    return figures.astype(EMISSION_COLUMNS).sort_values(EMISSION_KEYS, ignore_index=True)


def _quantities(evaluation: Evaluation) -> pd.DataFrame:
    """Return the results of every step. A value that several rows share is listed once."""
    method, frames = evaluation.method, []
    filed = {each.step: each.category for each in method.emissions}
    details: dict[tuple[str, ...], pd.Series] = {}
    for step, values in zip(method.steps, evaluation.estimate.results, strict=True):
        at = np.flatnonzero(~np.isnan(values) & evaluation.stated & step.reported)
        if step.without:
            at = at[np.sort(np.unique(evaluation.groups(step)[0][at], return_index=True)[1])]
        if not len(at):
            continue
        labels = tuple(label for label in method.labels if label not in step.without)
        if labels not in details:
            details[labels] = _details(evaluation.coded, labels)
        columns = {
            "year": evaluation.rows["year"],
            "category": evaluation.categories(step.category or filed.get(step.name, "category")),
            "item": evaluation.rows["item"],
            "region": evaluation.rows["region"],
            "detail": details[labels],
        }
        frame = {
            name: _repeated("", at) if name in step.without else column.array.take(at)
            for name, column in columns.items()
        }
        texts = {"name": step.name, "unit": step.unit, "method": method.name}
        frame |= {name: _repeated(text, at) for name, text in texts.items()}
        frames.append(pd.DataFrame({**frame, "value": values[at]}, copy=False))
    return pd.concat(frames, ignore_index=True) if frames else _empty(QUANTITY_COLUMNS)


def _repeated(text: str, like: Positions) -> pd.api.extensions.ExtensionArray:
    return pd.array([text], dtype="str").take(np.zeros_like(like))


def _details(rows: CodedFrame, labels: tuple[str, ...]) -> pd.Series:
    """Return each row's labels as one text: "channel=mining; supplier=Acme"."""
    group, first = rows.groups(labels)
    texts = [
        "; ".join(f"{label}={text}" for label in labels if (text := rows.text(label, at)))
        for at in first.tolist()
    ]
    return pd.Series(pd.array(texts, dtype="str").take(group))


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if not frames:
        return _empty(QUANTITY_COLUMNS)
    whole = pd.concat(frames, ignore_index=True)[list(QUANTITY_COLUMNS)].astype(QUANTITY_COLUMNS)
    return whole.sort_values("year", kind="stable", ignore_index=True)


def yearly_totals(emissions: pd.DataFrame) -> dict[int, float]:
    """Return the tonnes of CO2e of each year that has a figure, without the memo items."""
    sums = emissions[~emissions["memo"]].groupby("year")["co2e_tonnes"].sum(min_count=1).dropna()
    return dict(zip(sums.index.tolist(), sums.tolist(), strict=True))
