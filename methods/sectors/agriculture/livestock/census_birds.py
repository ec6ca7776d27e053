"""Whether the birds processed or the census stand for a flock, so that none is counted twice."""

import numpy as np
import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.agriculture.livestock.species import BIRDS, SPECIES, lineage, trait

# The census counts these birds under other names while they are alive.
ALIVE_AS = {"other_chickens": {"other_chickens", "layers", "broiler_breeders"}}


def choose_source(context: Context, census: pd.DataFrame, birds: pd.DataFrame) -> pd.DataFrame:
    """Return both, with IE for the rows of one whose birds the other counts.

    A whole year of meat birds processed stands for their census count. In every other case of
    overlap the census stands. Birds aren't kept where they are processed, so regions don't part
    the two.
    """
    census, birds = census.copy(), birds.assign(able=_able(context, birds))
    preferred = birds["able"] & (birds["notation"] == "") & (birds["covers"] == "")
    preferred &= trait(birds["item"], "flock").isin(["meat", "mixed"])
    preferred &= context.choices(birds, "flock") != "census"
    counts = census[census["head"].notna()]
    for year, verdicts in preferred.groupby(birds["year"]):
        counted = set(counts.loc[counts["year"] == year, "item"])
        best = verdicts.groupby(birds["item"]).all()
        yielding, replaced = _winners({str(item): ok for item, ok in best.items()}, counted)
        birds.loc[(birds["year"] == year) & birds["item"].isin(yielding), "notation"] = "IE"
        census.loc[(census["year"] == year) & census["item"].isin(replaced), "notation"] = "IE"
        _report_overlaps(context, yielding, replaced & counted)
    spent = (birds["notation"] == "") & ~birds["able"]
    spent &= trait(birds["item"], "flock") == "standing"
    birds.loc[spent, "notation"] = "NE"
    _report_flocks(context, birds[birds["notation"] == ""], birds[spent])
    return pd.concat([census, birds], ignore_index=True)


def _able(context: Context, birds: pd.DataFrame) -> pd.Series:
    """Say which rows have all that their route needs. A standing flock borrows nothing."""
    own = birds.assign(parent=birds["parent"].mask(trait(birds["item"], "flock") == "standing", ""))
    days = birds["by_report"] | birds["by_schedule"] | context.has(own, "days_alive")
    lifespan = birds["by_days"] & days | birds["by_cycles"] & context.has(own, "cycles_per_year")
    return lifespan & (birds["by_count"] | context.has(birds, "carcass_mass"))


def _alive_as(item: str) -> set[str]:
    if SPECIES[item].flock == "mixed":
        return {bird for bird in BIRDS if item in lineage(bird) and SPECIES[bird].flock == "meat"}
    return ALIVE_AS.get(item, {item})


def _holders(item: str, counted: set[str]) -> set[str]:
    """Return the broader labels of a census that hold birds for which it has no row."""
    birds = _alive_as(item)
    holders = {broader for bird in birds - counted for broader in lineage(bird)[1:]}
    if SPECIES[item].parent == "poultry" and item != "chickens" and item not in counted:
        holders.add("other_poultry")
    return holders & counted


def _winners(preferred: dict[str, bool], counted: set[str]) -> tuple[dict[str, set[str]], set[str]]:
    """Return the birds processed that yield, each with its census labels; and those replaced."""
    yielding = {}
    for item, stands in preferred.items():
        if labels := _holders(item, counted) | (set() if stands else _alive_as(item) & counted):
            yielding[item] = labels
    kept = {bird for item in yielding for bird in _alive_as(item)} & counted
    for item in preferred.keys() - yielding.keys():
        if shared := _alive_as(item) & kept:
            yielding[item] = shared
    replaced = {bird for item in preferred.keys() - yielding.keys() for bird in _alive_as(item)}
    return yielding, replaced


def _report_overlaps(context: Context, yielding: dict[str, set[str]], replaced: set[str]) -> None:
    for item, labels in yielding.items():
        if SPECIES[item].flock != "standing":
            names = " and ".join(sorted(labels))
            context.report(
                "counted_twice",
                "warning",
                f"The {item} processed are among the {names} of the census, so only the census is "
                "counted. Birds processed take its place where they cover the whole year, have "
                "their days_alive, and the census names the kinds of bird apart.",
                "birds",
                f"{item}, {names}",
            )
    for item in replaced:
        context.report(
            "counted_twice",
            "warning",
            f"The flock of {item} is worked out from the birds processed, so the census count of "
            "them is not counted as well. If the processors that report are only some of them, "
            f'write flock.{item} = "census" under [methods] in inventory.toml.',
            "head",
            item,
        )


def _report_flocks(context: Context, used: pd.DataFrame, spent: pd.DataFrame) -> None:
    for item in spent["item"].unique():
        context.report(
            "no_census",
            "warning",
            f"The {item} processed say too little of the flock alive, so it is not estimated (NE). "
            f"Give its count in the livestock feed, or a days_alive for {item} in parameters/.",
            "species",
            item,
        )
    for year, item in used.loc[used["covers"] != "", ["year", "item"]].drop_duplicates().to_numpy():
        context.report(
            "part_year",
            "warning",
            f"The {item} processed in {year} cover only part of the year, so their flock and "
            "emissions are short by as much: see `coverage`. Add the missing periods, or write "
            'part_years = "scale" for the source.',
            "birds",
            f"{item}, {year}",
        )
    assumed = used[used["by_days"] & ~used["by_report"] & ~used["by_schedule"]]
    best = context.match(CodedFrame(assumed), "days_alive").best
    default = np.append((context.parameters["origin"] == "default").to_numpy(), False)[best]
    for item in assumed.loc[default, "item"].unique():
        context.report(
            "default_age",
            "warning",
            f"The flock of {item} rests on a default age at slaughter, and is in proportion to it. "
            "Give days_alive as a column of the file, or as a row in parameters/.",
            "days_alive",
            item,
        )
