"""Draws random values from a value and its 95% range, within the parameter's bounds."""

import numpy as np
import pandas as pd

from stocktake.methods.engine.declaration import Array, Mask

Z = 1.959963984540054  # Standard deviations to the end of a 95% range.
TAIL = 0.025
NARROW = 0.3  # The largest standard deviation / mean that the Guidelines still treat as normal.
# The skews tried. With more, a few draws in the far tail would decide the mean.
SKEWS = np.linspace(1e-4, 1.6, 2000)
# How much further the upper end of a lognormal's range is from its mean than the lower.
LOPSIDED = np.expm1(Z * SKEWS - SKEWS**2 / 2) / -np.expm1(-Z * SKEWS - SKEWS**2 / 2)


class Distributions:
    """The distributions of a table of variables. One without a range keeps its value."""

    def __init__(self, table: pd.DataFrame) -> None:
        value, low, high, self.least, self.most = (
            table[name].to_numpy(dtype=float) for name in ("value", "low", "high", "least", "most")
        )
        ranged = high > low
        self.value = value
        self.low, self.high = np.where(ranged, low, value), np.where(ranged, high, value)
        self.kind = np.where(ranged, table["distribution"].to_numpy(dtype=object), "normal")
        with np.errstate(all="ignore"):
            self.offset, self.scale, self.skew = self._curves()

    def draw(self, random: np.random.Generator, draws: int) -> Array:
        """Return values of the shape (draws, variables)."""
        normal = random.standard_normal((draws, len(self.value)))
        values = self.offset + self.scale * _bent(normal, self.skew)
        uniform, triangular = self.kind == "uniform", self.kind == "triangular"
        beyond = (self.high - self.low)[uniform] * TAIL / (1 - 2 * TAIL)
        ends = self.low[uniform] - beyond, self.high[uniform] + beyond
        values[:, uniform] = random.uniform(*ends, (draws, uniform.sum()))
        values[:, triangular] = random.triangular(
            *self._triangles(triangular), (draws, triangular.sum())
        )
        clipped: Array = np.clip(values, self.least, self.most)
        return clipped

    def _curves(self) -> tuple[Array, Array, Array]:
        """Return each variable as `offset + scale * _bent(normal, skew)`.

        A lopsided range gets a shifted lognormal with that range, and the value as its mean if it
        can. A wide symmetric one gets the lognormal of the same mean and variance (2006
        IPCC Guidelines, Vol. 1, Section 3.7.3).
        """
        below, above = self.value - self.low, self.high - self.value
        spread, room = (self.high - self.low) / (2 * Z), self.value - self.least
        is_normal, is_even = self.kind == "normal", np.isclose(below, above, rtol=0.02, atol=0)
        ratio = np.maximum(below, above) / np.minimum(below, above)
        skew = np.where(is_normal, 0, np.sign(above - below) * np.interp(ratio, LOPSIDED, SKEWS))
        ends = _bent(np.array([[-Z], [Z]]), skew)
        scale = (self.high - self.low) / (ends[1] - ends[0])
        offset = np.where(is_normal, self.value, self.low - scale * ends[0])

        is_wide = (spread > NARROW * room) | (self.kind == "lognormal")
        lognormal = is_even & is_wide & ~is_normal & (room > 0) & np.isfinite(room)
        sigma = np.sqrt(np.log1p((spread / room) ** 2))
        median = room * np.exp(-(sigma**2) / 2)
        return (
            np.where(lognormal, self.least + median, offset),
            np.where(lognormal, median * sigma, scale),
            np.where(lognormal, sigma, skew),
        )

    def _triangles(self, chosen: Mask) -> tuple[Array, Array, Array]:
        """Return the corners of triangles that peak at the value, and leave 2.5% on each side."""
        low, peak, high = self.low[chosen], self.value[chosen], self.high[chosen]
        left, right = low, high
        for _ in range(20):
            width = right - left
            left = low - np.sqrt(TAIL * width * (peak - left) + 1e-12 * width**2)
            right = high + np.sqrt(TAIL * width * (right - peak) + 1e-12 * width**2)
        return left, peak, right


def _bent(normal: Array, skew: Array) -> Array:
    """Return normal values as lognormal ones of some skew; unchanged for a skew of 0."""
    safe = np.where(skew == 0, 1, skew)
    return np.where(skew == 0, normal, np.expm1(safe * normal) / safe)
