"""Each industry's emissions per tonne of meat or thousand eggs, against Tier 1, and their cost.

An industry is its birds with their breeders or pullets. Nothing here enters the inventory.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NOTHING_THERE
from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.choice import may_run
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Method, step
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.inventory import collect
from stocktake.methods.sectors.agriculture.livestock import flocks
from stocktake.methods.sectors.agriculture.livestock.species import BIRDS, trait

STUDY = f"{flocks.POULTRY_STUDY}, Section 6"
KEY = ["year", "item"]
SUBJECTS = ("enteric", "manure_ch4", "manure_n2o")
FLOCK_PARAMETERS = {
    name for each in flocks.STEPS for name in (*each.arguments.values(), "slaughter_share")
}


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each industry and year whose whole production is known."""
    rows = pd.concat([_meat(context), _eggs(context)], ignore_index=True)
    if rows.empty:
        return rows
    runs = _runs(context)
    own, by_tier1 = _co2e(runs, context), _tier1_runs(context, runs)
    tier1 = own if by_tier1 is runs else _co2e(by_tier1, context)
    rows = rows.join(own.add_suffix("_co2e"), on=KEY)
    rows = rows.join(tier1.sum(axis=1, skipna=False).rename("tier1"), on=KEY)
    lays = rows["item"] == "layers"
    return rows.assign(category="3", meat=~lays, lays=lays)


def _whole(rows: pd.DataFrame, amount: pd.Series, name: str) -> pd.DataFrame:
    """Add up an amount by year and item, where no part of it is missing."""
    whole = (rows["coverage"] >= flocks.WHOLE_YEAR) | (rows["filled"] != "")
    sums = amount.where(whole).groupby([rows["year"], rows["item"]]).sum(skipna=False)
    return sums[sums > 0].rename(name).reset_index()


def _meat(context: Context) -> pd.DataFrame:
    counts, weights = (flocks.take_birds(context, name) for name in ("birds", "weight_kg"))
    weights = weights.dropna(subset="weight_kg")
    counts = counts[~flocks.overlapping(counts, weights)]
    counts = counts.assign(weight_kg=counts["birds"] * context.lookup(counts, "carcass_mass"))
    rows = pd.concat([weights, counts], ignore_index=True)
    rows = rows[(trait(rows["item"], "flock") == "meat") & (trait(rows["item"], "industry") != "")]
    return _whole(rows, rows["weight_kg"], "meat_kg")


def _eggs(context: Context) -> pd.DataFrame:
    rows = context.take("eggs", "eggs").assign(item="layers")
    return _whole(rows, rows["eggs"], "eggs")


def _runs(context: Context) -> list[Evaluation]:
    return [
        context.evaluated(method) or Evaluation(method, context)
        for method in context.methods
        if method.competes in SUBJECTS and may_run(method, context.settings)
    ]


def _tier1_runs(context: Context, runs: list[Evaluation]) -> list[Evaluation]:
    """Return the same flocks by the default methods and factors: `runs`, if those already are."""
    settings, parameters = context.settings, context.parameters
    own = (parameters["origin"] == "country") & ~parameters["name"].isin(FLOCK_PARAMETERS)
    if not ({*settings.methods} & {*SUBJECTS} or any(own[run.used].any() for run in runs)):
        return runs
    parameters = parameters.assign(name=parameters["name"].mask(own, ""))
    methods = {name: given for name, given in settings.methods.items() if name == "flock"}
    settings = settings.model_copy(update={"methods": methods})
    birds = context.of_feeds(*(feed for run in runs for feed in run.method.feeds))
    return _runs(Context(birds[birds["item"].isin(BIRDS)], parameters, settings))


def _co2e(runs: list[Evaluation], context: Context) -> pd.DataFrame:
    """Return each industry's CO2e by gas; NaN unless all its birds have it for the whole year."""
    context.used |= np.any([run.used for run in runs], axis=0)
    figures = collect(runs, context.settings).emissions
    figures = figures[figures["item"].isin(BIRDS) & ~figures["notation"].isin(NOTHING_THERE)]
    whole = (figures["coverage"] >= flocks.WHOLE_YEAR) | (figures["filled"] != "")
    keys = [figures["year"], trait(figures["item"], "industry").rename("item"), figures["gas"]]
    sums = figures["co2e_tonnes"].where(whole).groupby(keys).sum(skipna=False)
    table = sums.unstack().reindex(columns=["CH4", "N2O"]).rename(columns=str.lower)
    # Drop an industry that has only breeders, as when its meat birds are counted as "chickens".
    return table[table.index.isin(pd.MultiIndex.from_frame(figures[KEY]))]


@step("t", STUDY, when="meat")
def meat_tonnes(*, meat_kg: Array) -> Array:
    return meat_kg / KG_PER_TONNE


@step("1000 eggs", STUDY, when="lays")
def thousand_eggs(*, eggs: Array) -> Array:
    return eggs / 1000


@step("t CO2e", STUDY)
def industry_co2e(*, ch4_co2e: Array, n2o_co2e: Array) -> Array:
    return ch4_co2e + n2o_co2e


@step("t CO2e", "The same flocks by the IPCC's Tier 1, with default factors only")
def tier1_co2e(*, tier1: Array) -> Array:
    return tier1


@step("t CO2e/t", STUDY, name="co2e_per_tonne", when="meat")
def intensity(*, industry_co2e: Array, production: Array) -> Array:
    return industry_co2e / production


@step("t CO2e", STUDY)
def benchmark_co2e(*, production: Array, benchmark: Array) -> Array:
    """Return the emissions by a fixed factor per product, such as a trading scheme's."""
    return production * benchmark


@step("%", STUDY)
def below_benchmark(*, industry_co2e: Array, benchmark_co2e: Array) -> Array:
    return 100 * (1 - industry_co2e / benchmark_co2e)


@step("currency", STUDY)
def carbon_cost(*, industry_co2e: Array, carbon_price: Array) -> Array:
    return industry_co2e * carbon_price


PRODUCTS = Method(
    "poultry_products",
    version=2,
    feeds=("poultry", "eggs"),
    rows=rows,
    inputs={
        "meat_kg": "kg",
        "eggs": "egg",
        **dict.fromkeys(["ch4_co2e", "n2o_co2e", "tier1"], "t CO2e"),
    },
    steps=(
        meat_tonnes,
        thousand_eggs,
        industry_co2e,
        intensity.using(production="meat_tonnes"),
        replace(
            intensity.using("co2e_per_thousand_eggs", "lays", production="thousand_eggs"),
            unit="t CO2e/1000 eggs",
        ),
        tier1_co2e,
        benchmark_co2e.using(when="meat", production="meat_tonnes", benchmark="meat_benchmark"),
        benchmark_co2e.using(when="lays", production="thousand_eggs", benchmark="egg_benchmark"),
        below_benchmark,
        carbon_cost,
        carbon_cost.using("tier1_cost", industry_co2e="tier1_co2e"),
        carbon_cost.using("benchmark_cost", industry_co2e="benchmark_co2e"),
    ),
)
