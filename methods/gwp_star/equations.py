"""GWP*: the CO2 emissions that would warm as much as a changing flow of methane does."""

import math
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Variant = Literal["smith_2021", "cain_2019", "blignaut_2022"]
Tonnes = TypeVar("Tonnes", float, NDArray[np.float64])

LAG_YEARS = 20
HORIZON_YEARS = 100
STOCK_WEIGHT = 0.25  # The weight of the level of emissions. Their change weighs 0.75.


class Coefficients(NamedTuple):
    """Tonnes of CO2 warming-equivalent per tonne of CH4, now and twenty years earlier."""

    current: float
    lagged: float


def gwp_star_coefficients(gwp100: float, variant: Variant = "smith_2021") -> Coefficients:
    """Return a variant's two coefficients, scaled with methane's 100-year GWP.

    Blignaut et al. (2022) print 128 and 120 with no derivation, so theirs hold for 28 alone.

    >>> gwp_star_coefficients(28, "cain_2019")
    Coefficients(current=112.0, lagged=105.0)
    """
    if variant == "blignaut_2022":
        if gwp100 != 28:
            raise ValueError(f"The variant {variant} is fixed to a GWP of 28, not {gwp100:g}.")
        return Coefficients(128.0, 120.0)
    scales = {
        "cain_2019": 1.0,
        "smith_2021": (1 - math.exp(-STOCK_WEIGHT / (1 - STOCK_WEIGHT))) / STOCK_WEIGHT,
    }
    if variant not in scales:
        raise ValueError(
            f"GWP* has no variant {variant!r}: use {', '.join(scales)}, blignaut_2022."
        )
    rate_weight = (1 - STOCK_WEIGHT) * HORIZON_YEARS / LAG_YEARS
    scaled = scales[variant] * gwp100
    return Coefficients(scaled * (rate_weight + STOCK_WEIGHT), scaled * rate_weight)


def gwp_star_tonnes(
    *, ch4_tonnes: Tonnes, ch4_tonnes_earlier: Tonnes, coefficients: Coefficients
) -> Tonnes:
    """Return tonnes of CO2 warming-equivalent, from this year's CH4 and that of 20 years before."""
    return coefficients.current * ch4_tonnes - coefficients.lagged * ch4_tonnes_earlier
