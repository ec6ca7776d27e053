"""The reference approach: CO2 from the supply of fuels. It adds nothing to the inventory."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.reference.flows import Role, flows_of
from stocktake.methods.constants import CO2_PER_CARBON, KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Method, Step, step
from stocktake.methods.sectors.energy.balance.combustion import FEED, FEEDSTOCKS, figures
from stocktake.methods.sectors.energy.fuel.combustion import ANY_CONVERSION, MEASURES
from stocktake.methods.sectors.energy.fuel.products import PRIMARY, PRODUCTS, of_kind

CHAPTER = "2006 IPCC Guidelines, Vol. 2"
APPARENT = f"{CHAPTER}, Equations 6.2 and 6.3"
EXCLUDED = f"{CHAPTER}, Equation 6.4 and Table 6.2"
EMITTED = f"{CHAPTER}, Equation 6.1"
PARTS = ("flow", "basis", "measure")

# Each term of apparent consumption, and the sign that its flows have in it. Production is without
# what was flared or vented (Section 6.4.1).
TERMS = {
    "production": {"production": 1, "flaring": -1},
    "imports": {"imports": 1},
    "exports": {"exports": 1},
    "bunkers": dict.fromkeys(flows_of(Role.BUNKER), 1),
    "stock_change": {"stock_change": 1, "stock_build": 1, "stock_draw": -1},
}
COKES, SMELTERS = ("coke", "gas_coke"), ("iron_and_steel", "non_ferrous_metals")


def rows(context: Context) -> pd.DataFrame:
    """Return the figures of supply and of excluded carbon, each with its weight in every term."""
    rows = context.shared(figures)
    flow, product = rows["flow"], rows["item"]
    weights = {f"in_{term}": flow.map(signs).fillna(0.0) for term, signs in TERMS.items()}
    weights["in_production"] *= product.isin(PRIMARY)
    is_supplied = pd.DataFrame(weights).any(axis="columns")
    rows = rows.assign(**weights, in_excluded=_is_excluded(rows).astype(float))
    rows = rows[
        rows["year"].isin(rows.loc[is_supplied, "year"]) & (is_supplied | _is_excluded(rows))
    ]
    biomass, measured = rows["item"].isin(of_kind("biomass")), context.has(rows, "carbon_content")
    return rows.assign(
        category="1.A",
        fuel_type=rows["item"].map({name: each.fuel_type for name, each in PRODUCTS.items()}),
        whole=True,
        biomass=biomass,
        fossil=~biomass,
        by_carbon=measured,
        by_co2=~measured,
    )


def _is_excluded(rows: pd.DataFrame) -> pd.Series:
    """Say which rows are feedstocks, reductants or non-energy products."""
    flow, product = rows["flow"], rows["item"]
    is_output = rows[list(MEASURES)].lt(0).any(axis="columns")
    material = product.isin(of_kind("non_energy"))
    material &= ~(product.isin(FEEDSTOCKS) & rows["lists_non_energy"])
    return (
        (flow == "non_energy")
        | (flow == "blast_furnaces") & ~is_output
        | flow.isin(SMELTERS) & product.isin(COKES)
        | flow.isin(flows_of(Role.FINAL)) & material
    )


@step("TJ", APPARENT, without=PARTS, summed=True)
def term_tj(*, energy_tj: Array, weight: Array) -> Array:
    """Return a figure's part in a term. One that is unknown leaves the other terms known."""
    return np.where(weight == 0, 0, energy_tj * weight)


def _term(name: str) -> Step:
    return term_tj.using(f"{name}_tj", weight=f"in_{name}")


@step("TJ", APPARENT, without=PARTS)
def apparent_tj(
    *,
    production_tj: Array,
    imports_tj: Array,
    exports_tj: Array,
    bunkers_tj: Array,
    stock_change_tj: Array,
) -> Array:
    return production_tj + imports_tj - exports_tj - bunkers_tj - stock_change_tj


@step("t/TJ", EMITTED, name="carbon_factor", when="by_carbon", without=PARTS)
def given_carbon_factor(*, carbon_content: Array) -> Array:
    return carbon_content


@step("t/TJ", f"{CHAPTER}, Table 1.4", name="carbon_factor", when="by_co2", without=PARTS)
def carbon_factor_from_co2(*, co2_factor: Array) -> Array:
    return co2_factor / KG_PER_TONNE / CO2_PER_CARBON


@step("t", EMITTED, without=PARTS)
def carbon_tonnes(*, apparent_tj: Array, carbon_factor: Array) -> Array:
    return apparent_tj * carbon_factor


@step("t", EXCLUDED, without=PARTS)
def excluded_carbon_tonnes(*, excluded_tj: Array, carbon_factor: Array) -> Array:
    return excluded_tj * carbon_factor


@step("fraction", EMITTED, without=PARTS)
def oxidised(*, carbon_oxidised: Array) -> Array:
    return carbon_oxidised


@step("t", EMITTED, when="fossil", without=PARTS)
def reference_co2_tonnes(
    *, carbon_tonnes: Array, excluded_carbon_tonnes: Array, oxidised: Array
) -> Array:
    return (carbon_tonnes - excluded_carbon_tonnes) * oxidised * CO2_PER_CARBON


REFERENCE_METHOD = Method(
    "reference_approach",
    version=1,
    feeds=(FEED,),
    rows=rows,
    inputs=MEASURES | {f"in_{term}": "fraction" for term in (*TERMS, "excluded")},
    labels=("fuel_type", *PARTS),
    steps=(
        *(replace(conversion, reported=False) for conversion in ANY_CONVERSION),
        *map(_term, TERMS),
        apparent_tj,
        replace(_term("excluded"), reference=EXCLUDED),
        given_carbon_factor,
        carbon_factor_from_co2,
        carbon_tonnes,
        excluded_carbon_tonnes,
        oxidised,
        reference_co2_tonnes,
        reference_co2_tonnes.using("reference_biomass_co2_tonnes", "biomass"),
    ),
)
