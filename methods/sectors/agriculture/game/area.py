"""Game from land: an area over its carrying capacity gives large stock units (LSU)."""

import pandas as pd

from stocktake.contracts.fixes import page
from stocktake.methods.engine import messages
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Lookup, Method, step
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.sectors.agriculture.game.rates import (
    EMISSIONS,
    ENTERIC,
    STUDY,
    ch4_from_intake,
    daily_manure_ch4,
    results,
)
from stocktake.methods.sectors.agriculture.game.route import AREA, SUBJECT, land, with_role

_BY_VEGETATION = {
    name: Lookup(name, {"item": "vegetation"}) for name in ("carrying_capacity", "feeder_share")
}
_ALSO_LIVESTOCK = ("deer", "emus", "ostrich")
_LAND = ("vegetation", "feeder", "farm_size")


def _by_feeder(context: Context) -> pd.DataFrame:
    areas = land(context).assign(item="game", category=ENTERIC)
    return context.expand(areas, "feeder_share", item="vegetation")


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each area and kind of feeder. Each LSU is taken to be a large ruminant."""
    rows = with_role(context, _by_feeder(context), AREA)
    _report_ranched_livestock(context, rows)
    undivided = (rows["feeder"] == "") & (rows["notation"] == "")
    for vegetation in rows.loc[undivided, "vegetation"].unique():
        missing = messages.missing(all_parameters()["feeder_share"], {"item": vegetation})
        context.problems.append(missing)
    return rows.assign(notation=rows["notation"].mask(undivided, "NE"), linear=True)


def _report_ranched_livestock(context: Context, rows: pd.DataFrame) -> None:
    census = context.take("livestock", "head")
    years = rows.loc[rows["counted"] & (rows["notation"] == ""), "year"]
    both = census["item"].isin(_ALSO_LIVESTOCK) & census["year"].isin(years) & (census["head"] > 0)
    for species in census.loc[both, "item"].unique():
        message = (
            f"The census's {species} is counted as livestock, besides the game that the areas "
            "carry. If some of them live on that land, leave those out of the census."
        )
        context.report("game_as_livestock", "warning", message, "species", species)


def species_rows(context: Context) -> pd.DataFrame:
    """Return a row for each species on each area, if the country says how they share it."""
    if not (context.parameters["name"] == "species_share").any():
        return pd.DataFrame()
    farms = context.expand(_by_feeder(context), "farm_size_share")
    species = context.expand(farms.assign(item=""), "species_share")
    unknown = (species["item"] == "") | ~context.has(species, "lsu_per_head")
    for *land_labels, name in species.loc[unknown, [*_LAND, "item"]].drop_duplicates().to_numpy():
        lacking, what = (
            ("lsu_per_head", name) if name else ("species_share", ", ".join(land_labels))
        )
        message = (
            f"No {lacking} applies to {what}, so those animals are missing from head_from_area. "
            "No emission depends on it."
        )
        context.report(
            "population_incomplete",
            "warning",
            message,
            lacking,
            what,
            advice="Add the row to a file in parameters/.",
            fixes=[page("parameter", "Give the missing value", name=lacking)],
        )
    return species


@step("LSU", f"{STUDY}, Tables 2 to 4")
def lsu(*, area_ha: Array, carrying_capacity: Array, feeder_share: Array) -> Array:
    """Return the stock that land carries, from its capacity in hectares per LSU."""
    return area_ha / carrying_capacity * feeder_share


@step("LSU", f"{STUDY}, Appendix 1")
def species_lsu(
    *,
    area_ha: Array,
    carrying_capacity: Array,
    feeder_share: Array,
    farm_size_share: Array,
    species_share: Array,
) -> Array:
    stock = lsu(area_ha=area_ha, carrying_capacity=carrying_capacity, feeder_share=feeder_share)
    return stock * farm_size_share * species_share


@step("head", f"{STUDY}, Table 8")
def head_from_area(*, species_lsu: Array, lsu_per_head: Array) -> Array:
    return species_lsu / lsu_per_head


GAME_AREA = Method(
    "game_area",
    version=1,
    tier=2,
    feeds=("game_area",),
    rows=rows,
    inputs={"area_ha": "ha"},
    labels=("vegetation", "feeder"),
    lookups={
        **_BY_VEGETATION,
        **{
            name: Lookup(name, {"item": "feeder"})
            for name in ("game_intake", "game_digestibility", "game_n2o")
        },
    },
    steps=(lsu, ch4_from_intake, daily_manure_ch4, *results("lsu", "game_n2o")),
    emissions=EMISSIONS,
    competes=SUBJECT,
    choice=AREA,
    default=True,
)

GAME_POPULATION = Method(
    "game_population",
    version=1,
    feeds=("game_area",),
    rows=species_rows,
    inputs={"area_ha": "ha"},
    labels=_LAND,
    lookups=_BY_VEGETATION,
    steps=(species_lsu, head_from_area),
)
