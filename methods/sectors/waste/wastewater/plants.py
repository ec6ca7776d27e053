"""Joins each plant's figures into one row, and chooses the measure that each gas is based on."""

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NESTING, UNALLOCATED
from stocktake.contracts.parsing.labels import normal
from stocktake.contracts.parsing.meaning import levels
from stocktake.methods.engine.context import Context, keys_by_group, link
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.vocabularies import parents

MEASURES = (
    "bod_kg",
    "cod_kg",
    "nitrogen_kg",
    "population_equivalent",
    "population",
    "ch4_recovered_kg",
    "volume_m3",
)
LABELS = ("plant", "treatment", "stream", "region")
CATEGORIES = {"domestic": "5.D.1", "industrial": "5.D.2"}
# Pathways that are themselves a discharge, and so have no effluent of their own.
UNTREATED = ("discharge", "discharge_to_soil", "stagnant_sewer", "flowing_sewer")


def plants(context: Context) -> pd.DataFrame:
    """Return a row for each plant, stream and treatment, even if its files label it differently.

    A file of loads may name the treatment where a file of people served does not. Unless they are
    joined, they would look like two plants, and the same sewage would count twice.
    """
    rows = context.take("wastewater", *MEASURES)
    sewage = (rows["stream"] == "") & rows["population"].notna() & rows["bod_kg"].isna()
    sewage &= rows["cod_kg"].isna() & rows["nitrogen_kg"].isna()
    for label in ("plant", "region"):
        rows[label] = _spelt_alike(rows, label)
    rows["region"] = _regions(rows)
    stream = _completed(rows, "stream", ["year", "plant", "region"])
    rows["stream"] = stream.mask(sewage | ~stream.isin(CATEGORIES), "domestic")
    rows["treatment"] = _completed(rows, "treatment", ["year", "plant", "region", "stream"])
    rows = _merged(rows)
    return rows.assign(category=rows["stream"].map(CATEGORIES))


def _spelt_alike(rows: pd.DataFrame, label: str) -> pd.Series:
    """Return a label in one spelling per year, where files write both "Gammams" and "GAMMAMS"."""
    texts = rows[label].unique()
    forms = {text: normal(text) for text in texts}
    if len(set(forms.values())) == len(texts):
        return rows[label]
    return rows[label].groupby([rows["year"], rows[label].map(forms)]).transform("last")


def _regions(rows: pd.DataFrame) -> pd.Series:
    """Fill in the regions. If a plant has "North > Oshana", its "North" is treated as a blank."""
    if not any(NESTING in region for region in rows["region"].unique()):
        return _completed(rows, "region", ["year", "plant"])
    keys = list(zip(rows["year"], rows["plant"], map(levels, rows["region"]), strict=True))
    above = {(*own, path[:depth]) for *own, path in keys for depth in range(1, len(path))}
    is_above = np.array([key in above for key in keys], dtype=bool)
    finest = rows.assign(region=rows["region"].mask(is_above, ""))
    completed = _completed(finest, "region", ["year", "plant"])
    return completed.mask(completed == "", rows["region"])


def _completed(rows: pd.DataFrame, label: str, within: list[str]) -> pd.Series:
    """Fill in a blank label, if the plant's rows for other measures all agree on its value.

    A blank row with the same measure as a labelled row is a different part of the plant.
    """
    codes, texts = pd.factorize(rows[label])
    given = (rows[label] != "").to_numpy()
    if given.all() or not given.any():
        return rows[label]
    group, first = CodedFrame(rows).groups(within)
    least, most = np.full(len(first), len(texts)), np.full(len(first), -1)
    np.minimum.at(least, group[given], codes[given])
    np.maximum.at(most, group[given], codes[given])
    fill = (least == most)[group] & ~given
    for known in rows[list(MEASURES)].notna().to_numpy().T:
        fill &= ~(known & np.isin(group, group[known & given]))
    return pd.Series(texts.take(np.where(fill, most[group], codes)))


def _merged(rows: pd.DataFrame) -> pd.DataFrame:
    """Join rows that now have the same labels. Figures of one measure are parts, and are added."""
    group, first = CodedFrame(rows).groups(["year", *LABELS])
    merged = rows[["year", *LABELS]].iloc[first].reset_index(drop=True)
    for measure in MEASURES:
        values, positions = rows[measure].to_numpy(), rows[link(measure)].to_numpy()
        known = ~np.isnan(values)
        count = np.bincount(group, known, len(first))
        total = np.bincount(group, np.where(known, values, 0), len(first))
        latest = np.full(len(first), -1)
        np.maximum.at(latest, group, np.where(known | (count[group] == 0), positions, -1))
        merged[measure] = np.where(count > 0, total, np.nan)
        merged[link(measure)] = latest
    return merged.assign(notation=keys_by_group(rows["notation"], group, len(first)))


def routed(context: Context, routes: dict[str, tuple[str, ...]]) -> pd.DataFrame:
    """Return the plants with `route`: the first of their stream's measures that has a figure."""
    rows = context.shared(plants)
    route, at = np.full(len(rows), "", dtype=object), np.full(len(rows), -1)
    for stream, measures in routes.items():
        for measure in reversed(measures):
            has = ((rows["stream"] == stream) & rows[measure].notna()).to_numpy()
            route[has], at[has] = measure, rows[link(measure)].to_numpy()[has]
    activity = context.of_feeds("wastewater").reindex(at)
    rows = rows.assign(
        route=pd.array(route, dtype="str"),
        coverage=np.where(at >= 0, activity["coverage"], 0),
        filled=activity["filled"].fillna("").array,
        notation=rows["notation"].replace("", "NE").mask(at >= 0, ""),
    )
    return rows.assign(restated=_restated(rows))


def _restated(rows: pd.DataFrame) -> pd.Series:
    """Say which rows, having no treatment, only repeat a plant that is given by treatment."""
    group = CodedFrame(rows).groups(["year", "plant", "region", "stream"])[0]
    part = ((rows["treatment"] != "") & (rows["route"] != "")).to_numpy()
    same_route = CodedFrame(rows).groups(["year", "plant", "region", "stream", "route"])[0]
    sibling = np.isin(same_route, same_route[part])
    return (rows["treatment"] == "") & np.isin(group, group[part]) & ~sibling


def by_treatment(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Split the rows that have no treatment by `treatment_share`, where the country gives it."""
    rows = rows[~rows["restated"]].assign(item="")
    shared = rows["treatment"].isin(["", UNALLOCATED]).to_numpy()
    shared = shared & (context.match(CodedFrame(rows), "treatment_share", treatment=None).best >= 0)
    divided = context.expand(rows[shared], "treatment_share").assign(whole=False)
    rows = pd.concat([rows[~shared].assign(whole=True), divided], ignore_index=True)
    parent = rows["treatment"].map(parents("treatment")).fillna("").astype("str")
    untreated = rows["treatment"].isin(UNTREATED) | parent.isin(UNTREATED)
    refined = context.settings.editions.wastewater == 2019
    return rows.assign(
        item=rows["treatment"],
        parent=parent,
        treated=~untreated & refined,  # Only the 2019 Refinement follows the effluent.
        untreated=untreated | (not refined),
        **{f"by_{measure}": rows["route"] == measure for measure in MEASURES},
    )
