"""Lubricants (2.D.1) and paraffin waxes (2.D.2) in use, from one source in each year."""

from dataclasses import replace

import pandas as pd

from stocktake.contracts.fixes import setting
from stocktake.methods.categories import CATEGORIES as ALL_CATEGORIES
from stocktake.methods.constants import CO2_PER_CARBON
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Lookup, Method, step
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.sectors.energy.balance.combustion import counted
from stocktake.methods.sectors.energy.fuel.combustion import MEASURES, fuel_energy_tj
from stocktake.methods.sectors.industry import products
from stocktake.methods.sectors.industry.feedstocks import CONVERSIONS, FUEL_FEEDS, FUEL_LABELS
from stocktake.methods.sectors.industry.products import FEED, VOLUME_3, words

CATEGORIES = {"lubricants": "2.D.1", "paraffin_waxes": "2.D.2"}
SUBJECT, STATISTICS = "lubricants", "fuel_statistics"
ALIKE = 0.1  # Two sources that differ by less than this share need no choice.


def used_rows(context: Context) -> pd.DataFrame:
    """Return what the sales or the balance list as used in the country, and not burned."""
    if not context.has_item(CATEGORIES, "fuel_sales", "energy_balance"):
        return pd.DataFrame()
    rows = context.shared(counted)
    rows = rows[rows["item"].isin(CATEGORIES) & ~rows["burned"]]
    abroad = rows["sector"].isin([code for code, own in ALL_CATEGORIES.items() if own.memo])
    return rows.assign(category=rows["item"].map(CATEGORIES))[~abroad]


def delivered_rows(context: Context) -> pd.DataFrame:
    rows = products.made(context, *CATEGORIES)
    return rows.assign(category=rows["item"].map(CATEGORIES))


def rows_beside_statistics(context: Context) -> pd.DataFrame:
    """Return the rows of `production`. They are IE where the fuel statistics have a figure."""
    rows = delivered_rows(context)
    if rows.empty:
        return rows
    other = context.evaluated(FROM_STATISTICS) or Evaluation(FROM_STATISTICS, context)
    if other.rows.empty:
        return rows
    theirs = other.rows.assign(tonnes=other.estimate.values["product_tonnes"])[other.stated]
    theirs = theirs[theirs["tonnes"] != 0].groupby(["year", "item"])["tonnes"].sum()
    ours = rows[rows["stated"]].groupby(["year", "item"])["tonnes"].sum()
    gaps = (ours / theirs - 1).abs()
    for item in gaps[gaps > ALIKE].index.unique("item"):
        context.report(
            "sources_differ",
            "warning",
            f"The {words(item)} in production differ by more than {ALIKE:.0%} from those in the "
            "fuel statistics, which alone count. What counts is the amount used, not that made.",
            "product",
            item,
            advice=f'If production has it, write {SUBJECT}.{item} = "{FEED}" under [methods].',
            fixes=[
                setting(
                    FEED,
                    "Count the figures in production",
                    "Those of the fuel statistics are then left out, in all years.",
                    ["methods", SUBJECT, item],
                    FEED,
                )
            ],
        )
    is_included = pd.MultiIndex.from_frame(rows[["year", "item"]]).isin(theirs.index)
    return rows.assign(notation=rows["notation"].mask(is_included, "IE"))


@step("t", f"{VOLUME_3}, Equations 5.2 and 5.4", name="co2_tonnes")
def oxidised_co2(
    *, energy_tj: Array, feedstock_carbon_content: Array, oxidised_share: Array
) -> Array:
    return energy_tj * feedstock_carbon_content * oxidised_share * CO2_PER_CARBON


FROM_STATISTICS = Method(
    "lubricants_and_waxes",
    version=1,
    feeds=FUEL_FEEDS,
    rows=used_rows,
    scales=True,
    inputs=MEASURES,
    labels=(*FUEL_LABELS, "sector"),
    lookups={name: Lookup(name, {"category": "sector"}) for name in ("sector_share", "flow_share")},
    steps=(
        *CONVERSIONS,
        replace(products.whole_tonnes.using(tonnes="fuel_tonnes"), when=None),
        oxidised_co2,
    ),
    emissions=(Emission("co2_tonnes", "CO2"),),
    competes=SUBJECT,
    choice=STATISTICS,
    default=True,
    items=tuple(CATEGORIES),
)
FROM_PRODUCTION = Method(
    "lubricants_and_waxes_from_production",
    version=1,
    feeds=(FEED,),
    rows=delivered_rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    steps=(
        products.whole_tonnes,
        replace(fuel_energy_tj.using(fuel_tonnes="product_tonnes"), when=None, reported=False),
        oxidised_co2,
    ),
    emissions=FROM_STATISTICS.emissions,
    competes=SUBJECT,
    choice=FEED,
    items=tuple(CATEGORIES),
)
BESIDE_STATISTICS = replace(
    FROM_PRODUCTION,
    name="lubricants_and_waxes_without_statistics",
    rows=rows_beside_statistics,
    choice=STATISTICS,
    default=True,
)
