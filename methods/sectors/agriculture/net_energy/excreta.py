"""Manure methane and nitrogen, from the intake that gives an animal's enteric methane.

These methods have no choice of their own: `livestock/described.py` says which herds they take. Each
row is the part of a herd's year that has one season, forage sample and manure system.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.constants import DAYS_PER_YEAR, GRAMS_PER_KG
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Limit, Mask, Method, Step, step
from stocktake.methods.sectors.agriculture.livestock import described, herds, manure_ch4, nitrogen
from stocktake.methods.sectors.agriculture.livestock.enteric import FEED_MJ_PER_KG
from stocktake.methods.sectors.agriculture.net_energy import chain
from stocktake.methods.sectors.agriculture.net_energy.forage import (
    FORAGE_STEPS,
    PROTEIN_PER_NITROGEN,
)
from stocktake.methods.sectors.agriculture.net_energy.requirements import IPCC, REQUIREMENT_STEPS

MILK_PROTEIN_PER_NITROGEN = 6.38
SYSTEM = manure_ch4.WHOLE_HERD
DIET = ("sample", *SYSTEM)  # What a season's daily amounts don't vary by.
PARTS = (*chain.YEAR, *SYSTEM)


def _herds(
    context: Context, description: str, gives: Callable[[Context, pd.DataFrame], Mask]
) -> pd.DataFrame:
    if "enteric" not in context.settings.methods:
        return pd.DataFrame()
    rows = herds.herds(context, "3.B")
    if len(rows):
        rows = rows[gives(context, rows) & (context.choices(rows, "enteric") == description)]
    if rows.empty or description == "intake":
        return rows.assign(by_share=True)
    quiet = copy(context)
    quiet.problems = []  # The enteric method reports them, for all the herds that eat a sample.
    return chain.by_season(quiet, rows)


def _solids_rows(context: Context, description: str) -> pd.DataFrame:
    rows = _herds(context, description, described.gives_solids)
    return manure_ch4.once(manure_ch4.by_system(context, rows)) if len(rows) else rows


def _nitrogen_rows(context: Context, description: str) -> pd.DataFrame:
    rows = _herds(context, description, described.gives_nitrogen)
    if rows.empty:
        return rows
    if description == "net_energy":
        from_products = rows["bovine"] & ~described.stated(context, rows, "nitrogen_retention")
        milking = from_products & rows["milking_bovine"]
        rows = rows.assign(
            from_samples=rows["sampled"] & ~context.has(rows, "diet_protein"),
            from_products=from_products,
            by_share=~from_products,
            milking=milking,
            not_milking=from_products & ~milking,
            from_fat=milking & ~context.has(rows, "milk_protein"),
        )
    return nitrogen.by_pathway(context, rows)


@step("day", "The days of a season, shared among its forage samples", name="days")
def days_of_season(*, season_days: Array, sample_share: Array) -> Array:
    return season_days * sample_share


@step("day", "The whole year", name="days")
def days_of_year() -> Array:
    return DAYS_PER_YEAR * np.ones(1)


@step("MJ/head/day", "2006 IPCC Guidelines, Vol. 4, Section 10.2.2", name="gross_energy_intake")
def energy_in_feed(*, feed_intake: Array) -> Array:
    return feed_intake * FEED_MJ_PER_KG / DAYS_PER_YEAR


@step("kg/head/yr", f"{IPCC} 10.23", name="manure_ch4_factor", without=PARTS, summed=True)
def factor_of_days(
    *,
    volatile_solids: Array,
    days: Array,
    manure_bo: Array,
    manure_mcf: Array,
    manure_system_share: Array,
) -> Array:
    """Return the part of one system, in some days, in the kg of CH4 per head and year."""
    capacity = volatile_solids * days * manure_bo * manure_ch4.METHANE_KG_PER_M3
    return capacity * manure_mcf * manure_system_share


@step(
    "%",
    "The mean of a season's samples",
    name="diet_protein",
    when="from_samples",
    without=("sample",),
    summed=True,
)
def mean_protein(*, crude_protein_pct: Array, sample_share: Array) -> Array:
    return crude_protein_pct * sample_share


@step("kg N/head/day", f"{IPCC} 10.32", without=DIET)
def nitrogen_intake(*, gross_energy_intake: Array, diet_protein: Array) -> Array:
    return gross_energy_intake / FEED_MJ_PER_KG * diet_protein / 100 / PROTEIN_PER_NITROGEN


@step("%", f"{IPCC} 10.33", name="milk_protein", when="from_fat", without=DIET)
def protein_from_fat(*, milk_fat: Array) -> Array:
    return 1.9 + 0.4 * milk_fat


@step("kg N/head/day", f"{IPCC} 10.33", when="milking", without=DIET)
def nitrogen_in_milk(*, milk_yield: Array, milk_protein: Array) -> Array:
    return milk_yield * milk_protein / 100 / MILK_PROTEIN_PER_NITROGEN


@step(
    "kg N/head/day", "None is produced", name="nitrogen_in_milk", when="not_milking", without=DIET
)
def no_milk(*, milk_yield: Array) -> Array:
    return milk_yield * 0


@step(
    "kg N/head/day", f"{IPCC} 10.33", name="nitrogen_retained", when="from_products", without=DIET
)
def retained_in_products(*, nitrogen_in_milk: Array, weight_gain: Array, ne_growth: Array) -> Array:
    protein_gain = (268 * weight_gain - 7.03 * ne_growth) / GRAMS_PER_KG
    return nitrogen_in_milk + protein_gain / PROTEIN_PER_NITROGEN


@step("kg N/head/day", f"{IPCC} 10.31", name="nitrogen_retained", when="by_share", without=DIET)
def retained_share(*, nitrogen_intake: Array, nitrogen_retention: Array) -> Array:
    return nitrogen_intake * nitrogen_retention


@step(
    "kg N/head/day",
    f"{IPCC} 10.31",
    without=DIET,
    limit=Limit(
        lambda kg: kg >= 0,
        "The milk and growth hold more nitrogen than the feed. Check that diet_protein is in % of "
        "dry matter, and that the milk and growth are per day.",
    ),
)
def daily_nitrogen(*, nitrogen_intake: Array, nitrogen_retained: Array) -> Array:
    return nitrogen_intake - nitrogen_retained


@step("kg N/head", f"{IPCC} 10.31")
def nitrogen_of_days(*, daily_nitrogen: Array, days: Array) -> Array:
    return daily_nitrogen * days


@step("kg N/head/yr", f"{IPCC} 10.31", name="nitrogen_excretion", without=PARTS, summed=True)
def yearly_nitrogen(*, nitrogen_of_days: Array, manure_system_share: Array) -> Array:
    return nitrogen_of_days * manure_system_share


def _repeated(*steps: Step) -> tuple[Step, ...]:
    """Return steps for each manure system's rows, and keep them out of `quantities`."""
    return tuple(
        replace(each, reported=False, without=each.without + SYSTEM * (not each.summed))
        for each in steps
    )


_INTAKE = {
    "net_energy": _repeated(*herds.STEPS, *FORAGE_STEPS, *REQUIREMENT_STEPS, days_of_season),
    "intake": _repeated(*herds.STEPS, energy_in_feed, days_of_year),
}
_RETENTION = {
    "net_energy": (
        *_repeated(mean_protein),
        nitrogen_intake,
        protein_from_fat,
        nitrogen_in_milk,
        no_milk,
        retained_in_products,
        retained_share,
    ),
    "intake": (nitrogen_intake, retained_share),
}


def _methods(description: str) -> tuple[Method, Method]:
    seasonal = description == "net_energy"
    methane = Method(
        f"manure_ch4_{description}",
        version=1,
        tier=2,
        feeds=("livestock",),
        rows=lambda context: _solids_rows(context, description),
        inputs={**herds.INPUTS, **(chain.NET_ENERGY.inputs if seasonal else {})},
        labels=(*herds.LABELS, *(PARTS if seasonal else SYSTEM)),
        lookups=herds.LOOKUPS,
        steps=(
            *_INTAKE[description],
            replace(manure_ch4.solids_from_energy, when=None, without=DIET),
            factor_of_days,
            replace(manure_ch4.manure_ch4_tonnes, without=PARTS),
        ),
        emissions=manure_ch4.TIER2.emissions,
        scales=True,
        regions_from=("forage",) if seasonal else (),
    )
    return methane, replace(
        methane,
        name=f"manure_n2o_{description}",
        rows=lambda context: _nitrogen_rows(context, description),
        steps=(
            *_INTAKE[description],
            *_RETENTION[description],
            daily_nitrogen,
            replace(nitrogen_of_days, reported=False),
            yearly_nitrogen,
            nitrogen.excreted_n.using(nitrogen_excretion="nitrogen_of_days"),
            *nitrogen.DIVIDING,
            *nitrogen.TO_THE_SOIL,
        ),
        emissions=nitrogen.IPCC.emissions,
    )


FROM_INTAKE = tuple(method for each in described.DESCRIPTIONS for method in _methods(each))
