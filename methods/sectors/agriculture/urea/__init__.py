"""CO2 from urea applied to land (3.H), wherever it was made."""

import pandas as pd

from stocktake.methods.constants import CO2_PER_CARBON, KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Lookup, Method, Parameter, step
from stocktake.methods.engine.overlap import overlaps

EQUATION = "2006 IPCC Guidelines, Vol. 4, Equation 11.13"
UREA, UAN = "urea", "urea_ammonium_nitrate"
SHARE = "urea_nitrogen_share"


def rows(context: Context) -> pd.DataFrame:
    """Return the fertiliser that has urea: by its mass if that is given, else by its nitrogen."""
    products = context.take("fertiliser_products", "mass_kg").assign(weighed=True)
    nitrogen = context.take("fertiliser", "nitrogen_kg").assign(weighed=False)
    weighed = products[products["item"].isin([UREA, UAN])].dropna(subset="mass_kg")
    nitrogen = nitrogen[~overlaps(nitrogen, weighed, ["year", "item"], "region")]
    stated = nitrogen.dropna(subset="nitrogen_kg")
    is_blank = products["mass_kg"].isna()
    products = products[~(is_blank & overlaps(products, stated, ["year", "item"], "region"))]
    applied = pd.concat([products, nitrogen], ignore_index=True)
    pure = applied["item"] == UREA
    has_urea = pure | (applied["item"] == UAN)
    # Once a year's urea is given, its total of all fertiliser adds none.
    unspecified = (applied["item"] == "synthetic") & ~applied["year"].isin(applied["year"][pure])
    has_urea[unspecified] = context.has(applied[unspecified], SHARE)
    return applied.assign(
        category="3.H",
        urea=UREA,
        weighed_mixture=applied["weighed"] & ~pure,
        weighed_urea=applied["weighed"] & pure,
        nitrogen_in_urea=~applied["weighed"] & pure,
        mixture=~pure,
    )[has_urea]


@step("kg N", "The mass of product times its grade", name="nitrogen_kg", when="weighed_mixture")
def nitrogen_in_mixture(*, mass_kg: Array, nitrogen_content: Array) -> Array:
    return mass_kg * nitrogen_content


@step("t", EQUATION, name="urea_tonnes", when="weighed_urea")
def urea_weighed(*, mass_kg: Array) -> Array:
    return mass_kg / KG_PER_TONNE


@step("t", EQUATION, name="urea_tonnes", when="nitrogen_in_urea")
def urea_from_nitrogen(*, nitrogen_kg: Array, urea_nitrogen_content: Array) -> Array:
    return nitrogen_kg / urea_nitrogen_content / KG_PER_TONNE


@step("t", EQUATION, name="urea_tonnes", when="mixture")
def urea_in_mixture(
    *, nitrogen_kg: Array, urea_nitrogen_share: Array, urea_nitrogen_content: Array
) -> Array:
    return nitrogen_kg * urea_nitrogen_share / urea_nitrogen_content / KG_PER_TONNE


@step("t", EQUATION)
def co2_tonnes(*, urea_tonnes: Array, urea_carbon_factor: Array) -> Array:
    return urea_tonnes * urea_carbon_factor * CO2_PER_CARBON


METHODS = (
    Method(
        "urea_co2",
        version=1,
        feeds=("fertiliser", "fertiliser_products"),
        scales=True,
        regions_from=("fertiliser_products",),
        rows=rows,
        inputs={"mass_kg": "kg", "nitrogen_kg": "kg N"},
        lookups={"urea_nitrogen_content": Lookup("nitrogen_content", {"item": "urea"})},
        steps=(nitrogen_in_mixture, urea_weighed, urea_from_nitrogen, urea_in_mixture, co2_tonnes),
        emissions=(Emission("co2_tonnes", "CO2"),),
    ),
)

PARAMETERS = (
    Parameter(
        "urea_carbon_factor",
        "t C/t",
        "Carbon that leaves as CO2 from urea",
        maximum=0.2,  # All its carbon.
        spellings=("t CO2-C/t", "kg C/kg"),
    ),
    Parameter(
        SHARE,
        "fraction",
        "Of the nitrogen in UAN, or in fertiliser of no stated kind, the share that is in urea",
        items="fertiliser",
        maximum=1,
    ),
)
