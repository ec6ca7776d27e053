"""Energy balances: fuel combustion from one, the reference approach, and their checks."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.energy.balance.approaches import APPROACHES_METHOD
from stocktake.methods.sectors.energy.balance.combustion import BALANCE_METHOD
from stocktake.methods.sectors.energy.balance.reference import REFERENCE_METHOD
from stocktake.methods.sectors.energy.balance.sales import BALANCE_CHECKED, SALES_CHECKED

METHODS = (BALANCE_METHOD, REFERENCE_METHOD, APPROACHES_METHOD, SALES_CHECKED, BALANCE_CHECKED)

PARAMETERS = (
    Parameter(
        "flow_share",
        "fraction",
        "The share of a product and flow of the energy balance that goes to a category",
        items="product",
        keys=("flow",),
        maximum=1,
        over="category",
    ),
    Parameter(
        "carbon_content",
        "t/TJ",
        "Carbon per net energy for the reference approach, in place of that in the CO2 factor",
        items="product",
        maximum=110,
        spellings=("t C/TJ", "kg/GJ", "kg C/GJ"),
    ),
    Parameter(
        "carbon_oxidised",
        "fraction",
        "The share of a fuel's carbon that is oxidised, in the reference approach",
        items="product",
        maximum=1,
    ),
)
