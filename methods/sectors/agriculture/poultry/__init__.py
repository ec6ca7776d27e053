"""Poultry: the flock, the New Zealand study's N2O, and emissions per product."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.poultry import flock_size
from stocktake.methods.sectors.agriculture.poultry.all_excreted import ALL_EXCRETED
from stocktake.methods.sectors.agriculture.poultry.products import PRODUCTS

METHODS = (
    flock_size.BY_DAYS,
    flock_size.BY_CYCLES,
    flock_size.BY_CENSUS,
    flock_size.COMPARISON,
    ALL_EXCRETED,
    PRODUCTS,
)

PARAMETERS = (
    Parameter("meat_benchmark", "t CO2e/t", "A fixed factor per carcass mass", items="species"),
    Parameter("egg_benchmark", "t CO2e/1000 eggs", "A fixed factor per egg", items="species"),
    Parameter("carbon_price", "currency/t CO2e", "The price of emissions", items="species"),
)
