"""The average flock, and how the two equations and the census compare."""

from dataclasses import replace

import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Method, step
from stocktake.methods.sectors.agriculture.livestock import flocks, herds
from stocktake.methods.sectors.agriculture.livestock.species import BIRDS

NATIONAL = ("processor", "region")
GAP = f"{flocks.POULTRY_STUDY}, Section 3.1.1"


def _rows(context: Context) -> pd.DataFrame:
    if not context.has_item(BIRDS, *herds.FEEDS):
        return pd.DataFrame()
    rows = herds.herds(context, "3.B")
    return rows.assign(whole_year=rows["covers"] == "", part_year=rows["covers"] != "")


@step("head", "The flock that the inventory uses", when="whole_year")
def average_flock(*, population: Array) -> Array:
    return population


BY_DAYS = Method(
    "flock_days_alive",
    version=2,
    feeds=herds.FEEDS,
    rows=_rows,
    inputs=herds.INPUTS,
    labels=herds.LABELS,
    lookups=herds.LOOKUPS,
    steps=(
        *(replace(each, reported=each.name != "population") for each in herds.STEPS),
        average_flock,
        # Under a name of its own, so that no query takes it for a small flock.
        average_flock.using("part_year_flock", "part_year"),
    ),
    scales=True,
    competes="flock",
    choice="days_alive",
    default=True,
    items=BIRDS,
)
BY_CYCLES = replace(BY_DAYS, name="flock_cycles", choice="cycles", default=False)
BY_CENSUS = replace(BY_DAYS, name="flock_census", choice="census", default=False)


def _compared(context: Context) -> pd.DataFrame:
    """Return whole years of birds processed, where a census or a cycle count can be compared."""
    rows = context.shared(flocks.processed)
    if rows.empty:
        return rows
    census = context.take("livestock", "head")
    counts = census.groupby(["year", "item"])["head"].sum(skipna=False).rename("census_head")
    rows = rows.join(counts, on=["year", "item"])
    whole = (rows["covers"] == "") & (rows["notation"] == "")
    whole = whole.groupby([rows["year"], rows["item"]]).transform("all")
    wanted = rows["census_head"].notna() | context.has(rows, "cycles_per_year")
    return rows[whole & wanted].assign(by_days=True, by_cycles=True, category="3.B.4.g")


@step("head", "As counted", without=NATIONAL)
def census_flock(*, census_head: Array) -> Array:
    return census_head


@step("head", GAP, without=NATIONAL)
def census_excess(*, census_flock: Array, flock_by_days_alive: Array) -> Array:
    return census_flock - flock_by_days_alive


@step("%", GAP, without=NATIONAL)
def census_excess_share(*, census_excess: Array, census_flock: Array) -> Array:
    return 100 * census_excess / census_flock


COMPARISON = Method(
    "flock_comparison",
    version=2,
    feeds=("poultry",),
    rows=_compared,
    inputs={**flocks.INPUTS, "census_head": "head"},
    labels=("processor",),
    steps=(
        *(replace(each, reported=False) for each in flocks.PLACING),
        replace(flocks.flock_by_days, name="flock_by_days_alive", without=NATIONAL, summed=True),
        replace(flocks.flock_by_cycles, name="flock_by_cycles", without=NATIONAL, summed=True),
        census_flock,
        census_excess,
        census_excess_share,
    ),
)
