"""Leaks, venting and flaring in the oil and gas industry (1.B.2)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Lookup, Method, Step, step
from stocktake.methods.sectors.energy.fugitive import amounts, segments
from stocktake.methods.sectors.energy.fugitive.segments import GASES, RELEASES

EQUATION = "2006 IPCC Guidelines, Vol. 2, Equation 4.2.1"
THOUSAND, MILLION = 1000, 1_000_000


@step("1000 m3", EQUATION, name="volume")
def oil_volume(*, cubic_metres: Array) -> Array:
    return cubic_metres / THOUSAND


@step("million m3", EQUATION, name="volume")
def gas_volume(*, cubic_metres: Array) -> Array:
    return cubic_metres / MILLION


@step("", "A volume is listed once for all the sources of a category", when="is_repeat")
def counted_above() -> Array:
    return np.zeros(1)


@step("t", EQUATION)
def source_tonnes(*, volume: Array, factor: Array) -> Array:
    return volume * factor


@step("t", "2019 Refinement, Vol. 2, Annex 4A.2")
def less_measured(*, tonnes: Array, volume: Array, factor: Array, share: Array) -> Array:
    """Take out the share of a factor that a measured volume of flaring or venting replaces."""
    return tonnes - volume * factor * share


def _to_tonnes(system: str, gas: str) -> Iterator[Step]:
    name, factor = f"{gas}_tonnes", f"{system}_{gas}_factor"
    yield source_tonnes.using(name, f"has_{gas}", factor=factor)
    for part in RELEASES:
        share = f"{gas}_{part}_share"
        yield less_measured.using(name, f"{part}_{gas}", tonnes=name, factor=factor, share=share)


def _method(system: str, rows: Callable[[Context], pd.DataFrame], volume: Step) -> Method:
    factors = [f"{system}_{gas}_factor" for gas in GASES]
    shares = [f"{gas}_{part}_share" for gas in GASES for part in RELEASES]
    unlisted = (
        replace(counted_above, name=f"{system}_volume", unit=volume.unit),
        *amounts.CONVERSIONS,
        volume,
        *(each for gas in GASES for each in _to_tonnes(system, gas)),
    )
    return Method(
        f"{system}_systems",
        version=1,
        feeds=amounts.FEEDS,
        rows=rows,
        inputs=amounts.INPUTS,
        labels=("segment", *amounts.LABELS),
        lookups=amounts.LOOKUPS
        | {name: Lookup(name, {"item": "segment"}) for name in (*factors, *shares)},
        steps=(
            *(replace(each, reported=False) for each in unlisted),
            volume.using(f"{system}_volume", "is_first"),
        ),
        emissions=tuple(Emission(f"{gas}_tonnes", gas.upper(), when=f"has_{gas}") for gas in GASES),
    )


OIL = _method("oil", segments.oil_rows, oil_volume)
GAS = _method("gas", segments.gas_rows, gas_volume)
