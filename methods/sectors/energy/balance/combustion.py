"""Fuel combustion from an energy balance, by the steps and factors of that from sales."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.figures import leaves_no_gap
from stocktake.contracts.fixes import parameter
from stocktake.contracts.reference.flows import BURNING, Role, flows_of
from stocktake.methods.categories import NON_ENERGY
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Mask, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.messages import add_row
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.sectors.energy.fuel.combustion import (
    ANY_CONVERSION,
    COMBUSTION_METHOD,
    EMISSION_STEPS,
    MEASURES,
    counted_sales,
    measured,
    with_carbon_origin,
    with_gas_routes,
    with_sectors,
)
from stocktake.methods.sectors.energy.fuel.industry_use import only_burned
from stocktake.methods.sectors.energy.fuel.products import of_kind
from stocktake.methods.sectors.energy.fuel.sectors import FLYING, NO_SECTOR, SAILING
from stocktake.methods.sectors.energy.fuel.source import (
    BALANCE,
    FEEDS,
    SUPPLY_ONLY,
    balance_years,
    sources,
)

FEED = FEEDS[BALANCE]
FEEDSTOCKS = ("naphtha", "ethane", "refinery_feedstocks")  # The other materials are seldom burned.
UNSPECIFIC = ("transport", "other_transport")
BLENDED_BIOFUELS = ("ethanol", "biodiesel")


def figures(context: Context) -> pd.DataFrame:
    """Return a row for each figure of the balance that is not nil, with its route to energy.

    `lists_…` says whether its year's balance has such a flow at all, even as nil.
    """
    rows = measured(context, FEED)
    listed = {
        "lists_flights": ("international_aviation", "international_bunkers"),
        "lists_voyages": ("international_navigation", "international_bunkers"),
        "lists_non_energy": ("non_energy",),
    }
    for name, flows in listed.items():
        rows[name] = rows["year"].isin(rows.loc[rows["flow"].isin(flows), "year"])
    is_nothing = rows["notation"].map(leaves_no_gap)
    is_nil = rows[list(MEASURES)].eq(0).any(axis="columns") | is_nothing.astype(bool)
    return with_gas_routes(context, rows[~is_nil].reset_index(drop=True))


def by_sector(context: Context, every: pd.DataFrame) -> pd.DataFrame:
    """Return the uses of fuel, with a row for each sector that has a share in them.

    Aviation and navigation are domestic where the balance lists international bunkers apart, and
    otherwise `unplaced`. Bitumen and the like are burned only by the energy industries, or where a
    `flow_share` names them. So are feedstocks, unless the balance lists non-energy use apart.
    """
    # A total of final consumption gets here only where it is held for exceeding its parts.
    uses = every[every["flow"].isin(flows_of(*BURNING, Role.NON_ENERGY, Role.TOTAL_FINAL))]
    rows = context.expand(uses, "flow_share")
    best = context.match(CodedFrame(rows), "flow_share").best
    named = np.append((context.parameters["item"] != "").to_numpy(), False)[best]
    shared, flow, product = best >= 0, rows["flow"], rows["item"]
    unspecific = flow.isin(UNSPECIFIC) & ~named
    flies = (flow == "aviation") & ~shared | unspecific & product.isin(of_kind("aviation"))
    sails = (flow == "navigation") & ~shared | unspecific & product.isin(of_kind("marine"))
    material = product.isin(of_kind("non_energy")) & ~named
    material &= ~flow.isin(flows_of(Role.PLANT, Role.OWN_USE))
    material &= ~(product.isin(FEEDSTOCKS) & rows["lists_non_energy"])
    category = rows["category"].mask(rows["category"] == "", NO_SECTOR)
    category = category.mask(flies, FLYING[0]).mask(sails, SAILING[0]).mask(material, NON_ENERGY)
    burned = category != NON_ENERGY
    return rows.assign(
        sector=rows["category"],  # That of its share, even if it is not burned there.
        category=category,
        shared=shared,
        by_flow=shared,
        burned=burned,
        unplaced=burned & (flies & ~rows["lists_flights"] | sails & ~rows["lists_voyages"]),
    )


def uses(context: Context) -> pd.DataFrame:
    """Return each use of fuel, burned or not, in the years in which the balance counts."""
    every = context.shared(figures)
    every = every[every["year"].isin(balance_years(context))]
    rows = by_sector(context, every)
    _report_unplaced(context, rows)
    _report_supply_only(context)
    rows = with_carbon_origin(context, rows)
    _report_blending(context, every, rows)
    return rows


def counted(context: Context) -> pd.DataFrame:
    """Return each use of fuel in whichever of sales and balance counts. `TO_ENERGY` fits them."""
    sold = with_gas_routes(context, with_sectors(context, counted_sales(context)))
    parts = [sold.assign(flow="", by_flow=False, sector=sold["category"])]
    if len(balance_years(context)):
        parts.append(context.shared(uses).assign(channel="", supplier=""))
    return pd.concat(parts, ignore_index=True)


def _report_unplaced(context: Context, rows: pd.DataFrame) -> None:
    doubtful = rows.loc[rows["unplaced"] & (rows["notation"] == ""), ["item", "flow"]]
    for product, flow in doubtful.drop_duplicates().itertuples(index=False, name=None):
        row = add_row(all_parameters()["flow_share"], {"item": product, "flow": flow}, "1")
        context.report(
            "no_sector",
            "error",
            f'The {product} used in "{flow}" may be domestic or an international bunker, since the '
            "balance lists no bunkers apart. So it is not estimated (NE).",
            "flow",
            f"{product}, {flow}",
            advice=f"Deliver the bunkers as a flow of their own, or {row}.",
            fixes=[parameter("flow_share", item=product, flow=flow)],
        )


def _report_supply_only(context: Context) -> None:
    found = context.shared(sources)
    for year in found.index[(found["counts"] == BALANCE) & (found[BALANCE] == SUPPLY_ONLY)]:
        context.report(
            "no_final_consumption",
            "warning",
            f"The energy balance of {year} has no final consumption, so industry, transport and "
            "buildings are not estimated in that year. Deliver the whole balance, or fuel sales.",
            "flow",
            str(year),
        )


def _report_blending(context: Context, every: pd.DataFrame, rows: pd.DataFrame) -> None:
    """Report biofuel that goes into refineries and never comes out under its own name."""
    is_taken = every["flow"].isin(flows_of(Role.CONVERTER)) & _is_positive(every)
    for biofuel, fossil in zip(BLENDED_BIOFUELS, ("petrol", "diesel"), strict=True):
        years = set(every.loc[is_taken & (every["item"] == biofuel), "year"])
        is_counted = rows["flow"].isin(flows_of(Role.FINAL)) & (rows["item"] == biofuel)
        years -= set(rows.loc[is_counted, "year"])
        if (rows["year"].isin(years) & (rows["item"] == fossil) & rows["unblended"]).any():
            row = add_row(all_parameters()["biofuel_share"], {"item": fossil})
            context.report(
                "blended_biofuel",
                "warning",
                f"The balance's {biofuel} goes into transformation, and no sector uses it. So its "
                f"{fossil} is probably a blend, and the biofuel in it is counted as fossil.",
                "product",
                fossil,
                advice=f"To count it as biomass, {row}.",
                fixes=[parameter("biofuel_share", item=fossil)],
            )


def _is_positive(rows: pd.DataFrame) -> Mask:
    return rows[list(MEASURES)].gt(0).any(axis="columns").to_numpy()


@step("fraction", "The share of a flow that is a sector's", name="sector_share", when="by_flow")
def share_of_flow(*, flow_share: Array) -> Array:
    return flow_share


TO_ENERGY = (replace(share_of_flow, reported=False), *ANY_CONVERSION)

BALANCE_METHOD = replace(
    COMBUSTION_METHOD,
    name="fuel_combustion_balance",
    version=1,
    feeds=(FEED,),
    rows=lambda context: only_burned(context.shared(uses)),
    labels=("flow", "basis", "measure"),
    steps=(*TO_ENERGY, *EMISSION_STEPS),
)
