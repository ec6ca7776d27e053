"""Adds up the methods' rows to one figure for each year, category, item, region and gas."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.coded import Coded, concatenate, ordered
from stocktake.contracts.figures import leaves_no_gap
from stocktake.methods.categories import CATEGORIES
from stocktake.methods.engine.context import joined_keys
from stocktake.methods.engine.declaration import Array
from stocktake.methods.engine.evaluation import KEYS, Stepping

EMISSION_KEYS = [*KEYS, "gas"]
EMISSION_COLUMNS = {
    "year": "int64",
    **dict.fromkeys(["category", "item", "region", "gas"], "str"),
    "tonnes": "float64",
    "co2e_tonnes": "float64",
    "method": "str",
    "coverage": "float64",
    "notation": "str",
    "filled": "str",
    "memo": "bool",
}
ARROW_TYPES = {
    "str": pa.dictionary(pa.int32(), pa.string()),
    "int64": pa.int64(),
    "float64": pa.float64(),
    "bool": pa.bool_(),
}


class Part(NamedTuple):
    """One emission of a method, on the rows that have it."""

    texts: dict[str, Coded]
    years: Array
    tonnes: Array
    coverage: Array


def parts_of(rows: Stepping) -> Iterator[Part]:
    method = rows.method
    years, coverage = rows.numbers("year"), rows.numbers("coverage")
    for emission in method.emissions:
        at = np.flatnonzero(rows.has(emission))
        if len(at):
            texts = {name: rows.coded[name][at] for name in ("item", "region", "filled")} | {
                "category": rows.category(emission.category)[at],
                "gas": Coded.same(emission.gas, len(at)),
                "notation": rows.notations(emission)[at],
                "method": Coded.same(method.filed_as or method.name, len(at)),
            }
            yield Part(texts, years[at], rows.tonnes(emission)[at], coverage[at])


def figures(parts: Sequence[Part], potentials: dict[str, float]) -> pa.Table:
    """Add up the parts of each figure. Its coverage is the mean of theirs; a missing part has 0."""
    if not parts:
        return empty(EMISSION_COLUMNS)
    texts = {name: concatenate([part.texts[name] for part in parts]) for name in parts[0].texts}
    years, tonnes, coverage = (np.concatenate([part[at] for part in parts]) for at in (1, 2, 3))
    keys = {name: texts[name].sorted() for name in EMISSION_KEYS[1:]}
    if unknown := set(keys["category"].texts) - set(CATEGORIES):
        raise ValueError(f"Not in the table of categories: {sorted(unknown)}")
    group, example = ordered([Coded.of_numbers(years), *keys.values()], len(years))
    keys, count = {name: column[example] for name, column in keys.items()}, len(example)
    known, notation = ~np.isnan(tonnes), texts["notation"]
    has_figure = np.bincount(group, known) > 0
    expected = np.bincount(group, ~notation.where(leaves_no_gap))
    covered = np.bincount(group, np.where(known, coverage, 0))
    sums = np.where(has_figure, np.bincount(group, np.where(known, tonnes, 0)), np.nan)
    rates = np.array([potentials.get(gas, np.nan) for gas in keys["gas"].texts])
    blank = ~has_figure[group]
    reasons = notation[blank].map(lambda own: own or "NE")
    columns = {
        "year": years[example].astype(np.int64),
        **{name: column.arrow() for name, column in keys.items()},
        "tonnes": pa.array(sums, from_pandas=True),
        "co2e_tonnes": pa.array(sums * rates[keys["gas"].codes], from_pandas=True),
        "method": joined_keys(texts["method"], group, count).arrow(),
        "coverage": np.where(expected > 0, covered / np.maximum(expected, 1), 1.0),
        "notation": joined_keys(reasons, group[blank], count).arrow(),
        "filled": joined_keys(texts["filled"], group, count).arrow(),
        "memo": keys["category"].where(lambda code: CATEGORIES[code].memo),
    }
    return pa.table(columns)


def empty(columns: dict[str, str]) -> pa.Table:
    return pa.schema({name: ARROW_TYPES[kind] for name, kind in columns.items()}).empty_table()


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Return a table as a data frame, with its encoded texts written out."""
    columns = [
        each.cast(pa.large_string()) if pa.types.is_dictionary(each.type) else each
        for each in table.columns
    ]
    frame: pd.DataFrame = pa.table(columns, table.column_names).to_pandas(use_threads=False)
    return frame
