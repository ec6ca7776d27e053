"""The nitrogen that animals excrete, followed through management (3.B) onto the soil (3.D)."""

import numpy as np
import pandas as pd

from stocktake.contracts.coded import Coded
from stocktake.contracts.fixes import parameter
from stocktake.methods.constants import DAYS_PER_YEAR, GRAMS_PER_KG, KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Limit, Method, step
from stocktake.methods.engine.matching import fold
from stocktake.methods.engine.routes import routes
from stocktake.methods.sectors.agriculture.livestock import described, herds
from stocktake.methods.sectors.agriculture.livestock.flocks import POULTRY_STUDY
from stocktake.methods.sectors.agriculture.livestock.manure_ch4 import LABELS, WHOLE_HERD, by_system
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES
from stocktake.methods.sectors.agriculture.soils import equations as soil
from stocktake.methods.sectors.agriculture.soils.equations import GUIDELINES
from stocktake.methods.sectors.agriculture.soils.leaching import ask_about_leaching

INDIRECT = "3.B.5"
EXCRETION = {
    "measured": "nitrogen_excretion",
    "per_cycle": "cycle_nitrogen",
    "per_excreta": "excreta_mass",
}


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each herd and manure system, with its route to the nitrogen excreted."""
    animals = herds.herds(context, "3.B")
    animals = animals[~described.gives_nitrogen(context, animals)]
    if animals.empty:
        return animals
    described.report_no_protein(context, animals)
    herds.report_unsplit(context, animals, *EXCRETION.values(), "nitrogen_rate")
    animals = animals.assign(**routes(context, animals, **EXCRETION, per_mass="nitrogen_rate"))
    _report_empty_days(context, animals)
    return by_pathway(context, animals)


def by_pathway(context: Context, animals: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each manure system, flagged with where its nitrogen goes."""
    parts = by_system(context, animals)
    ask_about_leaching(context, parts)
    system = pd.Series(Coded.of_series(parts["manure_system"]).map(fold).pandas(), parts.index)
    pasture, burned = system == "pasture", system == "burned"
    managed = ~pasture & ~burned
    total_loss = managed & context.has(parts, "manure_loss_share")
    return parts.assign(
        pasture=pasture | (system == ""),
        burned=burned,
        managed=managed,
        grazed=~managed | (system == ""),
        total_loss=total_loss,
        summed_loss=managed & ~total_loss,
    )


def _report_empty_days(context: Context, animals: pd.DataFrame) -> None:
    mixed = animals["per_cycle"] & animals["by_days"] & (animals["notation"] == "")
    for item in animals.loc[mixed, "item"].unique():
        context.report(
            "empty_days_twice",
            "warning",
            f"The nitrogen of {item} is cycle_nitrogen times cycles_per_year, which allows for the "
            "days that sheds stand empty. Their flock allows for those days already, so their N2O "
            "is too low. To fix this, give a nitrogen_excretion of cycle_nitrogen x 365 / "
            "days_alive.",
            "cycle_nitrogen",
            item,
            fixes=[parameter("nitrogen_excretion", item=item)],
        )


@step(
    "kg N/head/yr",
    f"{GUIDELINES}, Equation 10.30",
    name="nitrogen_excretion",
    when="per_mass",
    without=WHOLE_HERD,
)
def excretion_from_mass(*, nitrogen_rate: Array, animal_mass: Array) -> Array:
    return nitrogen_rate * animal_mass / KG_PER_TONNE * DAYS_PER_YEAR


@step(
    "kg N/head/yr",
    f"{POULTRY_STUDY}, Section 5",
    name="nitrogen_excretion",
    when="per_cycle",
    without=WHOLE_HERD,
)
def excretion_from_cycles(*, cycle_nitrogen: Array, cycles_per_year: Array) -> Array:
    return cycle_nitrogen * cycles_per_year


@step(
    "kg N/head/yr",
    f"{POULTRY_STUDY}, Section 5",
    name="nitrogen_excretion",
    when="per_excreta",
    without=WHOLE_HERD,
)
def excretion_from_excreta(*, excreta_mass: Array, excreta_nitrogen_share: Array) -> Array:
    """Return kg N a year from grams a day. Both must be of dry matter, or both of fresh."""
    return excreta_mass * excreta_nitrogen_share * DAYS_PER_YEAR / GRAMS_PER_KG


@step("kg N", f"{GUIDELINES}, Equation 10.25")
def excreted_n(
    *, population: Array, nitrogen_excretion: Array, manure_system_share: Array
) -> Array:
    return population * nitrogen_excretion * manure_system_share


@step(
    "kg N", f"{GUIDELINES}, Equation 11.5", name="grazing_n", when="pasture", category=soil.GRAZING
)
def left_on_pasture(*, excreted_n: Array) -> Array:
    return excreted_n


@step("kg N", f"{GUIDELINES}, Section 10.5.2", when="burned")
def burned_n(*, excreted_n: Array, dung_nitrogen_share: Array) -> Array:
    """Return the nitrogen in dung that is burned. The urine stays in the field."""
    return excreted_n * dung_nitrogen_share


@step(
    "kg N", f"{GUIDELINES}, Section 10.5.2", name="grazing_n", when="burned", category=soil.GRAZING
)
def urine_on_pasture(*, excreted_n: Array, burned_n: Array) -> Array:
    return excreted_n - burned_n


@step("kg N", f"{GUIDELINES}, Equation 10.25", when="managed")
def management_n2o_n(*, excreted_n: Array, manure_n2o_factor: Array) -> Array:
    return excreted_n * manure_n2o_factor


@step("kg N", f"{GUIDELINES}, Equation 10.26", when="managed", category=INDIRECT)
def management_volatilised_n(*, excreted_n: Array, manure_volatilised_share: Array) -> Array:
    return excreted_n * manure_volatilised_share


@step("kg N", f"{GUIDELINES}, Equation 10.28", when="managed", category=INDIRECT)
def management_leached_n(*, excreted_n: Array, manure_leached_share: Array) -> Array:
    return excreted_n * manure_leached_share


@step("kg N", f"{GUIDELINES}, Equations 10.27 and 10.29", when="managed", category=INDIRECT)
def management_indirect_n2o_n(
    *,
    management_volatilised_n: Array,
    deposition_n2o_factor: Array,
    management_leached_n: Array,
    leaching_n2o_factor: Array,
) -> Array:
    deposited = management_volatilised_n * deposition_n2o_factor
    return deposited + management_leached_n * leaching_n2o_factor


@step("kg N", f"{GUIDELINES}, Equation 10.34", name="lost_n", when="total_loss")
def lost_by_total(
    *,
    excreted_n: Array,
    manure_loss_share: Array,
    management_n2o_n: Array,
    management_volatilised_n: Array,
    management_leached_n: Array,
) -> Array:
    """Return the total loss, but at least the sum of its known parts, so nitrogen balances."""
    parts = management_n2o_n + management_volatilised_n + management_leached_n
    return np.maximum(excreted_n * manure_loss_share, parts)


@step("kg N", "2019 Refinement, Vol. 4, Equation 10.34A", name="lost_n", when="summed_loss")
def lost_by_parts(
    *,
    management_n2o_n: Array,
    n2_ratio: Array,
    management_volatilised_n: Array,
    management_leached_n: Array,
) -> Array:
    return management_n2o_n * (1 + n2_ratio) + management_volatilised_n + management_leached_n


@step(
    "kg N",
    f"{GUIDELINES}, Equation 10.34",
    when="managed",
    limit=Limit(
        lambda kg: kg > -1e-6,
        "More nitrogen is lost than was excreted: lower the system's shares of losses.",
    ),
)
def available_n(*, excreted_n: Array, lost_n: Array) -> Array:
    return excreted_n - lost_n


@step("kg N", f"{GUIDELINES}, Equation 11.4", when="managed")
def diverted_n(*, available_n: Array, manure_diverted_share: Array) -> Array:
    """Return the managed nitrogen that goes to feed, fuel or building."""
    return available_n * manure_diverted_share


@step("kg N", f"{GUIDELINES}, Equation 11.4", when="managed", category=soil.SPREADING)
def applied_n(*, available_n: Array, diverted_n: Array) -> Array:
    return available_n - diverted_n


DIVIDING = (left_on_pasture, burned_n, urine_on_pasture, management_n2o_n)
EXCRETING = (
    *herds.UNREPORTED,
    excretion_from_mass,
    excretion_from_cycles,
    excretion_from_excreta,
    excreted_n,
    *DIVIDING,
)
DIRECT = (
    soil.tonnes("management", "managed"),
    *soil.direct("spreading", soil.SPREADING, "managed", "applied_n", "soil_n2o_factor"),
    *soil.direct("grazing", soil.GRAZING, "grazed", "grazing_n", "grazing_n2o_factor"),
)
TO_THE_SOIL = (
    management_volatilised_n,
    management_leached_n,
    management_indirect_n2o_n,
    soil.tonnes("management_indirect", "managed"),
    lost_by_total,
    lost_by_parts,
    available_n,
    diverted_n,
    applied_n,
    *DIRECT,
    soil.soil_n.using(when="grazed", added_n="grazing_n"),
    soil.soil_n.using(when="managed", added_n="applied_n"),
    *soil.indirect("soil_n", "organic_volatilised_share"),
)
EMISSIONS = (
    Emission("management_n2o_tonnes", "N2O", when="managed"),
    Emission("spreading_n2o_tonnes", "N2O", soil.SPREADING, when="managed"),
    Emission("grazing_n2o_tonnes", "N2O", soil.GRAZING, when="grazed"),
    *soil.INDIRECT_EMISSIONS,
)

IPCC = Method(
    "manure_n2o_ipcc",
    version=2,
    feeds=herds.FEEDS,
    rows=rows,
    inputs=herds.INPUTS,
    labels=LABELS,
    lookups=herds.LOOKUPS,
    steps=(*EXCRETING, *TO_THE_SOIL),
    emissions=(
        *EMISSIONS,
        Emission("management_indirect_n2o_tonnes", "N2O", INDIRECT, when="managed"),
    ),
    scales=True,
    competes="manure_n2o",
    choice="ipcc",
    default=True,
    items=tuple(SPECIES),
)
