"""Estimates made elsewhere. Those in `use_reported` count where no method calculates a figure."""

from collections.abc import Collection

import pandas as pd

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.parsing.gases import MIXTURES
from stocktake.contracts.parsing.labels import lineage as kinds
from stocktake.methods.categories import lineage
from stocktake.methods.constants import CO2_PER_CARBON
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.gases import as_emitted, warming_potentials

MEASURES = {"tonnes": "t", "co2e_tonnes": "t CO2e", "carbon_tonnes": "t C"}
GASES = tuple(warming_potentials("AR5"))


def condensed(activity: pd.DataFrame, asked: Collection[str]) -> pd.DataFrame:
    """Sum over `detail` the figures that are only compared, and drop those with no number.

    A detailed inventory has tens of thousands of rows, which every snapshot would otherwise store.
    """
    codes = activity.loc[activity["feed"] == "reported", "item"].unique()
    compared = [code for code in codes if not set(lineage(code)) & set(asked)]
    is_compared = (activity["feed"] == "reported") & activity["item"].isin(compared)
    if not is_compared.any():
        return activity
    rows = activity[is_compared & activity["value"].notna()]
    rows = rows.assign(detail=rows["detail"].where(rows["detail"] == UNALLOCATED, ""))
    keys = [name for name in rows if name not in ("value", "coverage")]
    sums = rows.groupby(keys, as_index=False).agg({"value": "sum", "coverage": "min"})
    return pd.concat([activity[~is_compared], sums[activity.columns]], ignore_index=True)


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each reported figure in `use_reported` that overlaps no calculated one."""
    asked = context.settings.use_reported
    figures = context.activity[context.activity["feed"] == "reported"]
    codes = [code for code in figures["item"].unique() if set(lineage(code)) & set(asked)]
    for code in asked:
        if not any(code in lineage(each) for each in codes):
            message = (
                f"use_reported names {code}, but no reported figure is of that category or of a "
                "part of it, so nothing was added to the totals. Deliver one, or name its parent."
            )
            context.report("nothing_reported", "warning", message, "category", code)
    if not codes:
        return pd.DataFrame()
    figures = _beside_ours(context, figures[figures["item"].isin(codes)])
    _warn_of_other_gwp(context, figures)
    gas = figures["gas"].map(as_emitted)
    potentials = context.settings.gwp_sets
    sets = figures["gwp"].replace("", context.settings.gwp)
    shaped = figures[
        ["year", "category", "detail", "gas", "coverage", "notation", "filled"]
    ].assign(
        item="reported",
        measure=figures["name"],
        reported_gwp=[potentials[gwp][name] for gwp, name in zip(sets, gas, strict=True)],
        **{f"is_{name}": gas == name for name in GASES},
    )
    for measure in MEASURES:
        own = figures["name"] == measure
        shaped[f"in_{measure}"] = own
        shaped[measure] = figures["value"].where(own)
        shaped[link(measure)] = figures.index.to_series().where(own, -1)
    return shaped


def _beside_ours(context: Context, figures: pd.DataFrame) -> pd.DataFrame:
    """Drop each figure that equals, contains or is part of one calculated for its year and gas."""
    ours = {(y, code, name) for y, code, gas in context.calculated for name in kinds("gas", gas)}
    holding = {(year, above, gas) for year, code, gas in ours for above in lineage(code)}
    keys = list(zip(figures["year"], figures["category"], figures["gas"], strict=True))
    meeting = {
        (year, code, gas)
        for year, code, gas in set(keys)
        if (year, code, gas) in holding or any((year, up, gas) in ours for up in lineage(code))
    }
    # A calculated figure replaces one of the same category. Dropping a broader one leaves a gap.
    for code in sorted({key[1] for key in meeting - ours if key in holding}):
        message = (
            f"The reported figure for {code} includes categories that Stocktake calculates, so it "
            "is left out of the totals, which therefore lack its other parts. Report its parts "
            "separately."
        )
        context.report("reported_overlaps", "warning", message, "category", code)
    return figures.loc[[key not in meeting for key in keys]]


def _warn_of_other_gwp(context: Context, figures: pd.DataFrame) -> None:
    gwp = context.settings.gwp
    mixed = figures[figures["gas"].isin(MIXTURES) & figures["value"].notna()]
    for gas, own in sorted(set(zip(mixed["gas"], mixed["gwp"], strict=True))):
        if own != gwp:
            message = (
                f"The reported {gas} are in CO2 equivalent by {own}, and this inventory uses "
                f"{gwp}. A mixture can't be converted, so they enter the totals as they are. "
                f"Report them with the GWPs of {gwp}."
            )
            context.report("reported_gwp", "warning", message, "gas", f"{gas}, {own}")


@step("t", "As reported", name="gas_tonnes", when="in_tonnes")
def as_reported(*, tonnes: Array) -> Array:
    return tonnes


@step("t", "The GWP set that the figure names", name="gas_tonnes", when="in_co2e_tonnes")
def from_co2e(*, co2e_tonnes: Array, reported_gwp: Array) -> Array:
    return co2e_tonnes / reported_gwp


@step("t", "Molecular weights of CO2 and carbon", name="gas_tonnes", when="in_carbon_tonnes")
def from_carbon(*, carbon_tonnes: Array) -> Array:
    return carbon_tonnes * CO2_PER_CARBON


REPORTED = Method(
    "reported",
    version=1,
    rows=rows,
    inputs={**MEASURES, "reported_gwp": "t CO2e/t"},
    labels=("detail", "gas", "measure"),
    steps=(as_reported, from_co2e, from_carbon),
    emissions=tuple(Emission("gas_tonnes", gas, when=f"is_{gas}") for gas in GASES),
    feeds=("reported",),
)
METHODS = (REPORTED,)
