"""Runs a method's steps on every region, with the rows and factors that were found for its pool.

The equations see each region's own figures, so the results are those of a calculation without
pools, to the last digit.
"""

import numpy as np

from stocktake.contracts.coded import Coded
from stocktake.methods.engine.declaration import Array, Mask, Positions
from stocktake.methods.engine.evaluation import Evaluation, Stepping
from stocktake.methods.engine.pooling import Pools

ROUNDING = 1e-9  # The share by which a pool's emission may differ from the sum of its regions'.


class DoesNotScale(Exception):
    """The pools can't stand for their regions, so the methods must run without them."""


class Spread(Stepping):
    """Some rows of an evaluation on pooled activity, each repeated for the regions of its pool."""

    def __init__(self, pooled: Evaluation, pools: Pools, rows: Positions) -> None:
        self.method, self.pooled, self.pools, self.rows = pooled.method, pooled, pools, rows
        self.pool = _pool_of(pooled)[rows]  # For each of `rows`, a pooled row of activity or -1.
        self.sizes = np.where(self.pool < 0, 1, pools.sizes[self.pool])
        is_unlinked = (self.pool < 0) & pooled.coded["region"][rows].where(bool)
        if is_unlinked.any() if self.method.scales else (self.sizes > 1).any():
            raise DoesNotScale
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.at = np.repeat(rows, self.sizes)
        self._place = np.arange(len(self.at)) - np.repeat(self.starts, self.sizes)
        self._masks: dict[str | None, Mask] = {}
        self._categories: dict[str, Coded] = {}
        members = self._members(self.pool)
        self.amounts = pools.values[members]
        self.coded = pooled.coded.take(self.at, region=self._regions(members))
        self.stated, self.listed = self._each(pooled.stated), self._each(pooled.listed)
        self.applies = [self.where(step.when) for step in self.method.steps]
        self.elsewhere = {name: self._each(mask) for name, mask in pooled.elsewhere.items()}
        self.given = {name: self._given(name) for name in pooled.given}
        self.given |= {name: pooled.estimate.values[name][self.at] for name in self.method.earlier}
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
        if category not in self._categories:
            self._categories[category] = self.pooled.category(category)[self.at]
        return self._categories[category]

    def _each(self, mask: Mask) -> Mask:
        return np.repeat(mask[self.rows], self.sizes)

    def _members(self, pool: Positions) -> Positions:
        members: Positions = np.repeat(self.pools.starts[pool], self.sizes) + self._place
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
        values = self.pooled.given[name][self.rows]
        if name in self.pooled.activity_at:
            pool = self.pooled.activity_at[name][self.rows]
            is_pooled = (pool >= 0) & (self.pools.sizes[pool] > 1)
            if is_pooled.any():
                sums = self.pools.activity["value"].to_numpy()[pool[is_pooled]]
                if not np.array_equal(values[is_pooled], sums, equal_nan=True):
                    raise DoesNotScale
                own = self.pools.values[self._members(pool)]
                is_own = np.repeat(is_pooled, self.sizes)
                return np.where(is_own, own, np.repeat(values, self.sizes))
        return np.repeat(values, self.sizes)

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


def _pool_of(evaluation: Evaluation) -> Positions:
    """Return the activity that each row is of: that of the first input which has any."""
    pool = np.full(len(evaluation.rows), -1)
    for at in evaluation.activity_at.values():
        pool = np.where(pool < 0, at, pool)
    return pool
