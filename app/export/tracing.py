"""The series of activity and the factors that each national figure is calculated from."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stocktake.analysis.national import Key, national_figures
from stocktake.contracts.coded import CodedFrame
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.engine.declaration import Positions
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.warehouse import tables
from stocktake.warehouse.snapshots.calculation import rows_of

Series = tuple[str, ...]  # A feed, an item and its other labels but the region. At least three.
Dated = tuple[int, Series]
# The columns of `store.series` that `series_of` reads. An earlier version's warehouse has fewer.
_READ = sorted({"feed", "item", *tables.LABELS} - {"region"})
SERIES_SQL = f"COLUMNS('^({'|'.join(_READ)})$')"


def series_of(row: Mapping[str, Any]) -> Series:
    feed = FEEDS.get(row["feed"])
    names = [each.name for each in (feed.labels if feed else ()) if each.keyed]
    labels = (row.get(name) for name in ("item", *names) if name != "region")
    return row["feed"], *((each or "").casefold() for each in labels), ""


def dated_series(activity: pd.DataFrame) -> tuple[Positions, list[Dated]]:
    """Return each row's position among the years and series of some activity."""
    texts = [str(n) for n in activity if n not in ("region", "name", "value", "unit", "coverage")]
    group, first = CodedFrame(activity).groups(texts)
    return group, [(row["year"], series_of(row)) for row in rows_of(activity.iloc[first])]


def activity_behind(evaluations: Sequence[Evaluation]) -> Iterator[tuple[Key, Dated]]:
    """Yield each figure with each year and series that its method's rows take an input from."""
    if not evaluations:
        return
    group, dated = dated_series(evaluations[0].activity)
    for each in evaluations:
        for emission in each.method.emissions:
            if (has_it := each.where(emission.when)).any():
                figure, keys = national_figures(each, emission)
                for rows in each.activity_at.values():
                    own = np.where(has_it & (rows >= 0), group[rows], -1)
                    yield from ((keys[key], dated[at]) for key, at in _pairs(figure, own))


def factors_behind(evaluations: Iterable[Evaluation]) -> Iterator[tuple[Key, int]]:
    """Yield each figure with the position of each parameter that it rests on."""
    for each in evaluations:
        for emission in each.method.emissions:
            if each.where(emission.when).any():
                figure, keys = national_figures(each, emission)
                for positions in each.parameters_behind(emission):
                    yield from ((keys[key], at) for key, at in _pairs(figure, positions))


def _pairs(first: Positions, second: Positions) -> Iterator[tuple[int, int]]:
    """Yield the distinct pairs of two columns, where the second is not -1."""
    size, known = int(second.max(initial=0)) + 1, second >= 0
    for pair in np.unique(first[known].astype(np.int64) * size + second[known]).tolist():
        yield divmod(pair, size)
