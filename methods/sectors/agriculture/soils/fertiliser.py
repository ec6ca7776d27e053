"""N2O from fertiliser (3.D). N2O from manure is calculated from the animals."""

import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Emission, Method
from stocktake.methods.sectors.agriculture.soils import equations as soil
from stocktake.methods.sectors.agriculture.soils.leaching import ask_about_leaching

SYNTHETIC = "3.D.1.a"
ORGANIC = {"sewage_sludge": "3.D.1.b.ii", "other_organic": "3.D.1.b.iii"}
# UAN used to be read as other_synthetic, whose parameters therefore apply to it.
_BROADER = dict.fromkeys(ORGANIC, "") | {"urea_ammonium_nitrate": "synthetic > other_synthetic"}


def broader_kinds(kinds: pd.Series) -> pd.Series:
    return kinds.map(_BROADER).fillna("synthetic").astype("str")


def rows(context: Context) -> pd.DataFrame:
    applied = context.take("fertiliser", "nitrogen_kg")
    applied = applied.assign(
        parent=broader_kinds(applied["item"]),
        category=applied["item"].map(ORGANIC).fillna(SYNTHETIC),
    )
    ask_about_leaching(context, applied, on_crops=True)
    return applied


FERTILISER = Method(
    "fertiliser_n2o",
    version=1,
    feeds=("fertiliser",),
    scales=True,
    rows=rows,
    inputs={"nitrogen_kg": "kg N"},
    steps=(
        *soil.direct("fertiliser", "category", None, "nitrogen_kg", "soil_n2o_factor"),
        *soil.indirect("nitrogen_kg", "fertiliser_volatilised_share"),
    ),
    emissions=(Emission("fertiliser_n2o_tonnes", "N2O"), *soil.INDIRECT_EMISSIONS),
)
