"""Matches the crops as they were delivered with the IPCC's, and chooses each one's route."""

from functools import cache

import pandas as pd

from stocktake.contracts.figures import NESTING
from stocktake.contracts.fixes import page, parameter
from stocktake.contracts.reference.vocabulary import load
from stocktake.contracts.text import key, listed
from stocktake.methods.engine import messages
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.matching import fold
from stocktake.methods.engine.overlap import overlaps
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.engine.routes import routes
from stocktake.methods.sectors.agriculture.soils.leaching import ask_about_leaching

RESIDUES = "3.D.1.d"
OTHER_CROPS = "other_crops"
UNFLOODED = r"(?i)upland|dryland|sequeiro|terras altas"
MOST_LISTED = 5


def _last(crop: str) -> str:
    """Return a crop without the groups that a file nests it in."""
    return crop.rpartition(NESTING)[2]


@cache
def _ipcc_crops(crop: str) -> str:
    """Return the path of the IPCC's crop that a name means, such as "grains > maize"."""
    known = load("residue_crop")
    term = known.terms.get(key(_last(crop)))
    return NESTING.join(known.lineage(term.name)) if term else OTHER_CROPS


def rows(context: Context) -> pd.DataFrame:
    """Return a row per crop. A year in which no crop can be estimated has none.

    The equations are linear in area and harvest, so the two may come on different rows.
    """
    crops = context.take("crops", "area_ha", "production_kg")
    crops = crops.assign(parent=crops["item"].map(_ipcc_crops), name=crops["item"].map(fold))
    _report_wholes(context, crops[crops["notation"] == ""])
    crops = crops.assign(
        **routes(context, crops, by_regression="residue_slope", by_ratio="residue_ratio")
    )
    area, harvest = crops["area_ha"].notna(), crops["production_kg"].notna()
    area_elsewhere = _on_other_rows(crops, harvest & ~area, area) & crops["by_regression"]
    harvest_elsewhere = _on_other_rows(crops, area & ~harvest, harvest)
    crops = crops.assign(
        area_elsewhere=area_elsewhere,
        harvest_elsewhere=harvest_elsewhere,
        by_production=harvest & ~area & ~area_elsewhere & crops["by_regression"],
        by_area=area & ~harvest & ~harvest_elsewhere,
    )[~(harvest_elsewhere & crops["by_ratio"])]
    # A field of no size has no residue, whatever is known of its crop.
    crops = crops[(crops["notation"] != "") | crops[["area_ha", "production_kg"]].any(axis=1)]
    lacking = _lacking(context, crops)
    years = crops.loc[~lacking & (crops["notation"] == ""), "year"]
    crops = crops.assign(notation=crops["notation"].mask(lacking, "NE"))[crops["year"].isin(years)]
    ask_about_leaching(context, crops, on_crops=True)
    return _with_fates(context, crops)


def _is_whole(crop: str) -> bool:
    """Say whether a name means all of the IPCC's crop, as "Cereals" does and "Teff" does not."""
    name = _last(_ipcc_crops(crop))
    return key(_last(crop)) in map(
        key, [name, *load("residue_crop").about(name, "wholes").split("|")]
    )


def _report_wholes(context: Context, crops: pd.DataFrame) -> None:
    """Crops stay as written, so reconciling cannot tell that one includes another."""
    named = crops[["year", "item", "name", "parent", "system", "region"]]
    for item in filter(_is_whole, named["item"].unique()):
        own, path = named[named["item"] == item], _ipcc_crops(item)
        others = named[(named["parent"] + NESTING).str.startswith(path + NESTING)]
        # Of two names for the whole, only the first is reported.
        is_twin = (others["parent"] == path) & others["item"].map(_is_whole).astype(bool)
        others = others[~(is_twin & (others["name"] <= fold(item)))]
        others = others[overlaps(others, own, ["year"], "system", "region")]
        if len(others):
            context.report(
                "may_count_twice",
                "warning",
                f"{item} is given beside {listed(sorted(set(others['item'])), MOST_LISTED)}, which "
                "it may include. All of them count. If it does, reject its figures, or give only "
                "the rest. If it does not, accept this.",
                "crop",
                item,
                fixes=[page("deliveries", "See the deliveries")],
            )


def _on_other_rows(crops: pd.DataFrame, wanting: pd.Series, having: pd.Series) -> pd.Series:
    found = overlaps(crops[wanting], crops[having], ["year", "name"], "system", "region")
    return found.reindex(crops.index, fill_value=False)


def _lacking(context: Context, crops: pd.DataFrame) -> pd.Series:
    """Say which crops cannot be estimated. Each reason is one warning, for all its crops."""
    stated = crops["notation"] == ""
    unknown = stated & ~context.has(crops, "harvest_dry_share")
    halved = (crops["by_production"] | crops["by_area"]) & ~unknown
    halved[halved] = ~context.has(crops[halved], "crop_yield", item="crop")
    _report(
        context,
        crops[unknown & crops["year"].isin(crops.loc[stated & ~unknown, "year"])],
        "harvest_dry_share",
        "The Guidelines have no values for them. Give the share of dry matter in each harvest, and "
        "the generic values of the 2019 Refinement are used. Those suit a crop that is sown every "
        "year and leaves as much residue as harvest.",
    )
    _report(
        context,
        crops[halved],
        "crop_yield",
        "They need both the area and the production. Deliver both, or give each crop's yield.",
    )
    return unknown | halved


def _report(context: Context, crops: pd.DataFrame, name: str, reason: str) -> None:
    if crops.empty:
        return
    names = sorted(set(crops["item"]))
    context.report(
        "residues_not_estimated",
        "warning",
        f"N2O from the residues of {listed(names, MOST_LISTED)} is not estimated. {reason}",
        name,
        advice=f"For each, {messages.add_row(all_parameters()[name], {'item': names[0]})}.",
        fixes=[parameter(name, item=names[0])],
    )


def _with_fates(context: Context, crops: pd.DataFrame) -> pd.DataFrame:
    """Flag what is burned. Its parameters match the crop's own name, as they do in 3.F."""
    burned = context.lookup(crops, "residue_burned_share", item="crop") != 0
    has_factor = context.has(crops[burned], "residue_combustion_factor", item="crop")
    generic = pd.Series(~has_factor, crops.index[burned]).reindex(crops.index, fill_value=False)
    flooded = crops["parent"].str.endswith("rice") & ~crops["system"].str.contains(UNFLOODED)
    refined = context.settings.editions.soils == 2019
    return crops.assign(
        category=RESIDUES,
        burned=burned,
        unburned=~burned,
        generic=generic,
        flooded=flooded,
        unflooded=~flooded,
        original=not refined,
        refined=refined,
    )
