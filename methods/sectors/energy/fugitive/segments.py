"""Pairs the volumes of oil and gas with the sources in `fugitive_source.csv` that they drive."""

from functools import cache

import numpy as np
import pandas as pd

from stocktake.contracts.fixes import page
from stocktake.contracts.text import read_table
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Mask
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.energy.fugitive import amounts

GASES = ("co2", "ch4", "n2o")
OIL = ("crude_oil", "oil_transported", "oil_refined")
FLARED, VENTED = "gas_flared", "gas_vented"
GAS = ("natural_gas", "gas_processed", "gas_transmitted", "gas_distributed", FLARED, VENTED)
# The last part of the category of a measured volume. Without a process it is that of both.
FACILITIES = {"oil_facilities": ".1", "gas_facilities": ".2"}
COMBINED = ".3"
RELEASES = ("flared", "vented")


def oil_rows(context: Context) -> pd.DataFrame:
    oil = amounts.amounts(context, OIL, amounts.BY_VOLUME).assign(fuel="crude_oil")
    return oil if oil.empty else _by_source(context, amounts.to_liquid_volume(oil), "oil")


def gas_rows(context: Context) -> pd.DataFrame:
    gas = context.shared(_gas)
    return gas if gas.empty else _by_source(context, amounts.to_gas_volume(context, gas), "gas")


def _gas(context: Context) -> pd.DataFrame:
    return amounts.amounts(context, GAS, amounts.BY_VOLUME).assign(fuel="natural_gas")


@cache
def _sources(edition: int) -> pd.DataFrame:
    table = pd.DataFrame(read_table("fugitive_source"))
    table = table[table["edition"].isin(["", str(edition)])]
    table = table.assign(item=table["product"].str.split("|"), order=range(len(table)))
    columns = ["name", "item", "category", "except", "release", "order"]
    return table.explode("item")[columns].rename(columns={"name": "segment"})


def _by_source(context: Context, volumes: pd.DataFrame, system: str) -> pd.DataFrame:
    """Return a row for each volume and source that it drives, flagged with its gases."""
    sources = _sources(context.settings.editions.fugitive)
    rows = volumes.merge(sources, on="item")
    rows = rows[(rows["except"] == "") | (rows["except"] != rows["process"])]
    # Gas produced stands in for gas processed only in a year that has no figure for that.
    processed = rows.loc[(rows["item"] == "gas_processed") & (rows["notation"] != "NE"), "year"]
    processing = sources.loc[sources["item"] == "gas_processed", "segment"]
    stands_in = (rows["item"] == "natural_gas") & rows["segment"].isin(processing)
    rows = rows[~(stands_in & rows["year"].isin(processed))]
    rows = _beside_measured(context, rows, system)
    has = {f"has_{gas}": _has_factor(context, rows, f"{system}_{gas}_factor") for gas in GASES}
    rows = rows.assign(**has)
    rows = rows[rows[list(has)].any(axis=1)]
    first = rows.groupby(["year", "category", "item"])["order"].transform("min")
    parts = {f"{part}_{gas}": rows[f"has_{gas}"] & rows[part] for gas in GASES for part in RELEASES}
    return rows.assign(is_first=rows["order"] == first, is_repeat=rows["order"] != first, **parts)


def _has_factor(context: Context, rows: pd.DataFrame, name: str) -> Mask:
    """Say which sources have a gas. A factor that names no source would count for each of them."""
    match = context.match(CodedFrame(rows), name, item="segment")
    taken = context.parameters.iloc[np.unique(match.best[match.best >= 0])]
    if (taken["item"] == "").any():
        context.report(
            "factor_without_source",
            "error",
            f"A row of {name} names no source, so it counts for every one: for production, "
            "venting, flaring and so on. The emissions are too high. Name the source as its item.",
            name,
            fixes=[page("parameter", "See this factor's rows", name=name)],
        )
    return match.best >= 0


def _beside_measured(context: Context, rows: pd.DataFrame, system: str) -> pd.DataFrame:
    """Let the volumes that were flared or vented replace what the factors say of them.

    In 2006 those are sources of their own. In 2019 they are shares of each source's factor.
    """
    gas = context.shared(_gas)
    other = "gas_facilities" if system == "oil" else "oil_facilities"
    known = gas[(gas["process"] != other) & ~gas["notation"].str.contains("NE|C")]
    less = {
        release: rows["year"].isin(known.loc[known["item"] == release, "year"])
        for release in (FLARED, VENTED)
    }
    is_measured = rows["item"].isin(less)
    suffix = rows["process"].map(FACILITIES).fillna(COMBINED).where(is_measured, "")
    is_replaced = pd.Series(False, rows.index)
    for release, years in less.items():
        is_replaced |= years & (rows["release"] == release)
    shared = ~is_measured & (context.settings.editions.fugitive == 2019)
    return rows.assign(
        category=rows["category"] + suffix,
        flared=shared & less[FLARED],
        vented=shared & less[VENTED],
    )[~is_replaced]
