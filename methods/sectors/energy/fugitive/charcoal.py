"""The making of charcoal and biochar (1.B.1.b). Its CO2 is from biomass, and so a memo item."""

import pandas as pd

from stocktake.methods.categories import BIOMASS_CO2
from stocktake.methods.constants import GRAMS_PER_KG
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.sectors.energy.fugitive import amounts

EQUATION = "2019 Refinement, Vol. 2, Equation 4.3.1"


def rows(context: Context) -> pd.DataFrame:
    made = amounts.amounts(context, ("charcoal", "biochar"), amounts.BY_MASS)
    if made.empty:
        return made
    made = amounts.to_tonnes(made).assign(fuel="charcoal", category="1.B.1.b")
    return made.assign(has_n2o=context.has(made, "kiln_n2o_factor"))


@step("t", EQUATION)
def charcoal_tonnes(*, tonnes: Array) -> Array:
    return tonnes


@step("t", EQUATION)
def kiln_tonnes(*, charcoal_tonnes: Array, factor: Array) -> Array:
    return charcoal_tonnes * factor / GRAMS_PER_KG


CHARCOAL = Method(
    "charcoal_kilns",
    version=1,
    feeds=amounts.FEEDS,
    rows=rows,
    inputs=amounts.INPUTS,
    labels=amounts.LABELS,
    lookups=amounts.LOOKUPS,
    steps=(
        *amounts.CONVERSIONS,
        charcoal_tonnes,
        kiln_tonnes.using("co2_tonnes", factor="kiln_co2_factor"),
        kiln_tonnes.using("ch4_tonnes", factor="kiln_ch4_factor"),
        kiln_tonnes.using("n2o_tonnes", "has_n2o", factor="kiln_n2o_factor"),
    ),
    emissions=(
        Emission("co2_tonnes", "CO2", BIOMASS_CO2),
        Emission("ch4_tonnes", "CH4"),
        Emission("n2o_tonnes", "N2O", when="has_n2o"),
    ),
)
