"""Runs a method's steps on every region, with the rows and factors that were found for its pool.

The equations see each region's own figures, so the results are those of a calculation without
pools. Only a stock's `coverage` and `filled`, which grade its history, are those of its pool.
"""

from functools import cached_property

import numpy as np

from stocktake.contracts.coded import Coded
from stocktake.methods.engine.declaration import Array, Mask, Positions
from stocktake.methods.engine.evaluation import Evaluation, Stepping
from stocktake.methods.engine.pooling import Pools

ROUNDING = 1e-9  # The share by which a pool's emission may differ from the sum of its regions'.
VALUES_AT_ONCE = 250_000  # Rows times regions, while their stocks are carried.


class DoesNotScale(Exception):
    """The pools can't stand for their regions, so the methods must run without them."""


class Members:
    """The regions that each row of an evaluation on pooled activity stands for."""

    def __init__(self, pooled: Evaluation, pools: Pools) -> None:
        self.pooled, self.pools = pooled, pools
        self.pool = pool_of(pooled, pools.sizes)  # For each row, a pooled row of activity or -1.
        self.sizes = np.where(self.pool < 0, 1, pools.sizes[self.pool])
        is_unlinked = (self.pool < 0) & pooled.coded["region"].where(bool) & (not pooled.stocks)
        if is_unlinked.any() if pooled.method.scales else (self.sizes > 1).any():
            raise DoesNotScale

    def figures_at(self, name: str, rows: Positions) -> Positions:
        """Return where an input's own figures begin among the pools' members; -1 if it has none."""
        pools, at = self.pools, self.pooled.activity_at[name][rows]
        is_pooled, sums = (at >= 0) & (pools.sizes[at] > 1), pools.activity["value"].to_numpy()[at]
        # A stock takes a missing figure as 0. Any other change of a pool's figure can't be shared.
        given = self.pooled.given[name][rows]
        if (np.nan_to_num(given) != np.nan_to_num(sums))[is_pooled].any():
            raise DoesNotScale
        return np.where(is_pooled & (given == sums), pools.starts[at], -1)

    def earlier(self, rows: Positions) -> dict[str, Array]:
        """Return the earlier values of each region of some listed rows."""
        if not self.pooled.stocks:
            return {}
        starts, values = self._carried
        sizes = self.sizes[rows]
        at = np.repeat(starts[rows] - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        return {name: each[at] for name, each in values.items()}

    @cached_property
    def _carried(self) -> tuple[Positions, dict[str, Array]]:
        """Carry every region's stock through the years. A pool's regions are run as draws are."""
        pooled, sizes = self.pooled, self.sizes * self.pooled.listed
        assert pooled.stocks
        starts, names = np.cumsum(sizes) - sizes, pooled.method.earlier
        found = {name: np.repeat(pooled.estimate.values[name], sizes) for name in names}
        regions = pooled.coded["region"].codes
        shared = np.unique(regions[sizes > 1]).tolist()
        if shared and any(step.summed for step in pooled.method.steps[: pooled.stocks.start]):
            raise DoesNotScale
        for region in shared:
            rows = np.flatnonzero(regions == region)
            count, listed = self.sizes[rows[0]], pooled.listed[rows]
            links = {name: self.figures_at(name, rows) for name in pooled.activity_at}
            parts = min(count, 1 + count * len(rows) // VALUES_AT_ONCE)
            for places in np.array_split(np.arange(count)[:, None], parts):
                own = {
                    name: np.where(at < 0, pooled.given[name][rows], self.pools.values[at + places])
                    for name, at in links.items()
                    if (at >= 0).any()
                }
                for name, values in pooled.earlier_on(rows, own).items():
                    found[name][starts[rows[listed]] + places] = values[..., listed]
        return starts, found


class Spread(Stepping):
    """Some rows of an evaluation on pooled activity, each repeated for the regions of its pool."""

    def __init__(self, whole: Members, rows: Positions) -> None:
        pooled, pools, self._whole = whole.pooled, whole.pools, whole
        self.method, self.pooled, self.pools, self.rows = pooled.method, pooled, pools, rows
        self.pool, self.sizes = whole.pool[rows], whole.sizes[rows]
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.at = np.repeat(rows, self.sizes)
        self._place = np.arange(len(self.at)) - np.repeat(self.starts, self.sizes)
        self._masks: dict[str | None, Mask] = {}
        members = self._members(pools.starts[self.pool])
        self.amounts = pools.values[members]
        self.coded = pooled.coded.take(self.at, region=self._regions(members))
        self.stated, self.listed = self._each(pooled.stated), self._each(pooled.listed)
        self.applies = [self.where(step.when) for step in self.method.steps]
        self.elsewhere = {name: self._each(mask) for name, mask in pooled.elsewhere.items()}
        self.given = {name: self._given(name) for name in pooled.given} | whole.earlier(rows)
        self.estimate = self.run(limited=True)
        self._check()

    @property
    def pooled_rows(self) -> tuple[Stepping, Positions, Positions]:
        return self.pooled, self.rows, self.sizes

    def where(self, column: str | None) -> Mask:
        if column not in self._masks:
            self._masks[column] = self._each(self.pooled.where(column))
        return self._masks[column]

    def numbers(self, column: str) -> Array:
        return np.repeat(self.pooled.numbers(column)[self.rows], self.sizes)

    def category(self, category: str) -> Coded:
        return self.pooled.category(category)[self.at]

    def _each(self, mask: Mask) -> Mask:
        return np.repeat(mask[self.rows], self.sizes)

    def _members(self, starts: Positions) -> Positions:
        members: Positions = np.repeat(starts, self.sizes) + self._place
        return np.minimum(members, len(self.pools.members) - 1)  # A row with no pool has none.

    def _regions(self, members: Positions) -> Coded:
        regions = self.pools.regions[members]
        if (self.sizes > 1).all():
            return regions
        own = self.pooled.coded["region"][self.rows]
        places = {text: at for at, text in enumerate(regions.texts)}
        codes = np.array([places.setdefault(text, len(places)) for text in own.texts])[own.codes]
        is_pooled = np.repeat(self.sizes > 1, self.sizes)
        return Coded(np.where(is_pooled, regions.codes, np.repeat(codes, self.sizes)), list(places))

    def _given(self, name: str) -> Array:
        values = np.repeat(self.pooled.given[name][self.rows], self.sizes)
        if name in self.pooled.activity_at:
            starts = self._whole.figures_at(name, self.rows)
            if (starts >= 0).any():
                own = self.pools.values[self._members(starts)]
                return np.where(np.repeat(starts >= 0, self.sizes), own, values)
        return values

    def _check(self) -> None:
        """Confirm that the pools have their regions' sums, and that no region needs a message."""
        is_shared = np.repeat(self.sizes > 1, self.sizes) & self.stated
        for index, step in enumerate(self.method.steps):
            outside = self.estimate.outside[index] | self._each(self.pooled.estimate.outside[index])
            if "region" not in step.without and (is_shared & outside).any():
                raise DoesNotScale
        for emission in self.method.emissions:
            sums = np.add.reduceat(self.tonnes(emission), self.starts)
            pooled_tonnes = self.pooled.tonnes(emission)[self.rows]
            if not np.allclose(sums, pooled_tonnes, ROUNDING, ROUNDING, equal_nan=True):
                raise DoesNotScale


def pool_of(evaluation: Evaluation, sizes: Positions) -> Positions:
    """Return the activity that each row is of, given how many regions each of those stands for.

    It is that of the first input which has any. A stock has rows in years with no activity, too.
    Those are of any activity of their pool.
    """
    pool = np.full(len(evaluation.rows), -1)
    for at in evaluation.activity_at.values():
        pool = np.where(pool < 0, at, pool)
    if evaluation.stocks:
        regions, is_pooled = evaluation.coded["region"], (pool >= 0) & (sizes[pool] > 1)
        of_region = np.full(len(regions.texts), -1)
        of_region[regions.codes[is_pooled]] = pool[is_pooled]
        pool = np.where(is_pooled | (of_region[regions.codes] < 0), pool, of_region[regions.codes])
    return pool
