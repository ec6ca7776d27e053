"""Works out the average live flock from the birds processed."""

from itertools import product

import numpy as np
import pandas as pd

from stocktake.contracts.parsing.meaning import levels
from stocktake.methods.constants import DAYS_PER_YEAR
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import Array, Mask, step
from stocktake.methods.engine.overlap import overlapping_pairs
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES, lineage, parents

WHOLE_YEAR = 0.9999  # A coverage that falls short of 1 only by rounding.
POULTRY_STUDY = "New Zealand MAF Technical Paper 2011/22"
KEY = ["year", "item", "processor", "region"]
INPUTS = {"birds": "head", "weight_kg": "kg", "reported_age": "day", "scheduled_age": "day"}
ROUTES = ("by_count", "by_weight", "processed", "by_report", "by_schedule", "by_days", "by_cycles")


@step("head", "As reported", name="birds_processed", when="by_count")
def birds_counted(*, birds: Array) -> Array:
    return birds


@step("head", "Weight over the mass of a carcass", name="birds_processed", when="by_weight")
def birds_from_weight(*, weight_kg: Array, carcass_mass: Array) -> Array:
    return weight_kg / carcass_mass


@step("head", f"{POULTRY_STUDY}, Equations 1 and 2", when="processed")
def birds_placed(
    *,
    birds_processed: Array,
    condemned_share: Array,
    dead_on_arrival_share: Array,
    shed_loss_share: Array,
) -> Array:
    """Return the chicks that were needed for the birds processed."""
    survival = (1 - condemned_share) * (1 - dead_on_arrival_share) * (1 - shed_loss_share)
    return birds_processed / survival


@step("day", "As reported", name="days_alive", when="by_report")
def days_reported(*, reported_age: Array) -> Array:
    return reported_age


@step("day", f"{POULTRY_STUDY}, Table 4", name="days_alive", when="by_schedule")
def days_scheduled(*, scheduled_age: Array) -> Array:
    return scheduled_age


@step("head", "2006 IPCC Guidelines, Vol. 4, Equation 10.1", name="population", when="by_days")
def flock_by_days(*, birds_placed: Array, days_alive: Array) -> Array:
    """Return the average number alive, from the number raised in a year."""
    return birds_placed * days_alive / DAYS_PER_YEAR


@step("head", f"{POULTRY_STUDY}, Equation 1", name="population", when="by_cycles")
def flock_by_cycles(*, birds_placed: Array, cycles_per_year: Array) -> Array:
    """Return the places in the sheds: unlike `flock_by_days`, this counts their empty days."""
    return birds_placed / cycles_per_year


PLACING = (birds_counted, birds_from_weight, birds_placed, days_reported, days_scheduled)
STEPS = (*PLACING, flock_by_days, flock_by_cycles)


def median_age(ages: Array, shares: Array) -> float:
    """Return the first age by which half of the birds are slaughtered."""
    order = np.argsort(ages)
    reached = np.cumsum(shares[order]) >= shares.sum() / 2 - 1e-12
    return float(ages[order][reached][0]) if reached.any() and np.isfinite(ages).all() else np.nan


def processed(context: Context) -> pd.DataFrame:
    """Return the birds processed, each row with its route to a flock."""
    rows = _figures(context)
    if rows.empty:
        return rows
    rows = _with_ages(context, rows)
    by_cycles = context.choices(rows, "flock") == "cycles"
    reported = rows["reported_age"].notna()
    part = (rows["coverage"] < WHOLE_YEAR) & (rows["filled"] == "") & (rows["notation"] == "")
    return rows.assign(
        counted_as="birds processed",
        covers=rows["coverage"].map("{:.1%} of the year".format).where(part, ""),
        processed=True,
        by_count=~rows["by_weight"],
        by_report=reported,
        by_schedule=rows["by_schedule"] & ~reported,
        by_days=~by_cycles,
        by_cycles=by_cycles,
    )


def _figures(context: Context) -> pd.DataFrame:
    """Return the counts of birds, and the weights of birds that have no count."""
    counts, weights = (take_birds(context, name) for name in ("birds", "weight_kg"))
    if weights.empty:
        return counts.assign(weight_kg=np.nan, by_weight=False)
    usable = weights[weights["weight_kg"].notna() & context.has(weights, "carcass_mass")]
    counts = counts[counts["birds"].notna() | ~same_key(counts, usable)]
    weights = weights[~same_key(weights, counts)]
    spoken_for = overlapping(weights, counts)
    for item in weights.loc[spoken_for, "item"].unique():
        context.report(
            "counted_twice",
            "warning",
            f"Weights of {item} processed overlap counts of birds given under other labels, so "
            "the flock is worked out from the counts alone. If the counts leave some birds out, "
            "give counts and weights for the same species, processors and regions.",
            "weight_kg",
            item,
        )
    parts = [counts.assign(by_weight=False), weights[~spoken_for].assign(by_weight=True)]
    return pd.concat(parts, ignore_index=True)


def take_birds(context: Context, measure: str) -> pd.DataFrame:
    rows = context.take("poultry", measure)
    return rows.assign(parent=parents(rows["item"]))


def same_key(rows: pd.DataFrame, others: pd.DataFrame) -> Mask:
    ours, theirs = (
        zip(*(each[name].tolist() for name in KEY), strict=True) for each in (rows, others)
    )
    return np.fromiter(map(set(theirs).__contains__, ours), bool, len(rows))


def overlapping(rows: pd.DataFrame, others: pd.DataFrame) -> Mask:
    """Say which rows include some of the same birds as any row of `others`."""
    if rows.empty or others.empty:
        return np.zeros(len(rows), dtype=bool)
    kin = pd.DataFrame(
        [(a, b) for a in SPECIES for b in SPECIES if a in lineage(b) or b in lineage(a)],
        columns=["item", "kin"],
    )
    pairs = rows[KEY].assign(position=np.arange(len(rows))).merge(kin, on="item")
    pairs = pairs.merge(others[KEY].rename(columns={"item": "kin"}), on=["year", "kin"])
    pairs = overlapping_pairs(pairs, "processor", "region")
    return np.isin(np.arange(len(rows)), pairs["position"])


def _with_ages(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Add the age reported under a row's own labels, or else under the nearest broader ones."""
    ages = context.take("poultry", "days_alive").dropna(subset="days_alive")
    age, position = np.full(len(rows), np.nan), np.full(len(rows), -1)
    given = {
        (year, item, levels(processor), levels(region)): (days, at)
        for year, item, processor, region, days, at in ages[
            [*KEY, "days_alive", link("days_alive")]
        ].to_numpy()
    }
    for row, (year, item, processor, region) in enumerate(rows[KEY].to_numpy() if given else ()):
        keys = product([year], [item], _upwards(processor), _upwards(region))
        age[row], position[row] = next((given[key] for key in keys if key in given), (np.nan, -1))
    rows = rows.assign(reported_age=age, **{link("reported_age"): position})
    return _with_schedules(context, rows.reset_index(drop=True))


def _upwards(label: str) -> list[tuple[str, ...]]:
    path = levels(label)
    return [path[:depth] for depth in range(len(path), -1, -1)]


def _with_schedules(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    if not len(context.matcher.named("slaughter_share")):
        return rows.assign(scheduled_age=np.nan, by_schedule=False)
    ages = context.expand(rows.assign(position=rows.index), "slaughter_share")
    ages = ages[ages["age_days"] != ""]
    shares = context.lookup(ages, "slaughter_share")
    days = pd.to_numeric(ages["age_days"], errors="coerce").to_numpy(dtype=float)
    for text in ages.loc[np.isnan(days), "age_days"].unique():
        message = (
            f'A slaughter_share has "{text}" for its age_days, so its flock is not estimated (NE). '
            "Write one number of days."
        )
        context.report("bad_parameter", "error", message, "age_days", text)
    medians = pd.Series(np.nan, rows.index)
    for position in ages["position"].unique():
        own = (ages["position"] == position).to_numpy()
        medians[position] = median_age(days[own], shares[own])
    return rows.assign(scheduled_age=medians, by_schedule=rows.index.isin(ages["position"]))
