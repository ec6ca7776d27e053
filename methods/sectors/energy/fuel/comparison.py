"""Compares fuel sales with totals that others have published. It adds nothing to the inventory."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.constants import TONNES_PER_GG
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Limit, Lookup, Method, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.energy.fuel.combustion import CONVERSIONS, MEASURES, sales
from stocktake.methods.sectors.energy.fuel.products import PRODUCTS

REFERENCE = "Scholes et al. (2005), Table 2"
TOTAL = "independent_fuel_total"
OF_TOTAL = {"item": "scope", "region": "nation"}
PARTS = ("item", "region", "channel", "supplier", "basis", "measure")
OIL_PRODUCTS = [name for name, product in PRODUCTS.items() if product.fuel_type == "liquid"]
CLOSE_ENOUGH = Limit(
    lambda gap: np.abs(gap) <= 5,  # As for the IPCC's reference approach, 5% needs explaining.
    "The sales differ from this independent total by more than 5%. Look for a missing supplier, "
    "product or month, and check whether the total includes bunkers, bitumen, lubricants and LPG.",
    "warning",
    yearly=True,
)


def rows(context: Context) -> pd.DataFrame:
    """Return the sales once for each total that covers them, bunkers and bitumen included."""
    totals = context.parameters[context.parameters["name"] == TOTAL]
    if totals.empty:
        return pd.DataFrame()
    sold = context.shared(sales).assign(whole=True, nation="", category="1.A")
    sold = sold[sold["notation"] == ""]
    scopes = totals.reindex(columns=["item", "publisher"], fill_value="")
    parts = []
    for (item, publisher), own in scopes.groupby(["item", "publisher"]):
        part = sold[sold["item"].isin([item] if item else OIL_PRODUCTS)]
        part = part.assign(scope=str(item) or "oil_products", publisher=str(publisher))
        best = context.match(CodedFrame(part), TOTAL, **OF_TOTAL).best
        parts.append(part[np.isin(best, own.index)])
    return pd.concat(parts, ignore_index=True)


@step("kt", REFERENCE, without=PARTS, summed=True)
def sales_total_kt(*, fuel_tonnes: Array) -> Array:
    return fuel_tonnes / TONNES_PER_GG


@step("kt", REFERENCE, without=PARTS)
def independent_total_kt(*, independent_fuel_total: Array) -> Array:
    return independent_fuel_total


@step("%", REFERENCE, without=PARTS, limit=CLOSE_ENOUGH)
def gap_to_independent_total(*, sales_total_kt: Array, independent_total_kt: Array) -> Array:
    return 100 * (sales_total_kt - independent_total_kt) / independent_total_kt


COMPARISON_METHOD = Method(
    "fuel_comparison",
    version=1,
    feeds=("fuel_sales",),
    rows=rows,
    scales=True,
    inputs=MEASURES,
    labels=("scope", "publisher", "channel", "supplier", "basis", "measure"),
    lookups={TOTAL: Lookup(TOTAL, OF_TOTAL)},
    steps=(
        *(replace(conversion, reported=False) for conversion in CONVERSIONS),
        sales_total_kt,
        independent_total_kt,
        gap_to_independent_total,
    ),
)
