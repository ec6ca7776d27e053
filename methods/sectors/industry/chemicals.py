"""Ammonia, less the CO2 that is bound in urea (2.B.1), and nitric acid (2.B.2)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.fixes import page, parameter
from stocktake.methods.categories import lineage
from stocktake.methods.constants import CO2_PER_CARBON, KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Limit, Method, step
from stocktake.methods.sectors.agriculture import urea as urea_in_use
from stocktake.methods.sectors.industry import products
from stocktake.methods.sectors.industry.products import FEED, VOLUME_3, in_years_of

EQUATION = f"{VOLUME_3}, Equation 3.1"
UREA_APPLIED = "3.H"
IN_REGION = ("item", *products.LABELS)


def ammonia_rows(context: Context) -> pd.DataFrame:
    """Return ammonia, and the urea of the same years. Urea itself emits nothing here."""
    rows = products.made(context, "ammonia", "urea", by_process=("ammonia",))
    if rows.empty:
        return rows
    ammonia = rows["kind"] == "ammonia"
    some = rows["stated"] & (rows["tonnes"] > 0)
    urea = ~ammonia & some & in_years_of(rows, ammonia & some)
    shared = (ammonia & some | urea) & in_years_of(rows, urea)
    places = pd.MultiIndex.from_frame(rows[["year", "region"]])
    is_local = ~in_years_of(rows, urea & ~places.isin(places[ammonia & some]))
    products.ask_for_process(
        context,
        rows[ammonia],
        "process_co2_factor",
        "As the Guidelines say, it is taken to be partial oxidation, which emits half as much "
        "again as a plant that uses natural gas.",
    )
    _follow_urea(context, rows.loc[urea, "year"])
    by_factor = ammonia & context.has(rows, "process_co2_factor")
    return rows.assign(
        category="2.B.1",
        whole=rows["whole"] & ammonia,
        is_ammonia=ammonia,
        is_urea=urea,
        by_factor=by_factor,
        by_fuel=ammonia & ~by_factor,
        recovers=ammonia & shared,
        keeps_none=ammonia & ~shared,
        in_region=shared & is_local,
        in_country=shared & ~is_local,
    )[ammonia | urea]


def _follow_urea(context: Context, years: pd.Series) -> None:
    """Warn if CO2 leaves with urea in a year that has no urea in use (Box 3.2)."""
    if years.empty:
        return
    known = {*urea_in_use.rows(context)["year"]}
    codes, settings = lineage(UREA_APPLIED), context.settings
    if {*codes} & {*settings.use_reported}:
        reported = context.of_feeds("reported")
        known |= {*reported.loc[reported["item"].isin(codes), "year"]}
    keys = [settings.notation[code] for code in codes if code in settings.notation]
    if any(year not in known and not any(key.covers(year) for key in keys) for year in {*years}):
        context.report(
            "urea_not_followed",
            "warning",
            "The CO2 that is bound in urea is taken off ammonia production, but no urea is given "
            "as fertiliser in the same year. That CO2 is released where the urea is used, so the "
            "inventory lacks it, unless all of the urea is exported.",
            "product",
            "urea",
            fixes=[
                page("entry", "Enter the urea applied", feed="fertiliser", cell_fertiliser="urea"),
                page("notation", "Say that none is applied", category=UREA_APPLIED),
            ],
        )


def nitric_acid_rows(context: Context) -> pd.DataFrame:
    rows = products.made(context, "nitric_acid", by_process=("nitric_acid",))
    if rows.empty:
        return rows
    products.ask_for_process(
        context,
        rows,
        "process_n2o_factor",
        "As the Guidelines say, it is taken to be a high-pressure plant with no abatement, which "
        "emits about four times as much N2O as a plant that has it.",
    )
    return rows.assign(category="2.B.2")


@step("t", EQUATION, when="by_fuel")
def generated_co2_tonnes(
    *, product_tonnes: Array, fuel_requirement: Array, feedstock_carbon_content: Array
) -> Array:
    carbon_kg = product_tonnes * fuel_requirement * feedstock_carbon_content
    return carbon_kg * CO2_PER_CARBON / KG_PER_TONNE


@step("t", EQUATION, when="is_urea")
def bound_co2_tonnes(*, tonnes: Array, co2_bound_in_urea: Array) -> Array:
    return tonnes * co2_bound_in_urea


@step("t", EQUATION)
def nothing() -> Array:
    return np.zeros(1)


@step("t", EQUATION, when="in_region", without=IN_REGION, summed=True)
def regional(*, part: Array) -> Array:
    return part


national = replace(regional, when="in_country", without=("region", *IN_REGION))


@step("t", EQUATION, when="recovers")
def recovered_co2_tonnes(
    *, generated_co2_tonnes: Array, all_generated_tonnes: Array, all_bound_tonnes: Array
) -> Array:
    """The urea's CO2 is taken from each plant in proportion to what it generates."""
    return all_bound_tonnes * generated_co2_tonnes / all_generated_tonnes


NOT_NEGATIVE = Limit(
    lambda tonnes: tonnes >= 0,
    "The urea holds more CO2 than making the ammonia gave. Look for a missing ammonia plant or a "
    "wrong unit. If some of the urea's CO2 came from elsewhere, lower what is bound per tonne.",
    yearly=True,
    fixes=(
        page("entry", "Enter the missing ammonia", feed=FEED, cell_product="ammonia"),
        parameter("co2_bound_in_urea", item="urea"),
    ),
)


@step("t", EQUATION, name="co2_tonnes", when="recovers", limit=NOT_NEGATIVE)
def less_recovered(*, generated_co2_tonnes: Array, recovered_co2_tonnes: Array) -> Array:
    return generated_co2_tonnes - recovered_co2_tonnes


@step("t", f"{EQUATION}, with no urea", name="co2_tonnes", when="keeps_none")
def all_generated(*, generated_co2_tonnes: Array) -> Array:
    return generated_co2_tonnes


AMMONIA = Method(
    "ammonia",
    version=1,
    feeds=(FEED,),
    rows=ammonia_rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    steps=(
        *products.MASS,
        generated_co2_tonnes,
        products.co2("Equation 3.1", "by_factor").using("generated_co2_tonnes"),
        replace(nothing.using("generated_co2_tonnes", "is_urea"), reported=False),
        bound_co2_tonnes,
        replace(nothing.using("bound_co2_tonnes", "recovers"), reported=False),
        *(
            replace(over.using(name, part=part), reported=False)
            for name, part in (
                ("all_generated_tonnes", "generated_co2_tonnes"),
                ("all_bound_tonnes", "bound_co2_tonnes"),
            )
            for over in (regional, national)
        ),
        recovered_co2_tonnes,
        less_recovered,
        all_generated,
    ),
    emissions=(Emission("co2_tonnes", "CO2", when="is_ammonia"),),
)
NITRIC_ACID = Method(
    "nitric_acid",
    version=1,
    feeds=(FEED,),
    rows=nitric_acid_rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    steps=(*products.MASS, products.other_gas("n2o_tonnes", "process_n2o_factor", "Equation 3.5")),
    emissions=(Emission("n2o_tonnes", "N2O"),),
)
