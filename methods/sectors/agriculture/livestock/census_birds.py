"""Chooses whether a flock is taken from the census or from the birds processed, never both."""

from collections import defaultdict
from itertools import compress

import numpy as np
import pandas as pd

from stocktake.contracts.fixes import page, parameter, setting
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.agriculture.livestock.species import BIRDS, SPECIES, lineage, trait

# The census counts these birds under other names while they are alive.
ALIVE_AS = {"other_chickens": {"other_chickens", "layers", "broiler_breeders"}}


def choose_source(context: Context, census: pd.DataFrame, birds: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of both, marking as IE those whose birds the other already counts.

    A complete year of meat birds processed replaces their census count. In any other overlap the
    census counts. Regions are ignored, because birds aren't raised where they are processed.
    """
    census, birds = census.copy(), birds.assign(able=_able(context, birds))
    preferred = birds["able"] & (birds["notation"] == "") & (birds["covers"] == "")
    preferred &= trait(birds["item"], "flock").isin(["meat", "mixed"])
    preferred &= context.choices(birds, "flock") != "census"
    counted: dict[int, set[str]] = defaultdict(set)
    for year, item in compress(_keys(census), census["head"].notna()):
        counted[year].add(item)
    best: dict[int, dict[str, bool]] = defaultdict(dict)
    for (year, item), is_preferred in sorted(zip(_keys(birds), preferred, strict=True)):
        best[year].setdefault(item, is_preferred)  # False sorts first.
    of_birds: set[tuple[int, str]] = set()
    of_census: set[tuple[int, str]] = set()
    for year, verdicts in best.items():
        yielding, replaced = _winners(verdicts, counted[year])
        of_birds.update((year, item) for item in yielding)
        of_census.update((year, item) for item in replaced)
        _report_overlaps(context, yielding, replaced & counted[year])
    for rows, elsewhere in ((birds, of_birds), (census, of_census)):
        rows.loc[np.array([key in elsewhere for key in _keys(rows)], bool), "notation"] = "IE"
    spent = (birds["notation"] == "") & ~birds["able"]
    spent &= trait(birds["item"], "flock") == "standing"
    birds.loc[spent, "notation"] = "NE"
    _report_flocks(context, birds[birds["notation"] == ""], birds[spent])
    return pd.concat([census, birds], ignore_index=True)


def _keys(rows: pd.DataFrame) -> list[tuple[int, str]]:
    return list(zip(rows["year"].tolist(), rows["item"].tolist(), strict=True))


def _able(context: Context, birds: pd.DataFrame) -> pd.Series:
    """Say which rows have all the parameters of their route.

    A standing flock, such as layers, must have its own lifespan, not that of chickens in general.
    """
    own = birds.assign(parent=birds["parent"].mask(trait(birds["item"], "flock") == "standing", ""))
    days = birds["by_report"] | birds["by_schedule"] | context.has(own, "days_alive")
    lifespan = birds["by_days"] & days | birds["by_cycles"] & context.has(own, "cycles_per_year")
    return lifespan & (birds["by_count"] | context.has(birds, "carcass_mass"))


def _alive_as(item: str) -> set[str]:
    if SPECIES[item].flock == "mixed":
        return {bird for bird in BIRDS if item in lineage(bird) and SPECIES[bird].flock == "meat"}
    return ALIVE_AS.get(item, {item})


def _holders(item: str, counted: set[str]) -> set[str]:
    """Return the census's broader labels that include these birds, if it doesn't list them."""
    birds = _alive_as(item)
    holders = {broader for bird in birds - counted for broader in lineage(bird)[1:]}
    if SPECIES[item].parent == "poultry" and item != "chickens" and item not in counted:
        holders.add("other_poultry")
    return holders & counted


def _winners(preferred: dict[str, bool], counted: set[str]) -> tuple[dict[str, set[str]], set[str]]:
    """Return the processed birds that don't count, and the census items that don't.

    Each of the former comes with the census labels that count instead.
    """
    yielding = {}
    for item, is_preferred in preferred.items():
        same_kind = set() if is_preferred else _alive_as(item) & counted
        if labels := _holders(item, counted) | same_kind:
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
                "counted. Birds processed replace the census only if they cover the whole year, "
                "have a days_alive, and the census lists each kind of bird separately.",
                "birds",
                f"{item}, {names}",
            )
    for item in replaced:
        context.report(
            "counted_twice",
            "warning",
            f"The flock of {item} is worked out from the birds processed, so the census count of "
            "them is not counted as well. That is too low if only some of the processors report.",
            "head",
            item,
            advice=f'If so, write flock.{item} = "census" under [methods] in inventory.toml.',
            fixes=[
                setting(
                    "census",
                    "Count the census instead",
                    "The birds processed are then not used for this flock.",
                    ["methods", "flock", item],
                    "census",
                )
            ],
        )


def _report_flocks(context: Context, used: pd.DataFrame, spent: pd.DataFrame) -> None:
    for item in spent["item"].unique():
        context.report(
            "no_census",
            "warning",
            f"The live flock of {item} can't be worked out from the birds processed, so it is not "
            "estimated (NE).",
            "species",
            item,
            advice=f"Give its count in the livestock feed, or a days_alive for {item} in "
            "parameters/.",
            fixes=[
                page("entry", "Enter its count", feed="livestock", cell_species=item),
                parameter("days_alive", item=item),
            ],
        )
    for year, item in used.loc[used["covers"] != "", ["year", "item"]].drop_duplicates().to_numpy():
        context.report(
            "part_year",
            "warning",
            f"The {item} processed in {year} cover only part of the year, so their flock and "
            "emissions are too low.",
            "birds",
            f"{item}, {year}",
            advice='See `coverage`. Add the missing periods, or write part_years = "scale" for '
            "the source.",
            fixes=[page("entry", "Enter a missing period", feed="poultry", cell_species=item)],
        )
    assumed = used[used["by_days"] & ~used["by_report"] & ~used["by_schedule"]]
    best = context.match(CodedFrame(assumed), "days_alive").best
    default = np.append((context.parameters["origin"] == "default").to_numpy(), False)[best]
    for item in assumed.loc[default, "item"].unique():
        context.report(
            "default_age",
            "warning",
            f"The flock of {item} is proportional to the age at slaughter, and a default is used.",
            "days_alive",
            item,
            advice="Give days_alive as a column of the file, or as a row in parameters/.",
            fixes=[parameter("days_alive", item=item)],
        )
