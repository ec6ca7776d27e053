"""Lime (2.A.2) and glass (2.A.3)."""

import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.sectors.industry import products
from stocktake.methods.sectors.industry.products import FEED, VOLUME_3, in_years_of


def lime_rows(context: Context) -> pd.DataFrame:
    rows = products.made(context, "lime")
    if rows.empty:
        return rows
    hydrated, some = rows["item"] == "hydrated_lime", rows["tonnes"] > 0
    burnt = some & ~hydrated & (rows["item"] != "hydraulic_lime")
    beside = rows[hydrated & some & in_years_of(rows, burnt)]
    if not products.is_national(context, beside, "process_co2_factor").all():
        products.ask(
            context,
            "may_count_twice",
            "Hydrated lime is counted beside the other lime. It is made from quicklime, so if "
            "that figure includes what was then hydrated, give hydrated lime a factor of 0.",
            "process_co2_factor",
            item="hydrated_lime",
        )
    return rows.assign(category="2.A.2")


def glass_rows(context: Context) -> pd.DataFrame:
    return products.made(context, "glass").assign(category="2.A.3")


@step("t", f"{VOLUME_3}, Equations 2.10 and 2.11", name="co2_tonnes")
def glass_co2(*, product_tonnes: Array, process_co2_factor: Array, cullet_ratio: Array) -> Array:
    return product_tonnes * process_co2_factor * (1 - cullet_ratio)


LIME = Method(
    "lime",
    version=1,
    feeds=(FEED,),
    rows=lime_rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    steps=(products.whole_tonnes, products.co2("Equations 2.6 and 2.8")),
    emissions=(Emission("co2_tonnes", "CO2"),),
)
GLASS = Method(
    "glass",
    version=1,
    feeds=(FEED,),
    rows=glass_rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    steps=(products.whole_tonnes, glass_co2),
    emissions=(Emission("co2_tonnes", "CO2"),),
)
