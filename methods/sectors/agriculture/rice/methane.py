"""From the area of rice harvested to its CH4."""

import numpy as np
import pandas as pd

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.fixes import parameter
from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine import messages
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import Array, Emission, Lookup, Method, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.vocabularies import ancestry

GUIDELINES = "2006 IPCC Guidelines, Vol. 4"
SHARE, RATE = "water_regime_share", "amendment_rate"
CATEGORY_OF_REGIME = {
    "": "3.C",
    "irrigated": "3.C.1",
    "continuously_flooded": "3.C.1.a",
    "intermittently_flooded": "3.C.1.b",
    "single_drainage": "3.C.1.b.i",
    "multiple_drainage": "3.C.1.b.ii",
    "rainfed": "3.C.2",
    "regular_rainfed": "3.C.2.a",
    "drought_prone": "3.C.2.b",
    "deep_water": "3.C.3",
    "upland": "3.C.5",
}
AMENDMENTS = ("fresh_straw", "old_straw", "compost", "farmyard_manure", "green_manure")


def rows(context: Context) -> pd.DataFrame:
    """Return a row per area and water regime. One with no regime is split by national shares."""
    fields = context.take("rice", "area_ha", "days")
    fields = fields[fields[link("area_ha")] >= 0]
    fields = fields.replace({"item": UNALLOCATED, "water_regime": UNALLOCATED}, "")
    shared = (fields["item"] == "") & (fields["area_ha"] > 0)
    split = context.expand(fields[shared], SHARE).assign(shared=True)
    fields = pd.concat([fields[~shared].assign(shared=False), split], ignore_index=True)
    fields = fields[(fields["water_regime"] != "") | (fields["area_ha"] != 0)]
    regime = fields["water_regime"]
    _ask_for_regimes(context, fields["shared"] & (regime == ""))
    fields = fields.assign(
        item=regime,
        parent=regime.map(ancestry("water_regime")).fillna(""),
        category=regime.map(CATEGORY_OF_REGIME),
        notation=fields["notation"].mask(fields["shared"] & (regime == ""), "NE"),
        whole=~fields["shared"],
        **{name: name for name in AMENDMENTS},
    )
    # A national factor for all rice is not one for fields that are never flooded.
    daily = ~context.has(fields, "rice_season_factor") | (regime == "upland")
    _ask_about_amendments(context, fields[daily & (regime != "upland")])
    return fields.assign(daily=daily, timed=daily & fields["days"].notna())


def _ask_for_regimes(context: Context, lacking: pd.Series) -> None:
    if lacking.any():
        context.report(
            "missing_factor",
            "error",
            "Some rice has no water regime, so its methane is not estimated (NE). Flooded fields "
            "emit several times as much as rainfed ones, and upland rice emits none. Give the "
            "share of the area that has each regime, or deliver the areas by regime.",
            SHARE,
            advice=f"For each share, {messages.add_row(all_parameters()[SHARE], {})}.",
            fixes=[parameter(SHARE)],
        )


def _ask_about_amendments(context: Context, fields: pd.DataFrame) -> None:
    """Warn while the country has said nothing of straw and manure, not even that there is none."""
    coded = CodedFrame(fields[fields["notation"] == ""])
    best = np.concatenate([context.match(coded, RATE, item=name).best for name in AMENDMENTS])
    if len(best) and (context.parameters["origin"].to_numpy()[best] == "default").all():
        labels = {"item": AMENDMENTS[0]}
        context.report(
            "amendments_assumed",
            "warning",
            "No straw, compost or manure is taken to be worked into the rice fields. If some is, "
            "the CH4 of 3.C is too low: 2 t/ha of straw in the month before planting nearly "
            "doubles it. Give the mean rate, even if it is 0.",
            RATE,
            advice=(
                f"To do so, {messages.add_row(all_parameters()[RATE], labels)}. The other items "
                f"are {', '.join(AMENDMENTS[1:])}."
            ),
            fixes=[parameter(RATE, **labels)],
        )


@step("ha", "The area as delivered", name="regime_ha", when="whole")
def whole_area(*, area_ha: Array) -> Array:
    return area_ha


@step("ha", f"{GUIDELINES}, Equation 5.1", name="regime_ha", when="shared")
def shared_area(*, area_ha: Array, water_regime_share: Array) -> Array:
    return area_ha * water_regime_share


@step("ratio", f"{GUIDELINES}, Equation 5.3", when="daily")
def amendment_load(*, rate: Array, effect: Array) -> Array:
    """Return an amendment as the t/ha of fresh straw that have the same effect."""
    return rate * effect


@step("ratio", f"{GUIDELINES}, Equation 5.3", when="daily")
def amendment_scaling(
    *,
    fresh_straw_load: Array,
    old_straw_load: Array,
    compost_load: Array,
    farmyard_manure_load: Array,
    green_manure_load: Array,
    amendment_exponent: Array,
) -> Array:
    straw = fresh_straw_load + old_straw_load
    others = compost_load + farmyard_manure_load + green_manure_load
    return (1 + straw + others) ** amendment_exponent


@step("kg/ha/day", f"{GUIDELINES}, Equation 5.2", when="daily")
def rice_daily_factor(
    *,
    rice_baseline_factor: Array,
    rice_water_scaling: Array,
    rice_pre_season_scaling: Array,
    amendment_scaling: Array,
    rice_soil_scaling: Array,
) -> Array:
    water = rice_water_scaling * rice_pre_season_scaling
    return rice_baseline_factor * water * amendment_scaling * rice_soil_scaling


@step("day", "The days as delivered", name="rice_days", when="timed")
def delivered_days(*, days: Array) -> Array:
    return days


@step("kg/ha", f"{GUIDELINES}, Equation 5.1", when="daily")
def rice_season_factor(*, rice_daily_factor: Array, rice_days: Array) -> Array:
    return rice_daily_factor * rice_days


@step("t", f"{GUIDELINES}, Equation 5.1")
def ch4_tonnes(*, regime_ha: Array, rice_season_factor: Array) -> Array:
    return regime_ha * rice_season_factor / KG_PER_TONNE


RICE = Method(
    "rice_ch4",
    version=1,
    feeds=("rice",),
    rows=rows,
    inputs={"area_ha": "ha", "days": "day"},
    labels=("pre_season", "season"),
    lookups={
        f"{name}_{part}": Lookup(f"amendment_{part}", {"item": name})
        for name in AMENDMENTS
        for part in ("rate", "effect")
    },
    steps=(
        whole_area,
        shared_area,
        *(
            amendment_load.using(f"{name}_load", rate=f"{name}_rate", effect=f"{name}_effect")
            for name in AMENDMENTS
        ),
        amendment_scaling,
        rice_daily_factor,
        delivered_days,
        rice_season_factor,
        ch4_tonnes,
    ),
    emissions=(Emission("ch4_tonnes", "CH4"),),
)
