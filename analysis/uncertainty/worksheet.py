"""Approach 1, as Table 3.2 of the 2006 IPCC Guidelines, Vol. 1, lays it out.

An uncertainty is half the 95% range, in percent of its estimate.
"""

import math
from dataclasses import dataclass

import numpy as np

from stocktake.methods.engine.declaration import Array, Mask

PERCENT = 100
# With a larger share of the emissions wholly without a range, the total's range says nothing.
MOST_UNRANGED = 0.5


@dataclass(frozen=True)
class Trend:
    """The worksheet's columns for the trend, a value for each row. The last two are in points."""

    type_a: Array  # What 1% more in both years does to the trend.
    type_b: Array  # What 1% more in the latest year alone does.
    from_activity: Array
    from_factor: Array

    @property
    def points(self) -> float:
        """Return the uncertainty of the total's trend, in percentage points."""
        return math.hypot(*self.from_activity, *self.from_factor)


def half_range(emissions: Array, uncertainty_pct: Array) -> Array:
    return np.abs(emissions) * uncertainty_pct / PERCENT


def level_pct(emissions: Array, half_ranges: Array) -> float:
    """Return the uncertainty of a sum of independent rows (Equation 3.2); NaN for a sum of 0."""
    total = abs(math.fsum(emissions))
    return PERCENT * math.hypot(*half_ranges) / total if total else math.nan


def trend(
    base: Array,
    latest: Array,
    activity_pct: Array,
    factor_pct: Array,
    activity_correlated: Mask | bool = False,
    factor_correlated: Mask | bool = True,
) -> Trend:
    """Return the uncertainty of the change from a base year whose total is not 0.

    An input is correlated if it has the same relative error in both years.
    """
    first, last = math.fsum(base), math.fsum(latest)
    raised = (last + latest / PERCENT) / (first + base / PERCENT)
    type_a, type_b = PERCENT * np.abs(raised - last / first), np.abs(latest / first)

    def effect(uncertainty_pct: Array, correlated: Mask | bool) -> Array:
        return np.where(correlated, type_a, type_b * math.sqrt(2)) * uncertainty_pct

    return Trend(
        type_a,
        type_b,
        effect(activity_pct, activity_correlated),
        effect(factor_pct, factor_correlated),
    )


def variance_shares(half_ranges: Array) -> Array:
    """Return each row's share in the variance of their sum."""
    return range_shares(half_ranges**2)


def range_shares(half_ranges: Array) -> Array:
    """Return each row's share in the sum of the ranges, by which Scholes et al. (2005) rank."""
    total = np.nansum(half_ranges)
    return half_ranges / total if total else np.full(len(half_ranges), np.nan)


def unranged_share(emissions: Array, half_ranges: Array) -> float:
    """Return the share of emissions and removals whose range is NaN."""
    gross = math.fsum(np.abs(emissions))
    return math.fsum(np.abs(emissions[np.isnan(half_ranges)])) / gross if gross else 0
