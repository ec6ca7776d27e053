"""Which new figures repeat earlier ones, and how unlikely that is to be chance."""

import numpy as np
import pandas as pd

from stocktake.quality.evidence import Evidence
from stocktake.quality.metrics.runs import Flags, Numbers, Runs
from stocktake.quality.metrics.timelines import (
    group_numbers,
    period_names,
    series_columns,
    timelines,
)

NEARLY_ALL = 0.9  # The share of a table's figures that must repeat.
LEAST_CHANCE = 1e-4  # No single figure's repeat is taken to be less likely than this.
MOST_DIGITS = 12
PROVIDERS = ("supplier", "processor", "plant", "region")
PERIOD_BEFORE, YEAR_BEFORE = "the period before", "the same period a year before"


def repeats(evidence: Evidence) -> pd.DataFrame:
    """Return the new figures, each with the chance that its table repeats by coincidence.

    A table is a delivery's figures for one period, or one provider's part of them. The chance is 1
    where it does not repeat. Round figures and those that seldom change lower it very little.
    """
    rows = timelines(evidence, "source")
    is_compared = (rows["amount"] != 0) & ~rows["is_total"] & ~rows["is_sum"]
    rows = rows.drop(columns=["was", "size"])[is_compared]
    runs, amount = Runs(rows["time_series"].to_numpy()), rows["amount"].to_numpy()
    as_last, as_year = amount == runs.previous(amount), _is_as_last_year(rows, runs)
    odds = _odds(evidence, rows, runs, as_last | as_year)
    own = rows["is_new"].to_numpy() & (runs.earlier > 0)
    shown = ["point", "series_id", "delivery", "day", "more_days", "month", "written"]
    rows, odds = rows.loc[own, shown].rename(columns={"written": "figure"}), odds[own]

    providers = [name for name in PROVIDERS if name in evidence.labels]
    series = series_columns(evidence, rows, "source", "series", *providers)
    period = group_numbers(rows["delivery"], rows["day"])
    table_odds, same_as, part = np.zeros(len(rows)), *np.zeros((2, len(rows)), np.int32)
    for kind, same in enumerate((as_last[own], as_year[own]), 1):
        for number, name in enumerate(["", *providers] if same.any() else []):
            table = group_numbers(period, series[name]) if name else period
            is_most = np.bincount(table, same) >= NEARLY_ALL * np.bincount(table)
            found = same & is_most[table] & (table_odds == 0)
            table_odds[found] = np.bincount(table, odds * same)[table[found]]
            same_as[found] = kind
            part[found] = number + series[name].codes[found].astype(int) * 8 if name else 0
    return rows.assign(
        source=series["source"],
        series=series["series"],
        period=period_names(rows),
        same_as=pd.Categorical(["", PERIOD_BEFORE, YEAR_BEFORE]).take(same_as),
        part=part,
        chance_of_coincidence=10**-table_odds,
    )


def _is_as_last_year(rows: pd.DataFrame, runs: Runs) -> Flags:
    own = np.flatnonzero(rows["grain"].between(30, 182))
    seasons = runs.number[own] * np.int64(12) + rows["month"].to_numpy()[own] % 12
    order = np.argsort(seasons, kind="stable")
    amount, same = rows["amount"].to_numpy()[own[order]], np.zeros(len(rows), bool)
    same[own[order]] = amount == Runs(seasons[order]).previous(amount)
    return same


def _odds(evidence: Evidence, rows: pd.DataFrame, runs: Runs, stays: Flags) -> Numbers:
    """Return the odds against each figure that stays doing so by chance, as a power of ten."""
    own, odds = np.flatnonzero(stays), np.zeros(len(rows))
    if not len(own):
        return odds
    # How often figures stay the same anyway: in their series, and in their source's other periods.
    other_steps = (runs.earlier + runs.later - 1)[own]
    in_series = (runs.count(stays)[own] - 1) / np.maximum(other_steps, 1)
    rate = np.fmax(np.fmax(in_series, _habit(evidence, rows, runs, stays)[own]), LEAST_CHANCE)
    # A figure could have taken any of the values, at its precision, within its usual change.
    written = np.abs(rows["written"].to_numpy())
    moves = np.abs(written - runs.previous(written))
    [usual], known = runs.quantiles(np.where(moves > 0, moves, np.nan), [0.5], 12, 12, stays)
    precision = _precision(written[own])
    by_digits = np.floor(np.log10(np.fmax(written[own] / precision, 1))) - 1
    by_change = np.where(known[own] >= 3, np.log10(4 * usual[own] / precision), 0)
    odds[own] = np.clip(np.fmax(by_digits, by_change), 0, -np.log10(rate))
    return odds


def _habit(evidence: Evidence, rows: pd.DataFrame, runs: Runs, stays: Flags) -> Numbers:
    """Return the mean share of figures that stay, in the other periods of each one's field."""
    field = group_numbers(*series_columns(evidence, rows, "source", "field").values())
    period = group_numbers(field, rows["day"])
    compared, fields = np.bincount(period, runs.earlier > 0), np.zeros(period.max() + 1, int)
    fields[period] = field
    share = np.bincount(period, stays) / np.maximum(compared, 1)
    others = np.bincount(fields, compared > 0)[fields] - 1
    habit: Numbers = (np.bincount(fields, share)[fields] - share) / np.maximum(others, 1)
    return habit[period]


def _precision(values: Numbers) -> Numbers:
    """Return the place of each value's last digit that is not 0."""
    place = 10 ** (np.floor(np.log10(np.where(values > 0, values, 1))) + 1 - MOST_DIGITS)
    digits = np.rint(values / place).astype(np.int64)
    zeros = sum(digits % 10**n == 0 for n in range(1, MOST_DIGITS))
    return np.asarray(place * 10.0**zeros)
