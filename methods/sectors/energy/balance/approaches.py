"""Sets the reference approach beside the sectoral one, as CRT Table 1.A(c) does."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Method, step
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.sectors.energy.balance.combustion import FEED
from stocktake.methods.sectors.energy.balance.reference import REFERENCE_METHOD
from stocktake.methods.sectors.energy.fuel.products import PRODUCTS
from stocktake.methods.sectors.energy.fuel.source import BALANCE, SUPPLY_ONLY, sources

SECTION = "2006 IPCC Guidelines, Vol. 2, Section 6.8"
USUAL_GAP = 5  # Percent. The Guidelines expect no more.
TOTAL = "total"
KEYS = ["year", "fuel_type"]
INPUTS = {
    "apparent_tj": "TJ",
    "reference_tj": "TJ",
    "reference_co2_tonnes": "t",
    "sectoral_tj": "TJ",
    "sectoral_co2_tonnes": "t",
}


def rows(context: Context) -> pd.DataFrame:
    """Return both approaches' sums, by year and type of fossil fuel, and for all types.

    Methods run in the order of their names, so those that burn fuel have run by now.
    """
    reference = context.evaluated(REFERENCE_METHOD)
    if reference is None or reference.rows.empty:
        return pd.DataFrame()
    supplied = _of_supply(context, reference)
    burned = pd.concat([pd.DataFrame(), *map(_of_combustion, context.evaluations.values())])
    if supplied.empty or burned.empty:
        return pd.DataFrame()
    found = context.shared(sources)
    partial = found.index[(found["counts"] == BALANCE) & (found[BALANCE] == SUPPLY_ONLY)]
    years = set(supplied["year"]) & set(burned["year"]) - set(partial)
    sides = [_sums(side[side["year"].isin(years)]) for side in (supplied, burned)]
    index = sides[0].index.union(sides[1].index)
    both = pd.concat([side.reindex(index, fill_value=0.0) for side in sides], axis="columns")
    both = both.reset_index().rename(columns={"fuel_type": "item"})
    _report_gaps(context, both)
    return both.assign(category="1.A")


def _sums(side: pd.DataFrame) -> pd.DataFrame:
    """A sum with an unknown part is unknown."""
    return pd.concat([side, side.assign(fuel_type=TOTAL)]).groupby(KEYS).sum(skipna=False)


def _of_supply(context: Context, reference: Evaluation) -> pd.DataFrame:
    values = reference.estimate.values
    fuels = reference.rows[[*KEYS, "item"]].assign(
        apparent_tj=values["apparent_tj"],
        reference_tj=values["apparent_tj"] - values["excluded_tj"],
        reference_co2_tonnes=values["reference_co2_tonnes"],
    )
    fuels = fuels[reference.where("fossil")].drop_duplicates(["year", "item"])
    for product in fuels.loc[fuels["reference_co2_tonnes"].isna(), "item"].unique():
        context.report(
            "reference_incomplete",
            "warning",
            f"The reference approach has no figure for {product} in some years, so its totals are "
            "not compared in those. A figure of its supply is held or not given, or the fuel lacks "
            "a calorific value or a density.",
            "product",
            product,
        )
    return fuels.drop(columns="item")


def _of_combustion(each: Evaluation) -> pd.DataFrame:
    """Return the fossil fuel that a method burns in 1.A, and its CO2, where it has figures."""
    emission = next((e for e in each.method.emissions if e.step == "co2_tonnes"), None)
    if emission is None or each.rows.empty or "energy_tj" not in each.estimate.values:
        return pd.DataFrame()
    types = {name: product.fuel_type for name, product in PRODUCTS.items()}
    found = pd.DataFrame(
        {
            "year": each.rows["year"],
            "fuel_type": each.rows["item"].map(types),
            "sectoral_tj": each.estimate.values["energy_tj"],
            "sectoral_co2_tonnes": each.tonnes(emission),
        }
    )
    return found[each.categories(emission.category).str.startswith("1.A")].dropna()


def _report_gaps(context: Context, both: pd.DataFrame) -> None:
    excess = both["reference_co2_tonnes"] - both["sectoral_co2_tonnes"]
    both = both.assign(excess=excess, gap=100 * excess / both["sectoral_co2_tonnes"])
    for total in both[(both["item"] == TOTAL) & (both["gap"].abs() > USUAL_GAP)].to_dict("records"):
        types = both[(both["year"] == total["year"]) & (both["item"] != TOTAL)]
        most = types["item"].iloc[np.argmax(types["excess"] * total["gap"])]
        context.report(
            "approaches_differ",
            "warning",
            f"In {total['year']} the reference approach gives {abs(total['gap']):.1f}% "
            f"{'more' if total['gap'] > 0 else 'less'} CO2 than the sectors' fuel combustion, most "
            f"of all for {most.replace('_', ' ')} fuels. Over {USUAL_GAP}% needs explaining. Look "
            "for a missing fuel or sector, and at the statistical difference, losses and "
            "non-energy use.",
            "year",
            str(total["year"]),
        )


@step("", SECTION)
def listed(*, figure: Array) -> Array:
    return figure


@step("%", SECTION)
def gap_percent(*, reference_co2_tonnes: Array, sectoral_co2_tonnes: Array) -> Array:
    return 100 * (reference_co2_tonnes - sectoral_co2_tonnes) / sectoral_co2_tonnes


APPROACHES_METHOD = Method(
    "reference_comparison",
    version=1,
    feeds=(FEED,),
    rows=rows,
    inputs=INPUTS,
    steps=(
        *(replace(listed.using(name, figure=name), unit=unit) for name, unit in INPUTS.items()),
        gap_percent,
    ),
)
