"""The table of parameters: its columns, and the rows of it that apply to a country."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.engine.choice import traits
from stocktake.methods.engine.registry import all_parameters

COLUMNS: Mapping[str, str] = {
    "name": "str",
    "item": "str",
    "value": "float64",  # NaN in an invalid row, which still keeps the default from being used.
    "unit": "str",
    "source": "str",
    "from_year": "Int64",
    "to_year": "Int64",
    "low": "float64",
    "high": "float64",
    "distribution": "str",
    "note": "str",
    "origin": "str",  # "default" or "country".
    "file": "str",
    "row": "Int64",
}


def label_columns(parameters: pd.DataFrame) -> list[str]:
    """Return the columns that rows match on, besides `item`."""
    return sorted(set(parameters.columns) - set(COLUMNS))


def typed(parameters: pd.DataFrame) -> pd.DataFrame:
    """Return the table with all its columns, in order and in their types; blank text is ""."""
    types = {**COLUMNS, **dict.fromkeys(label_columns(parameters), "str")}
    table = parameters.reindex(columns=list(types)).reset_index(drop=True)
    for (name, column), kind in zip(table.items(), types.values(), strict=True):
        if str(column.dtype) != kind or (kind == "str" and column.array.isna().any()):
            right = column.astype(pd.api.types.pandas_dtype(kind))
            table[name] = right.fillna("") if kind == "str" else right
    return table


def applicable(parameters: pd.DataFrame, settings: Calculation) -> pd.DataFrame:
    """Leave out the rows for other countries, regions of the world and editions."""
    keep = np.ones(len(parameters), dtype=bool)
    for trait, value in traits(settings).items():
        if trait in parameters:
            keep &= parameters[trait].isin(["", value]).to_numpy()
    if "edition" in parameters:
        editions = {
            name: str(getattr(settings.editions, parameter.edition) if parameter.edition else 2006)
            for name, parameter in all_parameters().items()
        }
        chosen = parameters["name"].map(editions).astype("str")
        keep &= ((parameters["edition"] == "") | (parameters["edition"] == chosen)).to_numpy()
    return parameters[keep].reset_index(drop=True)


def by_content(parameters: pd.DataFrame) -> pd.DataFrame:
    """Return the rows sorted and without their file and row number, so equal tables hash alike."""
    table = typed(parameters)
    unused = [name for name in label_columns(table) if (table[name] == "").all()]
    table = table.drop(columns=["file", "row", *unused])
    return table.sort_values(list(table.columns), ignore_index=True)
