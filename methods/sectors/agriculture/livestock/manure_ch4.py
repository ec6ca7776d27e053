"""Methane from manure (3.B): from a factor per head, or from volatile solids by system."""

from dataclasses import replace

import pandas as pd

from stocktake.methods.constants import DAYS_PER_YEAR, GRAMS_PER_KG, KG_PER_TONNE
from stocktake.methods.engine import messages
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.engine.routes import routes
from stocktake.methods.sectors.agriculture.livestock import described, herds
from stocktake.methods.sectors.agriculture.livestock.enteric import FEED_MJ_PER_KG
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES

METHANE_KG_PER_M3 = 0.67
WHOLE_HERD = ("manure_system",)
LABELS = (*herds.LABELS, "manure_system")
TIER2_FACTOR = "2006 IPCC Guidelines, Vol. 4, Equation 10.23"


def by_system(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each system that has a share in a herd's manure."""
    rows = context.expand(rows, "manure_system_share")
    lacking = (rows["manure_system"] == "") & (rows["notation"] == "")
    for item in rows.loc[lacking, "item"].unique():
        context.problems.append(
            messages.missing(all_parameters()["manure_system_share"], {"item": item})
        )
    return rows.assign(notation=rows["notation"].mask(lacking, "NE"))


def _tier1_rows(context: Context) -> pd.DataFrame:
    """Return the herds, split by manure system where there is no factor per head (2019)."""
    rows = herds.herds(context, "3.B")
    herds.report_unsplit(context, rows, "manure_ch4_factor")
    per_head = context.has(rows, "manure_ch4_factor") | (
        context.settings.editions.livestock == 2006
    )
    whole = rows[per_head].assign(manure_system="", by_system=False, by_rate=False)
    if per_head.all():
        return whole
    parts = by_system(context, rows[~per_head])
    parts = parts.assign(by_system=True, by_rate=~context.has(parts, "volatile_solids"))
    return pd.concat([whole, parts], ignore_index=True)


def _tier2_rows(context: Context) -> pd.DataFrame:
    rows = herds.herds(context, "3.B")
    rows = rows[~described.gives_solids(context, rows)]
    if rows.empty:
        return rows
    herds.report_unsplit(context, rows, "volatile_solids", "gross_energy_intake")
    solids = routes(context, rows, measured="volatile_solids", by_energy="gross_energy_intake")
    rows = rows.assign(**solids)
    described.report_second_intake(context, rows)
    return by_system(context, rows)


@step(
    "kg/head/day",
    "2019 Refinement, Vol. 4, Equation 10.22A",
    name="volatile_solids",
    when="by_rate",
    without=WHOLE_HERD,
)
def solids_from_mass(*, volatile_solids_rate: Array, animal_mass: Array) -> Array:
    return volatile_solids_rate * animal_mass / KG_PER_TONNE


@step(
    "kg/head/yr",
    "2019 Refinement, Vol. 4, Equation 10.22",
    name="manure_ch4_factor",
    when="by_system",
    without=WHOLE_HERD,
    summed=True,
)
def factor_from_solids(
    *, volatile_solids: Array, manure_system_share: Array, solids_ch4_factor: Array
) -> Array:
    return volatile_solids * DAYS_PER_YEAR * manure_system_share * solids_ch4_factor / GRAMS_PER_KG


@step(
    "kg/head/day",
    "2006 IPCC Guidelines, Vol. 4, Equation 10.24",
    name="volatile_solids",
    when="by_energy",
    without=WHOLE_HERD,
)
def solids_from_energy(
    *,
    gross_energy_intake: Array,
    energy_digestibility: Array,
    urinary_energy_share: Array,
    manure_ash_share: Array,
) -> Array:
    """Return kg of volatile solids a day, from MJ eaten a day and the % of them digested."""
    excreted = gross_energy_intake * (1 - energy_digestibility / 100 + urinary_energy_share)
    return excreted * (1 - manure_ash_share) / FEED_MJ_PER_KG


@step("kg/head/yr", TIER2_FACTOR, name="manure_ch4_factor", without=WHOLE_HERD, summed=True)
def factor_from_capacity(
    *, volatile_solids: Array, manure_bo: Array, manure_mcf: Array, manure_system_share: Array
) -> Array:
    """Return one system's part in the kg of CH4 per head and year."""
    capacity = volatile_solids * DAYS_PER_YEAR * manure_bo * METHANE_KG_PER_M3
    return capacity * manure_mcf * manure_system_share


@step("t", "2006 IPCC Guidelines, Vol. 4, Equation 10.22", name="ch4_tonnes", without=WHOLE_HERD)
def manure_ch4_tonnes(*, population: Array, manure_ch4_factor: Array) -> Array:
    return population * manure_ch4_factor / KG_PER_TONNE


def once(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark each herd's first row. Its factor is summed over all systems, so only it may emit."""
    return rows.assign(first=~rows.duplicated(["year", "item", "region", *herds.LABELS]))


TIER1 = Method(
    "manure_ch4_tier1",
    version=2,
    feeds=herds.FEEDS,
    rows=lambda context: once(_tier1_rows(context)),
    inputs=herds.INPUTS,
    labels=LABELS,
    lookups=herds.LOOKUPS,
    steps=(*herds.UNREPORTED, solids_from_mass, factor_from_solids, manure_ch4_tonnes),
    emissions=(Emission("ch4_tonnes", "CH4", when="first"),),
    scales=True,
    competes="manure_ch4",
    choice="tier1",
    default=True,
    items=tuple(SPECIES),
)

TIER2 = replace(
    TIER1,
    name="manure_ch4_tier2",
    tier=2,
    rows=lambda context: once(_tier2_rows(context)),
    steps=(*herds.UNREPORTED, solids_from_energy, factor_from_capacity, manure_ch4_tonnes),
    choice="tier2",
    default=False,
)
