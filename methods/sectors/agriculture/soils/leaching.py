"""Asks whether nitrogen leaches, where the country's climate doesn't settle it.

Table 11.3 of Vol. 4, in both editions, has leaching only in wet climates and on land that is
irrigated other than by drip. The defaults follow `climate_zone`.
"""

import pandas as pd

from stocktake.contracts.fixes import parameter
from stocktake.methods.engine import messages
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.registry import all_parameters

SHARE = "leached_share"
WET_ZONES = ("_moist", "_wet")
WET_LAND = {
    2006: "0.3 where the rainy season's rain exceeds evaporation by more than the soil can hold",
    2019: "0.24 where a year's rain exceeds potential evapotranspiration (in the tropics, 1000 mm)",
}


def ask_about_leaching(context: Context, rows: pd.DataFrame, on_crops: bool = False) -> None:
    """Warn if rows take a default share that may be wrong. Dry cropland may be irrigated."""
    zone = context.traits["climate_zone"]
    if zone.endswith(WET_ZONES):
        return
    best = context.match(CodedFrame(rows), SHARE).best[(rows["notation"] == "").to_numpy()]
    taken = context.parameters.iloc[best[best >= 0]]
    shares = taken.loc[taken["origin"] == "default", "value"]
    if (shares > 0).any():
        case = "wet"
        assumed = (
            "Nitrogen is taken to leach from all land, but the climate zone "
            f"({zone or 'not known'}) does not settle that for this country. If some of the land "
            "is dry, the N2O of 3.D.2.b is too high."
        )
    elif on_crops and len(shares):
        case = "dry"
        assumed = (
            "No fertiliser or crop residue is taken to leach, because the climate is taken to be "
            "dry. If some of the cropland is irrigated or wet, the N2O of 3.D.2.b is too low."
        )
    else:
        return
    message = (
        f"{assumed} The Guidelines (Vol. 4, Table 11.3) give "
        f"{WET_LAND[context.settings.editions.soils]} or the land is irrigated other than by "
        "drip, and 0 elsewhere. Multiply that by the share of the nitrogen that reaches such land."
    )
    advice = (
        f"Then {messages.add_row(all_parameters()[SHARE], {})}. A row may name a region or an item."
    )
    context.report(
        "leaching_assumed", "warning", message, SHARE, case, advice=advice, fixes=[parameter(SHARE)]
    )
