"""CO2 from calcining trona to natural soda ash (2.B.7)."""

import pandas as pd

from stocktake.extending import Array, Context, Emission, Method, Parameter, step

PARAMETERS = (
    Parameter("trona_co2_factor", "t CO2/t", "CO2 from a tonne of pure trona", maximum=1),
    Parameter("ore_purity", "fraction", "Trona in the ore", items="ore", maximum=1),
)


def rows(context: Context) -> pd.DataFrame:
    return context.take("calcined_ore", "ore_tonnes").assign(category="2.B.7")


@step("t", "2006 IPCC Guidelines, Vol. 3, Equation 3.14")
def co2_tonnes(*, ore_tonnes: Array, ore_purity: Array, trona_co2_factor: Array) -> Array:
    return ore_tonnes * ore_purity * trona_co2_factor


METHODS = (
    Method(
        "natural_soda_ash",
        version=1,
        feeds=("calcined_ore",),
        rows=rows,
        inputs={"ore_tonnes": "t"},
        labels=("works",),
        steps=(co2_tonnes,),
        emissions=(Emission("co2_tonnes", "CO2"),),
    ),
)
