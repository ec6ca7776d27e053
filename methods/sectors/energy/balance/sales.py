"""Compares fuel sales with the energy balance, in the years that have both."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NESTING
from stocktake.contracts.fixes import Fix, setting
from stocktake.contracts.reference.flows import Role, flows_of
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Limit, Method, step
from stocktake.methods.sectors.energy.balance.combustion import FEED, TO_ENERGY, by_sector, figures
from stocktake.methods.sectors.energy.fuel import sectors
from stocktake.methods.sectors.energy.fuel.combustion import MEASURES, sales, with_gas_routes
from stocktake.methods.sectors.energy.fuel.products import BASE_FUELS, of_kind
from stocktake.methods.sectors.energy.fuel.source import (
    ALL_FUELS,
    BALANCE,
    DELIVERED,
    SALES,
    SUBJECT,
    preferred,
    sources,
)

REFERENCE = "Sales against the energy balance, without bunkers, non-energy use and own use"
# A balance has no marine grades, and may list the biofuel of a blend apart.
COMPARED_AS = BASE_FUELS | {"marine_diesel": "diesel", "marine_fuel_oil": "fuel_oil"}
BLENDED_IN = {"ethanol": "petrol", "biodiesel": "diesel"}
PARTS = ("category", "item", "region", "channel", "supplier", "flow", "basis", "measure")
CLOSE_ENOUGH = Limit(
    lambda gap: np.abs(gap) <= 5,  # As for the reference approach.
    "For the fuels that the sales have, they differ from the energy balance by more than 5%. Look "
    "for a missing supplier or month, and for fuel that its users import themselves.",
    "warning",
    yearly=True,
)


def rows(context: Context) -> pd.DataFrame:
    """Return the fuel that each source says was burned at home, for the fuels that are sold."""
    found = context.shared(sources)
    years = found.index[(found[SALES] == DELIVERED) & (found[BALANCE] == DELIVERED)]
    if years.empty:
        return pd.DataFrame()
    sold, every = context.shared(sales), context.shared(figures)
    sold = with_gas_routes(context, sectors.by_sector(context, sold[sold["year"].isin(years)]))
    used = by_sector(context, every[every["year"].isin(years)])
    sold = _at_home(sold[sold["channel"] != "energy_industries"], is_sale=1.0, by_flow=False)
    used = _at_home(used[~used["flow"].isin(flows_of(Role.OWN_USE))], is_sale=0.0)
    keys = ["year", "fuel"]
    is_sold = pd.MultiIndex.from_frame(used[keys]).isin(pd.MultiIndex.from_frame(sold[keys]))
    if preferred(context) is None:
        _ask_which(context)
    if preferred(context) != BALANCE:
        _report_unsold(context, used[~is_sold])
    both = pd.concat([sold.assign(flow=""), used[is_sold].assign(channel="", supplier="")])
    # The subject's choice is by item, and `ALL_FUELS` is the only one that it may name.
    return both.assign(parent=ALL_FUELS + NESTING + both["parent"], whole=~both["shared"])


def _at_home(rows: pd.DataFrame, **more: float) -> pd.DataFrame:
    rows = rows[rows["burned"] & ~rows["unplaced"] & rows["category"].str.startswith("1.A")]
    rows = rows[rows["notation"] == ""]
    return rows.assign(fuel=rows["item"].replace(COMPARED_AS | BLENDED_IN), **more)


def _ask_which(context: Context) -> None:
    effect = "The other only checks it. A year that has just one of them uses that one."
    context.report(
        "sales_and_balance",
        "warning",
        "Some years have both fuel sales and an energy balance. Only one can count, and until you "
        "choose, it is the sales.",
        SUBJECT,
        advice=f'Write {SUBJECT} = "{BALANCE}" or "{SALES}" under [methods] in inventory.toml.',
        fixes=[_counting(BALANCE, effect), _counting(SALES, effect)],
    )


def _report_unsold(context: Context, unsold: pd.DataFrame) -> None:
    for product in unsold.loc[~unsold["item"].isin(of_kind("biomass")), "item"].unique():
        context.report(
            "not_in_sales",
            "warning",
            f"The energy balance has {product} being burned in years whose sales have none. The "
            "sales count, so that fuel is not in the inventory. Deliver its sales, or count the "
            "balance.",
            "product",
            product,
            fixes=[_counting(BALANCE, "The sales then only check it.")],
        )


def _counting(source: str, effect: str) -> Fix:
    title = "Count the energy balance" if source == BALANCE else "Count the fuel sales"
    return setting(source, title, effect, ["methods", SUBJECT], source)


@step("TJ", REFERENCE, without=PARTS, summed=True)
def sales_tj(*, energy_tj: Array, is_sale: Array) -> Array:
    return energy_tj * is_sale


@step("TJ", REFERENCE, without=PARTS, summed=True)
def balance_tj(*, energy_tj: Array, is_sale: Array) -> Array:
    return energy_tj * (1 - is_sale)


@step("%", REFERENCE, without=(*PARTS, "fuel"), limit=CLOSE_ENOUGH)
def gap_to_balance(*, all_sales_tj: Array, all_balance_tj: Array) -> Array:
    return 100 * (all_sales_tj - all_balance_tj) / all_balance_tj


# The two differ only in name. They carry the choice, which `fuel/source.py` applies by year.
SALES_CHECKED = Method(
    "fuel_sales_checked",
    version=1,
    feeds=(FEED,),
    rows=rows,
    scales=True,
    inputs=MEASURES | {"is_sale": "fraction"},
    labels=("fuel", "channel", "supplier", "flow", "basis", "measure"),
    steps=(
        *(replace(conversion, reported=False) for conversion in TO_ENERGY),
        sales_tj,
        balance_tj,
        *(
            replace(each, name=f"all_{each.name}", without=(*PARTS, "fuel"))
            for each in (sales_tj, balance_tj)
        ),
        gap_to_balance,
    ),
    competes=SUBJECT,
    choice=SALES,
    default=True,
    items=(ALL_FUELS,),
)
BALANCE_CHECKED = replace(SALES_CHECKED, name="fuel_balance_checked", choice=BALANCE, default=False)
