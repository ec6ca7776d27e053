"""Takes the natural gas of ammonia and direct reduced iron out of fuel combustion (1.A.2).

Their factors count fuel and feedstock alike, and statistics list part or all of both as burned.
Where the statistics do not say which branch used a fuel, a warning asks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.constants import GJ_PER_TJ
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Method, Step, step
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.sectors.energy.balance.combustion import TO_ENERGY, counted
from stocktake.methods.sectors.energy.fuel.combustion import (
    COMBUSTION_METHOD,
    EMISSION_STEPS,
    MEASURES,
    tonnes_from_energy,
)
from stocktake.methods.sectors.energy.fuel.industry_use import (
    CHEMICALS,
    COKES,
    STEEL,
    has_production,
    processes,
)
from stocktake.methods.sectors.energy.fuel.source import FEEDS
from stocktake.methods.sectors.industry import products
from stocktake.methods.sectors.industry.products import VOLUME_3, words

BOX = f"{VOLUME_3}, Box 3.2 and Section 4.2.2.5"
FUEL_FEEDS = tuple(FEEDS.values())
FUEL_LABELS = ("channel", "supplier", "flow", "basis", "measure")
CONVERSIONS = tuple(replace(each, reported=False) for each in TO_ENERGY)
NO_BRANCH = ("1.A.2", "1.A.2.g", "1.A.2.g.viii", "1.A.5")
OTHER_FEEDSTOCKS = ("fuel_oil", "petroleum_coke", "anthracite", "bituminous_coal", "lignite")
UNFOUND = 0.25  # The share of a process's gas that the statistics may lack without a warning.
MOVE = (
    "If some went to the plant, give that share to {}. If none did, give it all to the category "
    "that it has now."
)


def rows(context: Context) -> pd.DataFrame:
    """Return the gas of the branches that have such a process, with its year's sums in TJ."""
    if not has_production(context) or (made := context.shared(processes)).empty:
        return pd.DataFrame()
    uses = context.shared(counted)
    _ask_about_other_fuels(context, made, uses)
    made, gas = made[made["gas_in"] != ""], uses[uses["item"] == "natural_gas"]
    if made.empty or gas.empty:
        return pd.DataFrame()
    energy = _values(context, gas, MEASURES, CONVERSIONS, "energy_tj")
    gas = gas.assign(tj=np.where(gas["notation"] == "", energy, np.nan))
    sums = _sums(context, made, gas)
    is_short = sums["non_energy_tj"] + sums["branch_tj"] < (1 - UNFOUND) * sums["process_tj"]
    for branch, product in ((CHEMICALS, "ammonia"), (STEEL, "direct reduced iron")):
        years = sums.loc[is_short & (sums["category"] == branch), "year"]
        _ask(
            context,
            gas[gas["year"].isin(years) & gas["category"].isin(NO_BRANCH)],
            f"The factor for {product} counts the natural gas that it takes, but the fuel "
            f"statistics show too little as non-energy use or in its branch ({branch}).",
            f"{branch}, where what the plant needs is taken off",
        )
    return gas[gas["feeds_process"]].merge(sums, on=["year", "category"])


def _sums(context: Context, made: pd.DataFrame, gas: pd.DataFrame) -> pd.DataFrame:
    """Return, by year and branch, the gas needed, that of non-energy use, and the branch's own."""
    made = made.assign(whole=~made["split"], as_nitrogen=made["content"] != "")
    needed = _values(context, made, products.INPUTS, (*products.MASS, process_tj), "process_tj")
    sums = made.assign(category=made["gas_in"], process_tj=needed)
    sums = sums.groupby(["year", "category"])[["process_tj"]].sum(skipna=False)
    sums["branch_tj"] = gas.groupby(["year", "category"])["tj"].sum()
    sums = sums.fillna({"branch_tj": 0.0}).reset_index()
    feedstock = sums["year"].map(gas[~gas["burned"]].groupby("year")["tj"].sum())
    return sums.assign(non_energy_tj=feedstock.where(sums["category"] == CHEMICALS).fillna(0.0))


def _values(
    context: Context,
    rows: pd.DataFrame,
    inputs: Mapping[str, str],
    steps: tuple[Step, ...],
    name: str,
) -> Array:
    """Return the result of some steps on some rows, and count their parameters as used."""
    run = Evaluation(Method(name, 1, lambda _: rows, inputs, steps), context)
    context.used |= run.used
    return run.estimate.values[name]


def _ask_about_other_fuels(context: Context, made: pd.DataFrame, uses: pd.DataFrame) -> None:
    """Warn of coke, and of fuels for ammonia, that may be in a process's factor as well."""
    activity = context.of_feeds("energy_balance")
    placed = {
        *uses.loc[
            uses["item"].isin(COKES) & ((uses["category"] == STEEL) | ~uses["burned"]), "year"
        ]
    }
    if "flow" in activity:
        is_input = (activity["flow"] == "blast_furnaces") & (activity["value"] > 0)
        placed |= {*activity.loc[is_input & activity["item"].isin(COKES), "year"]}
    years = {*made.loc[made["smelts"], "year"]} - placed
    _ask(
        context,
        _of(uses, years, COKES, NO_BRANCH),
        "The factors for iron and steel count the coke of blast furnaces, but the fuel statistics "
        f"show none in that branch ({STEEL}).",
        f"{STEEL}, where it is then included elsewhere (IE)",
    )
    ammonia = made[(made["item"] == "ammonia") & (made["gas_in"] == "")]
    for process, own in ammonia.groupby("process"):
        fuels = OTHER_FEEDSTOCKS if process else ("natural_gas", *OTHER_FEEDSTOCKS)
        years = {*own["year"]} - {*uses.loc[uses["item"].isin(fuels) & ~uses["burned"], "year"]}
        _ask(
            context,
            _of(uses, years, fuels, (CHEMICALS, *NO_BRANCH)),
            "The factor for ammonia counts its fuel and feedstock, and only natural gas for a "
            "process that is stated is taken out of fuel combustion.",
            "non-energy use",
        )


def _of(
    uses: pd.DataFrame, years: set[int], fuels: Sequence[str], categories: Sequence[str]
) -> pd.DataFrame:
    return uses[
        uses["year"].isin(years) & uses["item"].isin(fuels) & uses["category"].isin(categories)
    ]


def _ask(context: Context, uses: pd.DataFrame, cause: str, target: str) -> None:
    """Ask for the sectors' shares of each fuel and buyer, unless the country has given them."""
    uses = uses[(uses["notation"] == "") & uses[list(MEASURES)].gt(0).any(axis="columns")]
    for name, label, own in (
        ("flow_share", "flow", uses[uses["flow"] != ""]),
        ("sector_share", "channel", uses[uses["flow"] == ""]),
    ):
        unanswered = own.loc[~products.is_national(context, own, name), ["item", label]]
        for fuel, user in unanswered.drop_duplicates().itertuples(index=False, name=None):
            whose = f' of "{words(user)}"' if user else ""
            products.ask(
                context,
                "may_count_twice",
                f"{cause} So the {words(fuel)}{whose} may be counted twice. {MOVE.format(target)}",
                name,
                **{"item": fuel, label: user},
            )


@step("TJ", BOX)
def process_tj(
    *, product_tonnes: Array, fuel_requirement: Array, process_gas_share: Array
) -> Array:
    return product_tonnes * fuel_requirement * process_gas_share / GJ_PER_TJ


@step("fraction", BOX, without=("region", *FUEL_LABELS))
def taken_share(*, process_tj: Array, non_energy_tj: Array, branch_tj: Array) -> Array:
    """Return the share of a branch's gas that its process took, beyond the non-energy use."""
    return np.minimum(np.maximum(process_tj - non_energy_tj, 0) / np.maximum(branch_tj, 1e-12), 1)


@step("TJ", BOX)
def counted_in_industry_tj(*, energy_tj: Array, taken_share: Array) -> Array:
    return energy_tj * taken_share


@step("TJ", BOX, name="energy_tj")
def burned_tj(*, energy_tj: Array, counted_in_industry_tj: Array) -> Array:
    return energy_tj - counted_in_industry_tj


LESS_PROCESS_GAS = replace(
    COMBUSTION_METHOD,
    name="fuel_combustion_less_process_gas",
    version=1,
    feeds=FUEL_FEEDS,
    rows=rows,
    inputs=MEASURES | dict.fromkeys(("process_tj", "non_energy_tj", "branch_tj"), "TJ"),
    labels=FUEL_LABELS,
    steps=(
        *CONVERSIONS,
        taken_share,
        counted_in_industry_tj,
        burned_tj,
        replace(tonnes_from_energy, when=None),
        *EMISSION_STEPS,
    ),
)
