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
from stocktake.methods.engine.declaration import Array, Positions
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
    """One emission of a method, on the rows that have it. A pooled row stands for many regions."""

    texts: dict[str, Coded]
    years: Array
    coverage: Array
    sizes: Positions  # How many of `regions` and `tonnes` belong to each row.
    regions: Coded
    tonnes: Array


def parts_of(rows: Stepping) -> Iterator[Part]:
    method, (source, picked, sizes) = rows.method, rows.pooled_rows
    years, coverage = source.numbers("year"), source.numbers("coverage")
    for emission in method.emissions:
        has = source.has(emission)[picked]
        if len(at := picked[has]):
            texts = {name: source.coded[name][at] for name in ("item", "filled")} | {
                "category": source.category(emission.category)[at],
                "gas": Coded.same(emission.gas, len(at)),
                "notation": source.notations(emission)[at],
                "method": Coded.same(method.filed_as or method.name, len(at)),
            }
            own = slice(None) if has.all() else np.repeat(has, sizes)
            amounts = rows.coded["region"][own], rows.tonnes(emission)[own]
            yield Part(texts, years[at], coverage[at], sizes[has], *amounts)


def figures(parts: Sequence[Part], potentials: dict[str, float]) -> pa.Table:
    """Add up the parts of each figure. Its coverage is the mean of theirs; a missing part has 0."""
    if not parts:
        return empty(EMISSION_COLUMNS)
    texts = {
        name: concatenate([part.texts[name] for part in parts]).sorted() for name in parts[0].texts
    }
    if unknown := set(texts["category"].texts) - set(CATEGORIES):
        raise ValueError(f"Not in the table of categories: {sorted(unknown)}")
    years, coverage, sizes, tonnes = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("years", "coverage", "sizes", "tonnes")
    )

    def spread(column: Coded) -> Coded:
        return Coded(np.repeat(column.codes, sizes), column.texts)

    heads = ordered([Coded.of_numbers(years), texts["category"], texts["item"]], len(years))[0]
    regions = concatenate([part.regions for part in parts]).sorted()
    keys = [spread(Coded.of_numbers(heads)), regions, spread(texts["gas"])]
    group, example = ordered(keys, len(tonnes))
    row, count = np.repeat(np.arange(len(sizes)), sizes)[example], len(example)
    known = ~np.isnan(tonnes)
    has_figure = np.zeros(count, bool)
    has_figure[group[known]] = True
    expected = np.bincount(group, np.repeat(~texts["notation"].where(leaves_no_gap), sizes))
    covered = np.bincount(group, np.where(known, np.repeat(coverage, sizes), 0))
    sums = np.where(has_figure, np.bincount(group, np.where(known, tonnes, 0)), np.nan)
    rates = np.array([potentials.get(gas, np.nan) for gas in texts["gas"].texts])
    blank = slice(0) if has_figure.all() else ~has_figure[group]
    reasons = spread(texts["notation"])[blank].map(lambda own: own or "NE")
    columns = {
        "year": years.astype(np.int64)[row],
        **{name: texts[name][row].arrow() for name in ("category", "item", "gas")},
        "region": regions[example].arrow(),
        "tonnes": pa.array(sums, from_pandas=True),
        "co2e_tonnes": pa.array(sums * rates[texts["gas"].codes][row], from_pandas=True),
        "method": joined_keys(spread(texts["method"]), group, count).arrow(),
        "coverage": np.where(expected > 0, covered / np.maximum(expected, 1), 1.0),
        "notation": joined_keys(reasons, group[blank], count).arrow(),
        "filled": joined_keys(spread(texts["filled"]), group, count).arrow(),
        "memo": texts["category"].where(lambda code: CATEGORIES[code].memo)[row],
    }
    return pa.table({name: columns[name] for name in EMISSION_COLUMNS})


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
