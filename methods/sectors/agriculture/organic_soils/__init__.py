"""Drained organic soils: N2O (3.D.1.f), and CO2 in cropland (4.B) and grassland (4.C)."""

import pandas as pd

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.fixes import setting
from stocktake.contracts.parsing.meaning import look_up
from stocktake.contracts.reference.vocabulary import load
from stocktake.methods.constants import CO2_PER_CARBON
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, Parameter, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.agriculture.soils import equations as soil

CULTIVATION = "3.D.1.f"
N2O_FACTOR, CARBON_LOSS = "organic_soil_n2o_factor", "organic_soil_carbon_loss"
CATEGORY_OF_USE = {
    "cropland": "4.B.1",
    "converted_cropland": "4.B.2",
    "grassland": "4.C.1",
    "converted_grassland": "4.C.2",
}


def rows(context: Context) -> pd.DataFrame:
    """Return the drained land. A row that states no climate has the country's."""
    land = context.take("organic_soils", "area_ha")
    zone = context.traits["climate_zone"]
    national = look_up(load("soil_climate"), zone) if zone else None
    unstated = land["climate"].isin(["", UNALLOCATED])
    land = land.assign(
        category=land["item"].map(CATEGORY_OF_USE),
        parent=land["item"].str.removeprefix("converted_"),
        climate=land["climate"].mask(unstated, national.name if national else ""),
    )
    if national and "climate_zone" not in context.settings.traits:
        _ask_about_climate(context, land[unstated & (land["area_ha"] > 0)], zone)
    return land


def _ask_about_climate(context: Context, land: pd.DataFrame, zone: str) -> None:
    coded, words = CodedFrame(land), zone.replace("_", " ")
    best = context.match(coded, CARBON_LOSS).best
    if (context.parameters["origin"].to_numpy()[best] == "default").any():
        confirm = setting(
            "climate",
            f"The country's climate is {words}",
            "No figure changes.",
            ["traits", "climate_zone"],
            zone,
        )
        context.report(
            "climate_assumed",
            "warning",
            f"The organic soils are taken to lie in a {words} climate, which is Stocktake's rough "
            "guess for the whole country. Each warmer climate at least doubles their CO2. Confirm "
            "it, or deliver the areas with their climate.",
            "climate_zone",
            zone,
            advice=f'To confirm it, write climate_zone = "{zone}" under [traits].',
            fixes=[confirm],
        )


@step("kg N", f"{soil.GUIDELINES}, Equation 11.1", category=CULTIVATION)
def organic_soil_n2o_n(*, area_ha: Array, organic_soil_n2o_factor: Array) -> Array:
    return area_ha * organic_soil_n2o_factor


@step("t C", f"{soil.GUIDELINES}, Equation 2.26")
def carbon_lost(*, area_ha: Array, organic_soil_carbon_loss: Array) -> Array:
    return area_ha * organic_soil_carbon_loss


@step("t", f"{soil.GUIDELINES}, Section 2.2.3")
def co2_tonnes(*, carbon_lost: Array) -> Array:
    return carbon_lost * CO2_PER_CARBON


METHODS = (
    Method(
        "organic_soils",
        version=1,
        feeds=("organic_soils",),
        scales=True,
        rows=rows,
        inputs={"area_ha": "ha"},
        labels=("climate",),
        steps=(organic_soil_n2o_n, soil.tonnes("organic_soil"), carbon_lost, co2_tonnes),
        emissions=(
            Emission("organic_soil_n2o_tonnes", "N2O", CULTIVATION),
            Emission("co2_tonnes", "CO2"),
        ),
    ),
)

PARAMETERS = (
    Parameter(
        N2O_FACTOR,
        "kg N2O-N/ha/yr",
        "Direct N2O of drained organic soil (EF2)",
        items="drained_land",
        keys=("climate",),
        maximum=100,
        spellings=("kg N2O-N/ha",),
    ),
    Parameter(
        CARBON_LOSS,
        "t C/ha/yr",
        "Carbon that drained organic soil loses",
        items="drained_land",
        keys=("climate",),
        maximum=50,
        spellings=("t C/ha", "t CO2-C/ha/yr"),
    ),
)
