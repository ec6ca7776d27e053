"""Coal mining and handling (1.B.1.a), net of the methane that is drained and used or flared."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.constants import CO2_PER_CH4, KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Limit, Method, step
from stocktake.methods.sectors.energy.fugitive import amounts
from stocktake.methods.sectors.energy.fugitive.from_balance import COALS

GUIDELINES = "2006 IPCC Guidelines, Vol. 2"
CH4_KG_PER_M3, CO2_KG_PER_M3 = 0.67, 1.84  # At 20 °C and 1 atmosphere, as the factors are.
UNDERGROUND, SURFACE = "underground", "surface"
FLARED = "mine_methane_flared"
METHANE = ("mine_methane_used", FLARED)
FUEL_OF_COAL = {"coal": "bituminous_coal", "hard_coal": "bituminous_coal"} | {
    name: name for name in COALS
}
MINING = {UNDERGROUND: "1.B.1.a.i.1", SURFACE: "1.B.1.a.ii.1"}
HANDLING = {UNDERGROUND: "1.B.1.a.i.2", SURFACE: "1.B.1.a.ii.2"}
FLARING = {UNDERGROUND: "1.B.1.a.i.4", SURFACE: "1.B.1.a.ii.3"}
# Recovery is known by the year and the type of mine, and is spread over all such mines.
WHOLE_COUNTRY = ("category", "item", "region", *(n for n in amounts.LABELS if n != "process"))
NO_MORE_THAN_RELEASED = Limit(
    lambda share: share <= 1,
    "More methane is recovered than the mines release by their factor. Give the volume of "
    "methane, not of mine gas, and all the coal. If both are right, give a national "
    "coal_mining_ch4_factor.",
    yearly=True,
)


def rows(context: Context) -> pd.DataFrame:
    """Return a row for the coal of each type of mine, and for the methane that is recovered."""
    coal = amounts.amounts(context, FUEL_OF_COAL, amounts.BY_MASS)
    methane = amounts.amounts(context, METHANE, amounts.BY_VOLUME)
    if coal.empty and methane.empty:
        return coal
    coal, methane = _coal(coal), _methane(context, methane)
    both = pd.concat([coal.assign(is_coal=True), methane.assign(is_coal=False)], ignore_index=True)
    is_coal, mine, stated = both["is_coal"], both["process"], both["notation"] == ""
    recovers = (stated & ~is_coal).groupby([both["year"], mine]).transform("any") & stated
    return both.assign(
        category=mine.map(MINING),
        handling=mine.map(HANDLING),
        flaring=mine.map(FLARING),
        whole=is_coal & ~both["shared"],
        deep_part=both["shared"] & (mine == UNDERGROUND),
        open_part=both["shared"] & (mine == SURFACE),
        is_methane=~is_coal,
        metered=~is_coal & (both["measure"] != "tonnes"),
        weighed=~is_coal & (both["measure"] == "tonnes"),
        is_flared=both["item"] == FLARED,
        recovers=recovers,
        drained=recovers & is_coal,
        undrained=~recovers & is_coal,
        has_co2=is_coal & context.has(both, "coal_mining_co2_factor"),
    )


def _coal(coal: pd.DataFrame) -> pd.DataFrame:
    """Return the coal. That of no stated type of mine has a row for each type."""
    coal = amounts.to_tonnes(coal.assign(fuel=coal["item"].map(FUEL_OF_COAL)))
    typed = coal["process"].isin(MINING)
    untyped = coal[~typed & ~coal["is_nil"]]
    parts = [untyped.assign(process=mine, shared=True) for mine in MINING]
    return pd.concat([coal[typed].assign(shared=False), *parts])


def _methane(context: Context, gas: pd.DataFrame) -> pd.DataFrame:
    """Return the methane. It is from underground mines unless it says otherwise."""
    gas = amounts.to_gas_volume(context, gas[~gas["is_nil"]].assign(fuel="natural_gas"))
    mine = gas["process"].where(gas["process"] == SURFACE, UNDERGROUND)
    return gas.assign(process=mine, shared=False)


@step("t", "The coal as delivered", name="coal_tonnes", when="whole")
def whole_coal(*, tonnes: Array) -> Array:
    return tonnes


@step("t", f"{GUIDELINES}, Equation 4.1.3", name="coal_tonnes", when="deep_part")
def underground_coal(*, tonnes: Array, underground_share: Array) -> Array:
    return tonnes * underground_share


@step("t", f"{GUIDELINES}, Equation 4.1.7", name="coal_tonnes", when="open_part")
def surface_coal(*, tonnes: Array, underground_share: Array) -> Array:
    return tonnes * (1 - underground_share)


@step("t", f"{GUIDELINES}, Equations 4.1.3 and 4.1.7", when="is_coal")
def released_ch4_tonnes(*, coal_tonnes: Array, coal_mining_ch4_factor: Array) -> Array:
    return coal_tonnes * coal_mining_ch4_factor * CH4_KG_PER_M3 / KG_PER_TONNE


@step("t", f"{GUIDELINES}, Equations 4.1.4 and 4.1.8", when="is_coal", category="handling")
def handling_ch4_tonnes(*, coal_tonnes: Array, coal_handling_ch4_factor: Array) -> Array:
    return coal_tonnes * coal_handling_ch4_factor * CH4_KG_PER_M3 / KG_PER_TONNE


@step("t", "2019 Refinement, Vol. 2, Equations 4.1.3a and 4.1.7a", when="has_co2")
def mining_co2_tonnes(*, coal_tonnes: Array, coal_mining_co2_factor: Array) -> Array:
    return coal_tonnes * coal_mining_co2_factor * CO2_KG_PER_M3 / KG_PER_TONNE


@step("t", f"{GUIDELINES}, Equation 4.1.2", name="drained_ch4_tonnes", when="metered")
def metered_methane(*, cubic_metres: Array) -> Array:
    return cubic_metres * CH4_KG_PER_M3 / KG_PER_TONNE


@step("t", "The methane as delivered", name="drained_ch4_tonnes", when="weighed")
def weighed_methane(*, tonnes: Array) -> Array:
    return tonnes


@step("t", "This row has none")
def nothing() -> Array:
    return np.zeros(1)


@step("t", f"{GUIDELINES}, Equation 4.1.2", when="recovers", without=WHOLE_COUNTRY, summed=True)
def of_all_mines(*, ch4_tonnes: Array) -> Array:
    return ch4_tonnes


@step(
    "fraction",
    f"{GUIDELINES}, Equation 4.1.2",
    when="recovers",
    without=WHOLE_COUNTRY,
    limit=NO_MORE_THAN_RELEASED,
)
def recovered_share(*, all_drained_tonnes: Array, all_released_tonnes: Array) -> Array:
    return all_drained_tonnes / all_released_tonnes


@step("t", f"{GUIDELINES}, Equation 4.1.2", when="drained")
def recovered_ch4_tonnes(*, released_ch4_tonnes: Array, recovered_share: Array) -> Array:
    return released_ch4_tonnes * recovered_share


@step("t", f"{GUIDELINES}, Equation 4.1.2", name="mining_ch4_tonnes", when="drained")
def less_recovery(*, released_ch4_tonnes: Array, recovered_ch4_tonnes: Array) -> Array:
    return released_ch4_tonnes - recovered_ch4_tonnes


@step("t", f"{GUIDELINES}, Equation 4.1.1", name="mining_ch4_tonnes", when="undrained")
def without_recovery(*, released_ch4_tonnes: Array) -> Array:
    return released_ch4_tonnes


@step("t", f"{GUIDELINES}, Equation 4.1.5", when="is_flared", category="flaring")
def flare_co2_tonnes(*, drained_ch4_tonnes: Array, mine_flare_efficiency: Array) -> Array:
    return drained_ch4_tonnes * mine_flare_efficiency * CO2_PER_CH4


@step("t", f"{GUIDELINES}, Equation 4.1.5", when="is_flared", category="flaring")
def flare_ch4_tonnes(*, drained_ch4_tonnes: Array, mine_flare_efficiency: Array) -> Array:
    return drained_ch4_tonnes * (1 - mine_flare_efficiency)


COAL = Method(
    "coal_mining",
    version=1,
    feeds=amounts.FEEDS,
    rows=rows,
    inputs=amounts.INPUTS,
    labels=amounts.LABELS,
    lookups=amounts.LOOKUPS,
    steps=(
        *amounts.CONVERSIONS,
        whole_coal,
        underground_coal,
        surface_coal,
        released_ch4_tonnes,
        handling_ch4_tonnes,
        mining_co2_tonnes,
        metered_methane,
        weighed_methane,
        replace(nothing.using("released_ch4_tonnes", "is_methane"), reported=False),
        replace(nothing.using("drained_ch4_tonnes", "drained"), reported=False),
        of_all_mines.using("all_released_tonnes", ch4_tonnes="released_ch4_tonnes"),
        of_all_mines.using("all_drained_tonnes", ch4_tonnes="drained_ch4_tonnes"),
        recovered_share,
        recovered_ch4_tonnes,
        less_recovery,
        without_recovery,
        flare_co2_tonnes,
        flare_ch4_tonnes,
    ),
    emissions=(
        Emission("mining_ch4_tonnes", "CH4", when="is_coal"),
        Emission("mining_co2_tonnes", "CO2", when="has_co2"),
        Emission("handling_ch4_tonnes", "CH4", "handling", "is_coal"),
        Emission("flare_co2_tonnes", "CO2", "flaring", "is_flared"),
        Emission("flare_ch4_tonnes", "CH4", "flaring", "is_flared"),
    ),
)
