"""CO2 from limestone and dolomite spread on land (3.G)."""

import pandas as pd

from stocktake.methods.constants import CO2_PER_CARBON, KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, Parameter, step
from stocktake.methods.vocabularies import ancestry

EQUATION = "2006 IPCC Guidelines, Vol. 4, Equation 11.12"
CATEGORY_OF_MATERIAL = {"agricultural_lime": "3.G", "limestone": "3.G.1", "dolomite": "3.G.2"}


def rows(context: Context) -> pd.DataFrame:
    """Return the carbonates. Burnt and slaked lime gave off their CO2 where they were made."""
    spread = context.take("liming", "mass_kg")
    spread = spread[spread["item"].isin(CATEGORY_OF_MATERIAL)]
    return spread.assign(
        category=spread["item"].map(CATEGORY_OF_MATERIAL),
        parent=spread["item"].map(ancestry("liming_material")),
    )


@step("t", EQUATION)
def carbonate_tonnes(*, mass_kg: Array) -> Array:
    return mass_kg / KG_PER_TONNE


@step("t", EQUATION)
def co2_tonnes(*, carbonate_tonnes: Array, liming_carbon_factor: Array) -> Array:
    return carbonate_tonnes * liming_carbon_factor * CO2_PER_CARBON


METHODS = (
    Method(
        "liming_co2",
        version=1,
        feeds=("liming",),
        scales=True,
        rows=rows,
        inputs={"mass_kg": "kg"},
        steps=(carbonate_tonnes, co2_tonnes),
        emissions=(Emission("co2_tonnes", "CO2"),),
    ),
)

PARAMETERS = (
    Parameter(
        "liming_carbon_factor",
        "t C/t",
        "Carbon that leaves as CO2 from limestone or dolomite",
        items="liming_material",
        maximum=0.131,  # All the carbon of pure dolomite.
        spellings=("t CO2-C/t", "kg C/kg"),
    ),
)
