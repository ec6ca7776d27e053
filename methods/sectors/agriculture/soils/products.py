"""N2O from fertiliser that is reported by the mass of product (3.D)."""

import pandas as pd

from stocktake.contracts.figures import NESTING
from stocktake.contracts.text import read_table
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Method, step
from stocktake.methods.engine.overlap import overlaps
from stocktake.methods.sectors.agriculture.soils.fertiliser import (
    FERTILISER,
    SYNTHETIC,
    broader_kinds,
)
from stocktake.methods.sectors.agriculture.soils.leaching import ask_about_leaching

# A product without nitrogen has no kind. It is read so that a file's totals add up.
KIND_OF_PRODUCT = {row["name"]: row["kind"] for row in read_table("fertiliser_product")}


def rows(context: Context) -> pd.DataFrame:
    """Return the products. Those whose nitrogen the feed `fertiliser` has are counted there."""
    products = context.take("fertiliser_products", "mass_kg")
    kind = products["item"].map(KIND_OF_PRODUCT).astype("str")
    nitrogen = context.take("fertiliser", "nitrogen_kg").dropna(subset="nitrogen_kg")
    counted = overlaps(products.assign(item=kind), nitrogen, ["year", "item"], "region")
    counted |= overlaps(products.assign(item="synthetic"), nitrogen, ["year", "item"], "region")
    products = products.assign(category=SYNTHETIC, parent=broader_kinds(kind) + NESTING + kind)
    products = products[~counted & (kind != "")]
    ask_about_leaching(context, products, on_crops=True)
    return products


@step("kg N", "The mass of product times its grade")
def nitrogen_kg(*, mass_kg: Array, nitrogen_content: Array) -> Array:
    return mass_kg * nitrogen_content


PRODUCTS = Method(
    "fertiliser_products_n2o",
    version=1,
    feeds=("fertiliser_products",),
    rows=rows,
    inputs={"mass_kg": "kg"},
    steps=(nitrogen_kg, *FERTILISER.steps),
    emissions=FERTILISER.emissions,
)
