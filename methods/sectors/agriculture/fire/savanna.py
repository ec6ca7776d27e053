"""Savanna burning (3.E), with the fuel consumed either given or modelled from rain and cover."""

import pandas as pd

from stocktake.methods.constants import HA_PER_KM2
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Limit, Lookup, Method, step
from stocktake.methods.engine.routes import routes
from stocktake.methods.sectors.agriculture.fire.burning import (
    EMISSIONS,
    burned_tonnes,
    consumed_from_mass,
    fire_gas_tonnes,
)

MODEL = "Scholes et al. (2005), calculation of fuel load"
SOILS = ("sand", "loam")
FUELS = ("grass", "leaves", "twigs")


def _burned(context: Context) -> pd.DataFrame:
    return context.chosen(context.take("burned_area", "area_ha")).assign(category="3.E")


def given_rows(context: Context) -> pd.DataFrame:
    rows = _burned(context)
    return rows.assign(**routes(context, rows, by_mass="fuel_mass", given="fuel_consumed"))


def modelled_rows(context: Context) -> pd.DataFrame:
    return _burned(context).assign(**{name: name for name in (*SOILS, *FUELS)})


@step("t/km2/yr", MODEL)
def grass_production(
    *,
    rainfall: Array,
    sandy_share: Array,
    sand_slope: Array,
    sand_intercept: Array,
    loam_slope: Array,
    loam_intercept: Array,
) -> Array:
    """Return the grass that would grow without trees. Clay counts as loam."""
    on_sand = sand_slope * rainfall + sand_intercept
    on_loam = loam_slope * rainfall + loam_intercept
    return sandy_share * on_sand + (1 - sandy_share) * on_loam


@step(
    "t/km2",
    MODEL,
    limit=Limit(
        lambda load: load >= 0,
        "The animals eat more grass than grows there, so the load is negative and lowers the "
        "fuel. Check the rainfall, woody_cover and stocking_rate of this vegetation.",
        "warning",
    ),
)
def grass_load(
    *,
    grass_production: Array,
    woody_cover: Array,
    stocking_rate: Array,
    forage_demand: Array,
    fuel_accumulation: Array,
) -> Array:
    """Return the grass that trees and grazing leave, built up over the years between fires."""
    grown = grass_production * (1 - woody_cover / 100)
    return fuel_accumulation * (grown - forage_demand * stocking_rate)


@step("t/km2", MODEL)
def leaf_load(
    *, woody_cover: Array, leaf_area_index: Array, leaf_mass: Array, fuel_accumulation: Array
) -> Array:
    """Return the leaf litter. The study's equation has 1 - cover, but its table uses the cover."""
    return fuel_accumulation * woody_cover / 100 * leaf_area_index * leaf_mass


@step("t/km2", MODEL)
def twig_load(*, leaf_load: Array, twig_to_leaf_ratio: Array) -> Array:
    return leaf_load * twig_to_leaf_ratio


@step(
    "t/ha",
    MODEL,
    name="fuel_consumed",
    limit=Limit(
        lambda fuel: fuel >= 0,
        "After grazing, the fuel is negative. Check the rainfall, woody_cover and stocking_rate.",
    ),
)
def consumed_from_loads(
    *,
    grass_load: Array,
    leaf_load: Array,
    twig_load: Array,
    grass_burned: Array,
    leaves_burned: Array,
    twigs_burned: Array,
) -> Array:
    """Return the fuel that a fire consumes. No further combustion factor applies to it."""
    per_km2 = grass_burned * grass_load + leaves_burned * leaf_load + twigs_burned * twig_load
    return per_km2 / HA_PER_KM2


_GASES = (
    burned_tonnes.using(burned_ha="area_ha"),
    fire_gas_tonnes.using("ch4_tonnes", factor="savanna_ch4_factor"),
    fire_gas_tonnes.using("n2o_tonnes", factor="savanna_n2o_factor"),
)

SAVANNA_TIER1 = Method(
    "savanna_tier1",
    version=1,
    feeds=("burned_area",),
    rows=given_rows,
    inputs={"area_ha": "ha"},
    steps=(consumed_from_mass, *_GASES),
    emissions=EMISSIONS,
    scales=True,
    competes="savanna",
    choice="tier1",
    default=True,
)

SAVANNA_FUEL_LOAD = Method(
    "savanna_fuel_load",
    version=1,
    tier=2,
    feeds=("burned_area",),
    rows=modelled_rows,
    inputs={"area_ha": "ha"},
    lookups={
        **{f"{soil}_slope": Lookup("grass_slope", {"item": soil}) for soil in SOILS},
        **{f"{soil}_intercept": Lookup("grass_intercept", {"item": soil}) for soil in SOILS},
        **{f"{fuel}_burned": Lookup("load_burned_share", {"item": fuel}) for fuel in FUELS},
    },
    steps=(grass_production, grass_load, leaf_load, twig_load, consumed_from_loads, *_GASES),
    emissions=EMISSIONS,
    scales=True,
    competes="savanna",
    choice="fuel_load",
)
