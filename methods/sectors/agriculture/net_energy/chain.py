"""The IPCC's Tier 2 for enteric methane, season by season."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Limit, Lookup, Method, step
from stocktake.methods.sectors.agriculture.livestock import herds
from stocktake.methods.sectors.agriculture.livestock.enteric import (
    FEED_MJ_PER_KG,
    METHANE_MJ_PER_KG,
    enteric_ch4_tonnes,
)
from stocktake.methods.sectors.agriculture.net_energy.forage import (
    CHEMISTRY,
    FORAGE_STEPS,
    with_samples,
)
from stocktake.methods.sectors.agriculture.net_energy.requirements import (
    IPCC,
    REQUIREMENT_STEPS,
    SAMPLE,
)

YEAR = ("season", *SAMPLE)
_CENSUS = (herds.whole_count, herds.dairy_cows, herds.other_cattle)
_HERD = ["year", "item", "region", *herds.LABELS]


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each herd, season and forage sample, with the equations that it takes."""
    animals = herds.herds(context, "3.A")
    herds.report_unsplit(context, animals, "live_weight")
    return by_season(context, animals)


def by_season(context: Context, animals: pd.DataFrame) -> pd.DataFrame:
    rows = with_samples(context, context.expand(animals, "season_days"))
    sheep = rows["item"] == "sheep"
    growing = context.lookup(rows, "weight_gain") > 0
    suckling = sheep & context.has(rows, "suckled_gain")
    milking = context.lookup(rows, "milk_yield") > 0
    walking = sheep & context.has(rows, "walking_distance")
    return rows.assign(
        sheep=sheep,
        bovine=~sheep,
        by_distance=walking,
        by_situation=sheep & ~walking,
        growing_sheep=sheep & growing,
        growing_bovine=~sheep & growing,
        grown=~growing,
        suckling=suckling,
        milking_bovine=~sheep & milking,
        dry_bovine=~sheep & ~milking,
        first=~rows.duplicated(_HERD),  # Only one row emits: the factor is the herd's whole sum.
    )


@step(
    "%",
    "2006 IPCC Guidelines, Vol. 4, Section 10.2.2",
    without=SAMPLE,
    limit=Limit(
        lambda share: (share >= 1) & (share <= 6),
        "Animals eat about 2 to 4% of their weight a day. Check the weight, the digestibility and "
        "the milk and growth, which are per day.",
        "warning",
    ),
)
def intake_per_weight(*, gross_energy_intake: Array, live_weight: Array) -> Array:
    return 100 * gross_energy_intake / FEED_MJ_PER_KG / live_weight


@step("kg/head", f"{IPCC} 10.21, for the days of a season", without=SAMPLE)
def seasonal_factor(
    *, gross_energy_intake: Array, methane_yield: Array, season_days: Array
) -> Array:
    """Return the methane of one animal over the days of a season."""
    return gross_energy_intake * methane_yield / 100 * season_days / METHANE_MJ_PER_KG


@step(
    "kg/head/yr",
    f"{IPCC} 10.21, summed over the seasons",
    name="enteric_factor",
    without=YEAR,
    summed=True,
)
def annual_factor(*, seasonal_factor: Array, sample_share: Array) -> Array:
    """Return the sum of the seasons. Their mean would halve a year of two."""
    return seasonal_factor * sample_share


@step("kg/head/yr", "The enteric_factor that Tier 1 would take", without=YEAR)
def tier1_factor(*, default_factor: Array) -> Array:
    return default_factor


@step("kg/head/yr", "The sum of the seasons", without=YEAR, summed=True)
def yearly_milk(*, milk_yield: Array, season_days: Array, sample_share: Array) -> Array:
    return milk_yield * season_days * sample_share


@step("kg/kg", "All of a class's methane, over one of its products", without=YEAR)
def ch4_per_product(*, enteric_factor: Array, product: Array) -> Array:
    return enteric_factor / np.where(product > 0, product, np.nan)


NET_ENERGY = Method(
    "enteric_net_energy",
    version=1,
    tier=2,
    feeds=("livestock",),
    rows=rows,
    inputs={"head": "head", **CHEMISTRY, "sample_share": "fraction"},
    labels=(*herds.LABELS, *YEAR),
    lookups={**herds.LOOKUPS, "default_factor": Lookup("enteric_factor")},
    steps=(
        *(replace(each, without=YEAR) for each in _CENSUS),
        *FORAGE_STEPS,
        *REQUIREMENT_STEPS,
        intake_per_weight,
        seasonal_factor,
        annual_factor,
        tier1_factor,
        yearly_milk,
        ch4_per_product.using("ch4_per_milk", product="yearly_milk"),
        ch4_per_product.using("ch4_per_wool", "sheep", product="wool_yield"),
        replace(enteric_ch4_tonnes, without=YEAR),
    ),
    emissions=(Emission("ch4_tonnes", "CH4", when="first"),),
    scales=True,
    regions_from=("forage",),
    competes="enteric",
    choice="net_energy",
    items=("cattle", "dairy_cattle", "other_cattle", "buffalo", "sheep"),
)
