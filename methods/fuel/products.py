"""What kind of product each fuel is."""

import csv
from pathlib import Path
from typing import NamedTuple


class Product(NamedTuple):
    kind: str  # fossil, blend, biomass, aviation, marine or non_energy.
    fuel_type: str  # The CRT's: liquid, solid, gaseous, other_fossil, peat or biomass.
    ipcc_name: str  # The row of the IPCC's tables that its defaults come from.


def _read() -> dict[str, Product]:
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return {row.pop("product"): Product(**row) for row in csv.DictReader(file)}


PRODUCTS = _read()
BASE_FUELS = {"petrol_blend": "petrol", "diesel_blend": "diesel"}


def of_kind(*kinds: str) -> list[str]:
    return [name for name, product in PRODUCTS.items() if product.kind in kinds]
