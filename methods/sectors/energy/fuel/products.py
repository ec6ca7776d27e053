"""What kind of product each fuel is."""

from pathlib import Path
from typing import NamedTuple

from stocktake.contracts.text import read_rows


class Product(NamedTuple):
    kind: str  # fossil, blend, biomass, aviation, marine or non_energy.
    fuel_type: str  # The CRT's: liquid, solid, gaseous, other_fossil, peat or biomass.
    ipcc_name: str  # The row of the IPCC's tables that its defaults come from.


PRODUCTS = {
    row.pop("product"): Product(**row) for row in read_rows(Path(__file__).with_suffix(".csv"))
}
# Those whose volume is that of a gas. LNG and CNG by volume are held before they get here.
GASES = (
    "natural_gas",
    "refinery_gas",
    "gas_works_gas",
    "coke_oven_gas",
    "blast_furnace_gas",
    "other_recovered_gases",
    "biogas",
    "landfill_gas",
    "sludge_gas",
)
BASE_FUELS = {"petrol_blend": "petrol", "diesel_blend": "diesel"}
# Those that are not made from another fuel. The reference approach counts only their production.
PRIMARY = [
    *("crude_oil", "orimulsion", "natural_gas_liquids", "natural_gas", "oil_shale", "peat"),
    *("anthracite", "coking_coal", "bituminous_coal", "sub_bituminous_coal", "lignite"),
    *(
        name
        for name, product in PRODUCTS.items()
        if product.fuel_type in ("other_fossil", "biomass") and name != "charcoal"
    ),
]


def of_kind(*kinds: str) -> list[str]:
    return [name for name, product in PRODUCTS.items() if product.kind in kinds]
