"""Recognising a jump that is the size of a known unit slip, and naming the right unit."""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import Series
from stocktake.contracts.parsing.units import convert
from stocktake.contracts.text import read_rows, read_table


def slip(step: float, unit: str) -> dict[str, Any] | None:
    """Return the `factor` by which a figure is too large, and the `likely` cause, if one fits.

    `step` is the logarithm of figure / expected, and `unit` is the unit of the figure's measure.
    """
    fitting = [
        (miss, row)
        for row in _slips()
        if not row["measures"] or unit in row["measures"].split()
        if (
            miss := abs(abs(step) - math.log(float(row["factor"])))
            / math.log(float(row["tolerance"]))
        )
        <= 1
    ]
    if not fitting:
        return None
    _, row = min(fitting, key=lambda each: each[0])
    return {"factor": float(row["factor"]) ** math.copysign(1, step), "likely": row["likely"]}


@cache
def _slips() -> list[dict[str, str]]:
    return read_rows(Path(__file__).with_name("slips.csv"))


def is_power_of_ten(factor: float) -> bool:
    return math.isclose(math.log10(factor), round(math.log10(factor)))


def unit_meant(feed: Feed, series: Series, factor: float) -> str | None:
    """Return the unit in which numbers that seem `factor` times too large are right."""
    base = series.unit or feed.measure(series.measure or "").unit
    names = [row["unit"] for row in read_table("units") if row["size"]]
    for name in (f"1000 {base}", f"million {base}", *names, f"100 {base}"):
        with suppress(Refused):
            measure, size = convert(feed, series.field, name)
            if measure == series.measure and math.isclose(
                size * factor, series.factor, rel_tol=1e-6
            ):
                return name
    return None
