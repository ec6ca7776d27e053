"""Fuel combustion (1.A), and its memo items (1.D)."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.energy.fuel.combustion import (
    COMBUSTION_METHOD,
    GAS_METHOD,
    GROSS_PER_M3,
    NET_PER_M3,
)
from stocktake.methods.sectors.energy.fuel.comparison import COMPARISON_METHOD
from stocktake.methods.sectors.energy.fuel.sectors import unplaced

__all__ = ["METHODS", "PARAMETERS", "unplaced"]

METHODS = (COMBUSTION_METHOD, GAS_METHOD, COMPARISON_METHOD)

PARAMETERS = (
    Parameter(
        "sector_share",
        "fraction",
        "The share of a product and channel that goes to a category",
        items="product",
        keys=("channel",),
        maximum=1,
        over="category",
    ),
    Parameter("density", "kg/L", "Mass of a litre", items="product", maximum=2.5),
    Parameter(
        "net_calorific_value",
        "TJ/Gg",
        "Net energy in a mass of fuel",
        items="product",
        maximum=125,
        spellings=("MJ/kg", "GJ/t", "TJ/kt"),
    ),
    *(
        Parameter(
            name,
            "MJ/m3",
            f"{basis} energy in a volume of gas, at the conditions that the volume is given for",
            items="product",
            minimum=1,
            maximum=150,  # Above any gas, and far below a liquid such as LNG.
            spellings=("TJ/million m3", "GJ/1000 m3", "kJ/L", "MJ/Sm3", "MJ/Nm3"),
        )
        for name, basis in ((NET_PER_M3, "Net"), (GROSS_PER_M3, "Gross"))
    ),
    Parameter(
        "net_to_gross_ratio",
        "fraction",
        "Net calorific value over gross",
        items="product",
        maximum=1,
        spellings=("MJ/MJ",),
    ),
    Parameter("biofuel_share", "L/L", "Biofuel in a blend, by volume", items="product", maximum=1),
    Parameter("co2_factor", "kg/TJ", "CO2 per net energy", items="product", maximum=400_000),
    Parameter("ch4_factor", "kg/TJ", "CH4 per net energy", items="product", keys=("category",)),
    Parameter("n2o_factor", "kg/TJ", "N2O per net energy", items="product", keys=("category",)),
    Parameter("charcoal_yield", "t/t", "Charcoal from a tonne of wood", items="product", maximum=1),
    Parameter(
        "independent_fuel_total",
        "kt",
        "Another publisher's total of a product, or of all oil products, to compare with",
        items="product",
        labels=("publisher",),
        spellings=("Gg",),
    ),
)
