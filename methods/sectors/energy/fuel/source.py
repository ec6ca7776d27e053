"""Which of fuel sales and the energy balance counts in each year. The other only checks it."""

import pandas as pd

from stocktake.contracts.reference.flows import Role, flows_of
from stocktake.methods.engine.choice import OTHER_ITEMS, choices_by_item
from stocktake.methods.engine.context import Context

SUBJECT = "fuel_combustion"  # Of the setting `[methods]`.
SALES, BALANCE = "sales", "balance"
FEEDS = {SALES: "fuel_sales", BALANCE: "energy_balance"}
ALL_FUELS = "fuels"  # One choice holds for all fuels, since the two name them differently.
NOTHING, SUPPLY_ONLY, FILLED, DELIVERED = range(4)


def preferred(context: Context) -> str | None:
    """Return the source that the settings choose for years that have both."""
    chosen = choices_by_item(context.settings, SUBJECT)
    return chosen.get(ALL_FUELS) or chosen.get(OTHER_ITEMS)


def sources(context: Context) -> pd.DataFrame:
    """Return, by year, how much each source has, and the one that `counts`.

    Delivered figures come before filled ones, and those before a balance with no final consumption.
    Between equals the settings choose. The table is empty where there is no balance at all.
    """
    if FEEDS[BALANCE] not in context.feeds:
        return pd.DataFrame(columns=[SALES, BALANCE, "counts"])
    rows = context.of_feeds(*FEEDS.values())
    is_balance = rows["feed"] == FEEDS[BALANCE]
    is_use = ~is_balance | rows["flow"].isin(flows_of(Role.FINAL)) & (rows["value"] != 0)
    ranks = (rows["filled"] == "").map({True: DELIVERED, False: FILLED}).where(is_use, SUPPLY_ONLY)
    best = pd.DataFrame(
        {SALES: ranks.mask(is_balance, NOTHING), BALANCE: ranks.where(is_balance, NOTHING)}
    )
    best = best.groupby(rows["year"]).max()
    lead = best[BALANCE] - best[SALES]
    wins = (lead > 0) | (lead == 0) & (preferred(context) == BALANCE)
    return best.assign(counts=wins.map({True: BALANCE, False: SALES}))


def balance_years(context: Context) -> pd.Index:
    found = context.shared(sources)
    return found.index[found["counts"] == BALANCE]
