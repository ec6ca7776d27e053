"""Iron and steel (2.C.1), and primary aluminium (2.C.3)."""

import pandas as pd

from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.sectors.energy.fuel.industry_use import WITH_BLAST_FURNACE
from stocktake.methods.sectors.industry import products
from stocktake.methods.sectors.industry.products import FEED, in_years_of, yearly

CATEGORIES = {
    "steel": "2.C.1.a",
    "pig_iron": "2.C.1.b",
    "merchant_pig_iron": "2.C.1.b",
    "direct_reduced_iron": "2.C.1.c",
    "sinter": "2.C.1.d",
    "pellets": "2.C.1.e",
}
MERCHANT = "merchant_iron_share"
BY_PRODUCTS = "2.C.3.a"


def steel_rows(context: Context) -> pd.DataFrame:
    """Return the rows of iron and steel. Pig iron is IE where a factor for steel includes it."""
    rows = products.made(context, *CATEGORIES, by_process=("steel",))
    if rows.empty:
        return rows
    steel, iron, merchant = (rows["item"] == name for name in [*CATEGORIES][:3])
    some = rows["stated"] & (rows["tonnes"] > 0)
    integrated = steel & some & rows["process"].isin(WITH_BLAST_FURNACE)
    has_steel, has_merchant = (in_years_of(rows, each) for each in (integrated, merchant & some))
    converted = iron & has_steel
    by_share = converted & ~has_merchant
    if by_share.any():
        by_share &= context.has(rows, MERCHANT)
    converted &= ~by_share
    products.ask_for_process(
        context,
        rows[steel],
        "process_co2_factor",
        "As the Guidelines say, it is taken to be the world's mix of furnaces, which emits many "
        "times as much as melting scrap in an electric one.",
    )
    is_stated = in_years_of(rows, merchant & (rows["stated"] | (rows["notation"] == "NO")))
    _compare(context, rows, converted & some & ~is_stated, integrated)
    if products.is_national(
        context, rows[converted & some & ~is_stated], "process_co2_factor"
    ).any():
        products.ask(
            context,
            "pig_iron_beyond_steel",
            "Pig iron has a national factor, but it is not counted, since the factor for steel is "
            "taken to include it. If yours does not, count all pig iron: give its share as 1.",
            MERCHANT,
            item="pig_iron",
        )
    included = converted | merchant & ~has_steel & in_years_of(rows, iron & some)
    return rows.assign(
        category=rows["item"].map(CATEGORIES),
        notation=rows["notation"].mask(included, "IE"),
        whole=rows["whole"] & ~by_share,
        by_share=by_share,
        has_ch4=context.has(rows, "process_ch4_factor"),
    )


def _compare(context: Context, rows: pd.DataFrame, iron: pd.Series, steel: pd.Series) -> None:
    """Warn of more pig iron than the steel can have taken, which is about 0.94 t a tonne."""
    shares = pd.Series(context.lookup(rows[rows["split"]], "process_share"))
    tonnes = rows["tonnes"] * shares.set_axis(rows.index[rows["split"]]).reindex(
        rows.index, fill_value=1
    )
    if (yearly(rows, tonnes[iron]) > yearly(rows, tonnes[steel])).any():
        products.ask(
            context,
            "pig_iron_beyond_steel",
            "More pig iron is given than steel from oxygen or open-hearth furnaces. Pig iron is "
            "counted in the factor for that steel, so the inventory lacks the iron that was sold "
            "or cast. Deliver it as merchant pig iron, or give its share of all pig iron.",
            MERCHANT,
            item="pig_iron",
        )


def aluminium_rows(context: Context) -> pd.DataFrame:
    rows = products.made(context, "aluminium", by_process=("aluminium",))
    if rows.empty:
        return rows
    products.ask_for_process(
        context,
        rows,
        "cf4_factor",
        "The Guidelines have no rule for that. Its CO2 is that of prebaked anodes, and its PFCs, "
        "which differ tenfold between types of cell, are not estimated (NE).",
    )
    low_voltage = context.has(rows, "low_voltage_cf4_factor")
    return rows.assign(category="2.C.3", low_voltage=low_voltage, high_voltage_only=~low_voltage)


@step(
    "t",
    "2019 Refinement, Vol. 3, Equations 4.24a, 4.25 and 4.27c",
    name="cf4_tonnes",
    when="low_voltage",
)
def both_anode_effects(
    *, product_tonnes: Array, cf4_factor: Array, low_voltage_cf4_factor: Array
) -> Array:
    return product_tonnes * (cf4_factor + low_voltage_cf4_factor) / KG_PER_TONNE


IRON_AND_STEEL = Method(
    "iron_and_steel",
    version=1,
    feeds=(FEED,),
    rows=steel_rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    steps=(
        *products.MASS,
        products.part_tonnes.using(when="by_share", share=MERCHANT),
        products.co2("Equations 4.4 to 4.8"),
        products.other_gas("ch4_tonnes", "process_ch4_factor", "Equations 4.12 to 4.14", "has_ch4"),
    ),
    emissions=(Emission("co2_tonnes", "CO2"), Emission("ch4_tonnes", "CH4", when="has_ch4")),
)
ALUMINIUM = Method(
    "aluminium",
    version=1,
    feeds=(FEED,),
    rows=aluminium_rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    steps=(
        *products.MASS,
        products.co2("Equation 4.20"),
        products.other_gas("cf4_tonnes", "cf4_factor", "Equation 4.25", "high_voltage_only"),
        both_anode_effects,
        products.other_gas("c2f6_tonnes", "c2f6_factor", "Equation 4.25"),
    ),
    emissions=(
        Emission("co2_tonnes", "CO2"),
        Emission("cf4_tonnes", "CF4", BY_PRODUCTS),
        Emission("c2f6_tonnes", "C2F6", BY_PRODUCTS),
    ),
)
