"""Pools the regions that are alike, so that rows are built and factors looked up once for them all.

Two regions are alike in an item and year if they have the same rows of it, apart from the size of
the figures, and if the same rows of parameters apply to them. A pool has the name of its first
region and the sum of its figures. `spreading.py` leads back to the regions.

In the stock feeds a region must keep its name from year to year. So there, two regions are alike
only if they have the same rows in all those feeds, items and years.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.coded import Coded, CodedFrame, grouped
from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.engine import choice
from stocktake.methods.engine.declaration import Array, Mask, Positions
from stocktake.methods.engine.matching import BLANK, fold, with_broader
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.engine.years import stock_feeds

LEAST_ROWS = 500  # A feed with fewer rows in a year is not worth pooling.
LEAST_REGIONS = 100  # Nor is a stock feed with fewer regions.
MOST_STOCK_ROWS = 60_000  # After pooling. Every piece has them all, at about 50 kB each.
CELL = ("year", "feed", "item")  # With the region, what is compared as a whole.

Scope = Literal["all", "stocks", "none"]  # The feeds that may be pooled.


@dataclass(frozen=True)
class Pools:
    """The pooled activity, and the rows of the original that each of its rows stands for."""

    original: pd.DataFrame
    activity: pd.DataFrame
    pooled_at: Positions  # For each original row, its row in `activity`.
    members: Positions  # The original rows, by their pooled row. A pool's rows have one order.
    refused: tuple[str, ...] = ()  # The stock feeds that were too large. `original` has them as NE.

    @cached_property
    def sizes(self) -> Positions:
        return np.bincount(self.pooled_at, minlength=len(self.activity))

    @cached_property
    def starts(self) -> Positions:
        """Return where each pooled row's members begin."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def regions(self) -> Coded:
        """Return the region of each of `members`."""
        return Coded.of_series(self.original["region"]).sorted()[self.members]

    @cached_property
    def values(self) -> Array:
        """Return the figure of each of `members`."""
        return self.original["value"].to_numpy(dtype=float)[self.members]


def pools(
    activity: pd.DataFrame, parameters: pd.DataFrame, settings: Calculation, most: Scope = "all"
) -> Pools:
    """Pool the large feeds whose methods all scale. Every other row stays as it is."""
    found = _pools(activity.reset_index(drop=True), parameters, settings, most)
    if len(found.activity) <= MOST_STOCK_ROWS:
        return found
    sizes = found.activity["feed"].value_counts()
    sizes = sizes[sizes.index.isin(stock_feeds(settings))]
    if sizes.sum() <= MOST_STOCK_ROWS:
        return found
    largest = str(sizes.idxmax())
    found = pools(_not_estimated(found.original, largest), parameters, settings, most)
    return replace(found, refused=(largest, *found.refused))


def unpooled(activity: pd.DataFrame) -> Pools:
    return Pools(activity, activity, np.arange(len(activity)), np.arange(len(activity)))


def _not_estimated(activity: pd.DataFrame, feed: str) -> pd.DataFrame:
    """Return the activity with one row that has no figure for each year and item of a feed."""
    is_own = activity["feed"] == feed
    rows = activity[is_own].drop_duplicates(["year", "item", "name"])
    blank = rows.assign(region="", value=np.nan, coverage=0.0, notation="NE", filled="")
    return pd.concat([activity[~is_own], blank]).sort_index()


def _pools(
    activity: pd.DataFrame, parameters: pd.DataFrame, settings: Calculation, most: Scope
) -> Pools:
    coded, size = CodedFrame(activity), len(activity)
    if most == "none" or size < min(LEAST_ROWS, LEAST_REGIONS):
        return unpooled(activity)
    is_stock = coded["feed"].where(stock_feeds(settings).__contains__)
    if not (wanted := _poolable(coded, settings) & (is_stock | (most == "all"))).any():
        return unpooled(activity)
    values, regions = activity["value"].to_numpy(dtype=float), coded["region"]
    labels = [coded[name] for name in activity.columns if name not in ("region", "value")]
    classes = Coded(regions.codes, region_classes(regions.texts, parameters)).tidy()
    signs = Coded.of_numbers(np.nan_to_num(np.sign(values), nan=2))
    apart = Coded(np.where(wanted, len(regions.texts), regions.codes), [*regions.texts, ""])
    kind, kinds = grouped([*labels, classes, signs, apart], size)
    cell = grouped([*(coded[name].put(is_stock, "") for name in CELL), regions], size)[0]
    order = np.argsort(cell * len(kinds) + kind, kind="stable")
    shape = _shapes(kind[order], np.bincount(cell))[cell]
    pool = pd.factorize((shape * len(kinds) + kind)[order])[0]
    first = order[np.unique(pool, return_index=True)[1]]
    pooled_at = np.empty(size, np.intp)
    pooled_at[order] = np.argsort(np.argsort(first))[pool]
    pooled = activity.take(np.sort(first)).reset_index(drop=True)
    members = order[np.argsort(pooled_at[order], kind="stable")]
    return Pools(activity, pooled.assign(value=np.bincount(pooled_at, values)), pooled_at, members)


def named_regions(parameters: pd.DataFrame) -> set[str]:
    return set(parameters["region"].unique()) - {""} if "region" in parameters else set()


def region_classes(regions: Iterable[str], parameters: pd.DataFrame) -> list[str]:
    """Return a text for each region, which is the same where the same rows of parameters apply."""
    named = set(map(fold, named_regions(parameters))) - {""}

    def matches(region: str) -> str:
        labels = map(fold, with_broader("region", region) if named else ())
        return "|".join(f"{at}:{label}" for at, label in enumerate(labels) if label in named)

    return [matches(region) if region else BLANK for region in regions]


def _poolable(coded: CodedFrame, settings: Calculation) -> Mask:
    methods = [m for m in pinned(settings).available_methods() if choice.may_run(m, settings)]
    whole = stock_feeds(settings)
    group, first = coded.groups(["feed", "year"])
    keys = [(coded.text("feed", at), coded.text("year", at)) for at in first.tolist()]
    has_regions = np.bincount(group, coded["region"].where(bool)) > 0
    regional = {key for key, has in zip(keys, has_regions, strict=True) if has}
    places = Counter(coded["feed"][coded.groups(["feed", "region"])[1]].counts())

    def is_wanted(feed: str, year: str, rows: int) -> bool:
        own = [method for method in methods if feed in method.feeds]
        others = {other for method in own for other in method.regions_from}
        if feed in whole:  # A region with a row that is not wanted stays apart in all of them.
            is_worthwhile = (
                feed not in others and max(map(places.__getitem__, whole)) >= LEAST_REGIONS
            )
        else:
            is_worthwhile = rows >= LEAST_ROWS and (feed, year) in regional
            is_worthwhile &= regional.isdisjoint((other, year) for other in others)
        return is_worthwhile and bool(own) and all(method.scales for method in own)

    sizes = np.bincount(group).tolist()
    found: Mask = np.array([is_wanted(*k, n) for k, n in zip(keys, sizes, strict=True)])[group]
    return found


def _shapes(kinds: Positions, lengths: Positions) -> Positions:
    """Number the cells, given the kinds of their rows one cell after another. Equal ones share."""
    content = kinds.astype(np.int64)
    offsets = np.append(0, np.cumsum(lengths)).astype(np.int64) * content.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(content)]
    cells = pa.Array.from_buffers(pa.large_binary(), len(lengths), buffers)
    return np.asarray(cells.dictionary_encode().indices, dtype=np.intp)
