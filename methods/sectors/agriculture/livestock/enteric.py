"""Enteric methane (3.A): from a factor per head, or from the feed eaten."""

from dataclasses import replace

import pandas as pd

from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine import messages
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.sectors.agriculture.livestock import herds
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES, trait

FEED_MJ_PER_KG = 18.45
METHANE_MJ_PER_KG = 55.65
NAMIBIAN_STUDY = "Scholes et al. 2005, Namibia's review of emission factors"


def _rows(context: Context, parameter: str) -> pd.DataFrame:
    """Return the herds. A species with no factor in the Guidelines gets a notation key instead."""
    rows = herds.herds(context, "3.A")
    herds.report_unsplit(context, rows, parameter)
    key = trait(rows["item"], "enteric")
    exempt = (key != "") & ~context.has(rows, parameter)
    exempt &= (key != "NE") | (rows["notation"] == "")  # Rabbits that don't occur are not missing.
    for item in rows.loc[exempt & (key == "NE"), "item"].unique():
        missing = messages.missing(all_parameters()[parameter], {"item": item})
        context.problems.append(replace(missing, severity="warning"))
    return rows.assign(notation=rows["notation"].mask(exempt, key))


@step("t", "2006 IPCC Guidelines, Vol. 4, Equation 10.19", name="ch4_tonnes")
def enteric_ch4_tonnes(*, population: Array, enteric_factor: Array) -> Array:
    """Return a year's enteric methane in tonnes, from a factor in kg per head and year.

    `population` is the average number of animals alive, not the number raised in the year.
    Source: 2006 IPCC Guidelines, Vol. 4, Equation 10.19.

    A sheep emits 8 kg a year in a developed country and 5 kg in a developing one (Table 10.10).
    So 250,000 sheep emit 2,000,000 kg or 1,250,000 kg:

    >>> import numpy as np
    >>> from stocktake.methods import enteric_ch4_tonnes
    >>> enteric_ch4_tonnes(population=250_000, enteric_factor=np.array([8, 5]))
    array([2000., 1250.])
    """
    return population * enteric_factor / KG_PER_TONNE


@step("kg/head/yr", "2006 IPCC Guidelines, Vol. 4, Equation 10.21", name="enteric_factor")
def enteric_factor_from_intake(*, feed_intake: Array, methane_yield: Array) -> Array:
    """Return kg of CH4 per head and year, from kg of dry matter and the % of its energy lost."""
    return feed_intake * FEED_MJ_PER_KG * methane_yield / 100 / METHANE_MJ_PER_KG


@step("t", f"{NAMIBIAN_STUDY}, Table 3")
def feed_tonnes(*, population: Array, feed_intake: Array) -> Array:
    return population * feed_intake / KG_PER_TONNE


@step("t", f"{NAMIBIAN_STUDY}, Table 4", category="3.B")
def manure_tonnes(*, feed_tonnes: Array, undigested_share: Array) -> Array:
    """Return the dry matter excreted."""
    return feed_tonnes * undigested_share


TIER1 = Method(
    "enteric_tier1",
    version=2,
    feeds=herds.FEEDS,
    rows=lambda context: _rows(context, "enteric_factor"),
    inputs=herds.INPUTS,
    labels=herds.LABELS,
    lookups=herds.LOOKUPS,
    steps=(*herds.STEPS, enteric_ch4_tonnes),
    emissions=(Emission("ch4_tonnes", "CH4"),),
    scales=True,
    competes="enteric",
    choice="tier1",
    default=True,
    items=tuple(SPECIES),
)

INTAKE = replace(
    TIER1,
    name="enteric_intake",
    tier=2,
    rows=lambda context: _rows(context, "feed_intake"),
    steps=(
        *herds.STEPS,
        feed_tonnes,
        manure_tonnes,
        enteric_factor_from_intake,
        enteric_ch4_tonnes,
    ),
    choice="intake",
    default=False,
)
