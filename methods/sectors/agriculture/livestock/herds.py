"""The animals alive, in the IPCC's classes. Every method for livestock starts here."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.fixes import parameter
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Lookup, step
from stocktake.methods.sectors.agriculture.livestock import census_birds, flocks
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES, parents, trait

FEEDS = ("livestock", "poultry")
INPUTS = {"head": "head", **flocks.INPUTS}
LABELS = ("animal_class", "system", "processor", "counted_as", "covers")
LOOKUPS = {"dairy_share": Lookup("dairy_share", {"item": "species"})}
ROUTES = ("counted", "dairy_part", "other_part", *flocks.ROUTES)
CLASSES = "2006 IPCC Guidelines, Vol. 4, Section 10.2.2"
BREEDING_PIGS = r"\b(?:breeding|sows?|boars?|gilts?)\b"
NOT_BREEDING = (  # But "non-pregnant sows" and "gilts not yet served" are breeding pigs.
    r"\b(?:non|not(?: \w+)? for|other than|excl(?:uding)?|except|without)"
    rf"(?:(?:\W+(?:and|or))?\W+{BREEDING_PIGS})+"
)
MARKET_PIGS = r"\b(?:market|fatten\w*|finish\w*|grow\w*|piglets?|weaners?|other)\b"


@step("head", "As counted", name="population", when="counted")
def whole_count(*, head: Array) -> Array:
    return head


@step("head", CLASSES, name="population", when="dairy_part")
def dairy_cows(*, head: Array, dairy_share: Array) -> Array:
    return head * dairy_share


@step("head", CLASSES, name="population", when="other_part")
def other_cattle(*, head: Array, dairy_share: Array) -> Array:
    return head * (1 - dairy_share)


# They end in `population`, the average number alive in the year.
STEPS = (whole_count, dairy_cows, other_cattle, *flocks.STEPS)
UNREPORTED = tuple(replace(each, reported=False) for each in STEPS)  # So `quantities` has it once.


def herds(context: Context, sector: str) -> pd.DataFrame:
    """Return the animals that the context's method calculates, with categories under `sector`."""
    rows = context.chosen(context.shared(_animals)).reset_index(drop=True)
    return rows.assign(category=f"{sector}." + trait(rows["item"], "category"))


def _animals(context: Context) -> pd.DataFrame:
    rows, birds = _census(context), context.shared(flocks.processed)
    if len(birds):
        rows = census_birds.choose_source(context, rows, birds)
    return rows.assign(
        **{name: np.nan for name in INPUTS if name not in rows},
        **{name: rows[name].fillna("") if name in rows else "" for name in (*LABELS, "pig_class")},
        **{name: rows[name].eq(True) if name in rows else False for name in ROUTES},
        animal_group=trait(rows["item"], "animal_group"),
        # Cattle that aren't split take the factors of other cattle, unless they have their own.
        parent=parents(rows["item"]).mask(rows["item"] == "cattle", "other_cattle"),
    )


def _census(context: Context) -> pd.DataFrame:
    rows = context.take("livestock", "head")
    rows = rows[rows["item"].isin(SPECIES)].assign(counted_as="")
    rows = rows.assign(pig_class=_pig_classes(rows))
    split = (rows["item"] == "cattle").to_numpy().copy()
    split[split] = context.has(rows[split], "dairy_share")
    if not split.any():
        return rows.assign(counted=True).reset_index(drop=True)
    cattle = rows[split].assign(species="cattle", counted_as="cattle")
    parts = [
        rows[~split].assign(counted=True),
        cattle.assign(item="dairy_cattle", dairy_part=True),
        cattle.assign(item="other_cattle", other_part=True),
    ]
    return pd.concat(parts, ignore_index=True)


def _pig_classes(rows: pd.DataFrame) -> pd.Series:
    """Return "breeding", "market", or "" for both. A total less its sows is market pigs."""
    pigs, classes = rows["item"] == "pigs", rows["animal_class"]
    blank = pd.Series("", rows.index, dtype="str")
    if not (pigs & (classes != "")).any():
        return blank
    denied = classes.str.contains(NOT_BREEDING, case=False)
    affirmed = classes.str.replace(NOT_BREEDING, "", case=False, regex=True)
    breeding = pigs & affirmed.str.contains(BREEDING_PIGS, case=False)
    beside = breeding.groupby([rows["year"], rows["region"], rows["system"]]).transform("any")
    market = classes.str.contains(MARKET_PIGS, case=False) | (classes == UNALLOCATED) & beside
    return blank.mask(pigs & (market | denied), "market").mask(breeding, "breeding")


def report_unsplit(context: Context, rows: pd.DataFrame, *parameters: str) -> None:
    """Warn of cattle that aren't split, unless one of `parameters` is given for `cattle`."""
    is_unsplit = (rows["item"] == "cattle") & (rows["notation"] == "")
    if not is_unsplit.any():
        return
    cattle = rows[is_unsplit].assign(parent="")
    if not np.any([context.has(cattle, name) for name in parameters], 0).all():
        context.report(
            "unsplit_cattle",
            "warning",
            "Some cattle are not split into dairy cows and other cattle. Where they have no factor "
            "of their own they take that of other cattle, which is too low for dairy cows.",
            "dairy_share",
            "cattle",
            advice="Split them in the census, or in a file in parameters/ with the columns "
            "name,item,value,unit,source add the row dairy_share,cattle,VALUE,fraction,SOURCE.",
            fixes=[parameter("dairy_share", item="cattle")],
        )
