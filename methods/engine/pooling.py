"""Pools the regions that are alike, so that rows are built and factors looked up once for them all.

Two regions are alike in an item and year if they have the same rows of it, apart from the size of
the figures, and if the same rows of parameters apply to them. A pool has the name of its first
region and the sum of its figures. `spreading.py` leads back to the regions.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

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
CELL = ("year", "feed", "item", "region")


@dataclass(frozen=True)
class Pools:
    """The pooled activity, and the rows of the original that each of its rows stands for."""

    original: pd.DataFrame
    activity: pd.DataFrame
    pooled_at: Positions  # For each original row, its row in `activity`.
    members: Positions  # The original rows, by their pooled row. A pool's rows have one order.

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


def pools(activity: pd.DataFrame, parameters: pd.DataFrame, settings: Calculation) -> Pools:
    """Pool the large feeds whose methods all scale. Every other row stays as it is."""
    activity = activity.reset_index(drop=True)
    coded, size = CodedFrame(activity), len(activity)
    if size < LEAST_ROWS or not (wanted := _poolable(coded, settings)).any():
        return Pools(activity, activity, np.arange(size), np.arange(size))
    values, regions = activity["value"].to_numpy(dtype=float), coded["region"]
    labels = [coded[name] for name in activity.columns if name not in ("region", "value")]
    classes = Coded(regions.codes, region_classes(regions.texts, parameters)).tidy()
    signs = Coded.of_numbers(np.nan_to_num(np.sign(values), nan=2))
    apart = Coded(np.where(wanted, len(regions.texts), regions.codes), [*regions.texts, ""])
    kind, kinds = grouped([*labels, classes, signs, apart], size)
    cell = coded.groups(CELL)[0]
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
    whole = stock_feeds(settings)  # A region's series must keep its name from year to year.
    group, first = coded.groups(["feed", "year"])
    keys = [(coded.text("feed", at), coded.text("year", at)) for at in first.tolist()]
    has_regions = np.bincount(group, coded["region"].where(bool)) > 0
    regional = {key for key, has in zip(keys, has_regions, strict=True) if has}

    def scales(feed: str, year: str) -> bool:
        own = [method for method in methods if feed in method.feeds and feed not in whole]
        others = {(other, year) for method in own for other in method.regions_from}
        return bool(own) and all(method.scales for method in own) and not others & regional

    is_large = np.bincount(group) >= LEAST_ROWS
    found: Mask = (is_large & has_regions & np.array([scales(*key) for key in keys]))[group]
    return found


def _shapes(kinds: Positions, lengths: Positions) -> Positions:
    """Number the cells, given the kinds of their rows one cell after another. Equal ones share."""
    content = kinds.astype(np.int64)
    offsets = np.append(0, np.cumsum(lengths)).astype(np.int64) * content.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(content)]
    cells = pa.Array.from_buffers(pa.large_binary(), len(lengths), buffers)
    return np.asarray(cells.dictionary_encode().indices, dtype=np.intp)
