"""Chooses areas or head counts for each year's game. Both describe the same animals."""

import pandas as pd

from stocktake.contracts.fixes import setting
from stocktake.methods.engine.choice import OTHER_ITEMS, choice_for, choices_by_item, rivals
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.matching import fold
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES

SUBJECT = "game"
AREA = "area"
HEAD_COUNT = "head_count"


def land(context: Context) -> pd.DataFrame:
    return context.take("game_area", "area_ha")


def counts(context: Context) -> pd.DataFrame:
    """Return the head counts of every species that is not livestock."""
    animals = context.take("livestock", "head")
    return animals[~animals["item"].isin(SPECIES)]


def with_role(context: Context, rows: pd.DataFrame, route: str) -> pd.DataFrame:
    """Mark a route's rows as `counted` or `compared`.

    The chosen route takes each whole year in which it has a figure: regions with other names may
    be the same land, so the two are not mixed within a year.
    """
    rival = land(context) if route == HEAD_COUNT else counts(context)
    rival = rival[rival["notation"] == ""]
    yields = rows["year"].isin(rival["year"])
    if route == _chosen(context):
        yields &= ~rows["year"].isin(rows.loc[rows["notation"] == "", "year"])
    _report_left_out(context, rows[yields & (rows["notation"] == "")], rival)
    return rows.assign(counted=~yields, compared=yields)


def _chosen(context: Context) -> str:
    given = choices_by_item(context.settings, SUBJECT)
    if by_species := sorted(set(given) - {OTHER_ITEMS}):
        message = (
            f"The method chosen for {by_species[0]} alone is ignored: an area does not say which "
            "species are on it."
        )
        advice = (
            f'Under [methods] in inventory.toml, choose for all: game = "{AREA}" or '
            f'game = "{HEAD_COUNT}".'
        )
        fixes = [
            setting(
                choice,
                f"Count all game by {choice.replace('_', ' ')}",
                "",
                ["methods", SUBJECT],
                choice,
            )
            for choice in (AREA, HEAD_COUNT)
        ]
        context.report("game_by_species", "error", message, SUBJECT, advice=advice, fixes=fixes)
    return choice_for(given, rivals(SUBJECT, context.methods), OTHER_ITEMS)


def _report_left_out(context: Context, compared: pd.DataFrame, counted: pd.DataFrame) -> None:
    covered = set(zip(counted["year"], counted["region"].map(fold), strict=True))
    for year, region in compared[["year", "region"]].drop_duplicates().to_numpy():
        if region and not {(year, fold(region)), (year, "")} & covered:
            message = (
                f'The game of "{region}" is given only by the route that is not counted, so it may '
                "be missing from the emissions. Areas and head counts are never added: give the "
                "same one for every region."
            )
            context.report("game_left_out", "warning", message, "region", region)
