"""Field burning of crop residues (3.F)."""

from pathlib import Path

import numpy as np
import pandas as pd

from stocktake.contracts.text import read_rows
from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Method, step
from stocktake.methods.engine.matching import fold
from stocktake.methods.engine.overlap import overlaps
from stocktake.methods.engine.routes import routes
from stocktake.methods.sectors.agriculture.fire.burning import (
    EMISSIONS,
    FIRE,
    burned_tonnes,
    consumed_from_mass,
    fire_gas_tonnes,
)

OTHER_CROPS = "3.F.5"
CATEGORY_OF_CROP = {
    row["crop"]: row["category"] for row in read_rows(Path(__file__).with_name("crops.csv"))
}


def rows(context: Context) -> pd.DataFrame:
    """Return a row per crop. A crop that is not burned needs no residue parameters."""
    crops = context.take("crops", "area_ha", "production_kg")
    by_production = crops["area_ha"].isna() & crops["production_kg"].notna()
    crops = crops.assign(by_production=by_production, crop=crops["item"].map(fold))
    crops = crops[~_has_area_elsewhere(crops)]
    burned = context.lookup(crops, "residue_burned_share") != 0
    fuel = routes(context, crops, by_mass="residue_mass", given="residue_consumed")
    return crops.assign(
        category=crops["crop"].map(CATEGORY_OF_CROP).fillna(OTHER_CROPS),
        burned=burned,
        unburned=~burned,
        by_mass=fuel["by_mass"],
    )


def _has_area_elsewhere(crops: pd.DataFrame) -> pd.Series:
    """Say which harvests grew on an area that another row gives, under more or fewer labels."""
    harvests, areas = crops[crops["by_production"]], crops[crops["area_ha"].notna()]
    found = overlaps(harvests, areas, ["year", "crop"], "system", "region")
    return found.reindex(crops.index, fill_value=False)


@step("ha", "Scholes et al. (2005), cotton burning", name="area_ha", when="by_production")
def area_from_production(*, production_kg: Array, crop_yield: Array) -> Array:
    return production_kg / KG_PER_TONNE / crop_yield


@step("ha", FIRE)
def burned_ha(*, area_ha: Array, residue_burned_share: Array) -> Array:
    return area_ha * residue_burned_share


@step("t", "The source of residue_burned_share says why", name="burned_tonnes", when="unburned")
def nothing_burned(*, residue_burned_share: Array) -> Array:
    return np.zeros_like(residue_burned_share)


RESIDUE_BURNING = Method(
    "residue_burning",
    version=2,
    feeds=("crops",),
    rows=rows,
    inputs={"area_ha": "ha", "production_kg": "kg"},
    labels=("system",),
    steps=(
        area_from_production,
        burned_ha,
        consumed_from_mass.using(
            "residue_consumed",
            fuel_mass="residue_mass",
            combustion_factor="residue_combustion_factor",
        ),
        burned_tonnes.using(when="burned", fuel_consumed="residue_consumed"),
        nothing_burned,
        fire_gas_tonnes.using("ch4_tonnes", factor="residue_ch4_factor"),
        fire_gas_tonnes.using("n2o_tonnes", factor="residue_n2o_factor"),
    ),
    emissions=EMISSIONS,
)
