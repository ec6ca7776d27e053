"""The uncertainty of activity data and of whole categories. A factor's is on its own row."""

import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Method, Parameter
from stocktake.methods.engine.matching import CodedFrame, Match
from stocktake.methods.vocabularies import broader_items

OF_ACTIVITY = Parameter(
    "activity_uncertainty",
    "%",
    "Half the 95% range of a year's activity",
    labels=("feed", "measure"),
    maximum=1000,
    classes=True,
)
OF_CATEGORY = Parameter(
    "category_uncertainty",
    "%",
    "Half the 95% range of an emission; it replaces the propagated range",
    labels=("gas",),
    maximum=1000,
    classes=True,
)
PARAMETERS = (OF_ACTIVITY, OF_CATEGORY)


def match_range(context: Context, rows: pd.DataFrame, parameter: Parameter) -> Match:
    """Return the range that applies to each row of activity, or of emissions."""
    labelled = rows.assign(parent=rows["item"].map(broader_items()).fillna("").astype("str"))
    return context.match(CodedFrame(labelled), parameter.name, measure="name")


def _use_ranges(context: Context) -> pd.DataFrame:
    """Return no rows, but mark the ranges as used, so that changing one makes a new snapshot."""
    context.use(match_range(context, context.activity, OF_ACTIVITY))
    context.used[context.matcher.named(OF_CATEGORY.name)] = True
    return pd.DataFrame()


METHODS = (
    Method("uncertainty_ranges", version=1, rows=_use_ranges, inputs={}, steps=(), scales=True),
)
