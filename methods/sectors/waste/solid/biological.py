"""Composting and anaerobic digestion (5.B)."""

import pandas as pd

from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, Step, step
from stocktake.methods.sectors.waste.solid import streams

CATEGORIES = {"composting": "5.B.1", "anaerobic_digestion": "5.B.2"}
GASES = ("ch4", "n2o")


def rows(context: Context) -> pd.DataFrame:
    rows = streams.streams(context, *CATEGORIES)
    if rows.empty:
        return rows
    leaf = rows["is_municipal"].map({True: ".a", False: ".b"}).astype("str")
    rows["category"] = rows["family"].map(CATEGORIES).astype("str") + leaf
    for gas in GASES:
        rows[f"{gas}_dry"] = streams.prefers_dry(context, rows, f"biological_{gas}_factor")
        rows[f"{gas}_wet"] = ~rows[f"{gas}_dry"]
    return rows.assign(unsplit=True)


@step("t", "2006 IPCC Guidelines, Vol. 5, Equations 4.1 and 4.2")
def emitted_tonnes(*, tonnes: Array, factor: Array) -> Array:
    """Return the tonnes of a gas, with a factor in g per kg, which is kg per tonne."""
    return tonnes * factor / KG_PER_TONNE


def _routes(gas: str) -> tuple[Step, Step]:
    name, factor = f"{gas}_tonnes", f"biological_{gas}_factor"
    return (
        emitted_tonnes.using(name, f"{gas}_wet", tonnes="waste_tonnes", factor=factor),
        emitted_tonnes.using(name, f"{gas}_dry", tonnes="dry_tonnes", factor=f"{factor}_dry"),
    )


BIOLOGICAL_METHOD = Method(
    "biological_treatment",
    version=1,
    feeds=streams.FEEDS,
    rows=rows,
    inputs=streams.INPUTS,
    labels=streams.LABELS,
    lookups=streams.LOOKUPS
    | streams.by_kind(*(f"biological_{gas}_factor{end}" for gas in GASES for end in ("", "_dry"))),
    steps=(
        *streams.WET_MASS,
        streams.of_one_kind.using(tonnes="wet_tonnes"),
        streams.dry_tonnes,
        *_routes("ch4"),
        *_routes("n2o"),
    ),
    emissions=(Emission("ch4_tonnes", "CH4"), Emission("n2o_tonnes", "N2O")),
    scales=True,
)
