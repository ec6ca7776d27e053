"""Finds the fuel whose carbon the factors of industry count, so that 1.A does not count it too."""

import pandas as pd

from stocktake.methods.engine.context import Context

STEEL, CHEMICALS = "1.A.2.a", "1.A.2.c"
# The processes of steel whose factor includes the blast furnace. A blank has the world's mix.
WITH_BLAST_FURNACE = ("basic_oxygen", "open_hearth", "")
IRON = ("pig_iron", "merchant_pig_iron")
COKES = ("coke", "gas_coke", "coking_coal")
FURNACE_GASES = ("blast_furnace_gas", "other_recovered_gases")
REFORMING = (
    "steam_reforming",
    "conventional_reforming",
    "excess_air_reforming",
    "autothermal_reforming",
)


def has_production(context: Context) -> bool:
    return "production" in context.feeds


def processes(context: Context) -> pd.DataFrame:
    """Return what was made from fuel, by process.

    `smelts` rows took coke. `gas_in` is the category whose natural gas a row took, if any.
    """
    rows = context.take("production", "tonnes")
    products = ("steel", *IRON, "ammonia", "direct_reduced_iron")
    rows = rows[rows["item"].isin(products) & (rows["tonnes"] > 0)].assign(split=False)
    if (unstated := rows["item"].isin(("steel", "ammonia")) & (rows["process"] == "")).any():
        shares = context.expand(rows[unstated], "process_share")
        parts = [rows[~unstated], shares.assign(split=shares["process"] != "")]
        rows = pd.concat(parts, ignore_index=True)
    product, process = rows["item"], rows["process"]
    reforms = (product == "ammonia") & process.isin(REFORMING)
    reduces = (product == "direct_reduced_iron") & process.isin(("", REFORMING[0]))
    return rows.assign(
        smelts=product.isin(IRON) | (product == "steel") & process.isin(WITH_BLAST_FURNACE),
        gas_in=pd.Series("", rows.index, "str").mask(reforms, CHEMICALS).mask(reduces, STEEL),
    )


def beside_industry(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Mark as IE the coke of blast furnaces, and the gas that it became (Vol. 3, Section 4.2.2.5).

    Natural gas of which a process took a part is flagged `feeds_process`. Only the method in
    `industry/feedstocks.py` burns those rows.
    """
    if rows.empty or not has_production(context):
        return rows.assign(feeds_process=False)
    made, product = context.shared(processes), rows["item"]
    reductant = product.isin(COKES) & (rows["category"] == STEEL) | product.isin(FURNACE_GASES)
    reductant &= rows["burned"] & rows["year"].isin(made.loc[made["smelts"], "year"])
    takers = pd.MultiIndex.from_frame(made[["year", "gas_in"]])
    is_taken = pd.MultiIndex.from_frame(rows[["year", "category"]]).isin(takers)
    return rows.assign(
        notation=rows["notation"].mask(reductant, "IE"),
        feeds_process=is_taken & rows["burned"] & (product == "natural_gas"),
    )


def only_burned(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the gas of which a process took a part."""
    return rows[~rows["feeds_process"]]
