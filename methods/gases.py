"""The gases that an inventory can hold, and their global warming potentials."""

from functools import cache
from typing import get_args

import globalwarmingpotentials

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.parsing.gases import GROUPS, MIXTURES
from stocktake.contracts.parsing.labels import lineage, names

AS_CO2E = " as CO2e"
STAND_INS = ("AR4", "AR5")  # Where a set lacks a gas, the first of these that has it.


def as_emitted(gas: str) -> str:
    """Return a gas's name in `emissions`. For a mixture, it says that the tonnes are CO2e."""
    return gas + AS_CO2E if gas in MIXTURES else gas


@cache
def grouped(gas: str) -> str:
    """Return the name that a single HFC's or PFC's group has in `emissions`, or else the gas."""
    return next((as_emitted(each) for each in lineage("gas", gas) if each in GROUPS), gas)


def warming_potentials(gwp: str) -> dict[str, float]:
    """Return the tonnes of CO2e in a tonne of each gas, over 100 years.

    A gas that the set lacks takes the value of the Fourth Assessment Report, or else the Fifth's.
    """
    gases = {gas: _published(set_behind(gwp, gas))[_listed_as(gas)] for gas in _single_gases()}
    return {"CO2": 1.0, **gases, **dict.fromkeys(map(as_emitted, MIXTURES), 1.0)}


def set_behind(gwp: str, gas: str) -> str:
    """Return the set that a gas's potential comes from, in an inventory that uses `gwp`."""
    return next((each for each in (gwp, *STAND_INS) if _listed_as(gas) in _published(each)), gwp)


@cache
def _single_gases() -> list[str]:
    return [gas for gas in names("gas") if gas not in ("CO2", *MIXTURES)]


def _listed_as(gas: str) -> str:
    return gas.replace("-", "")


def _published(gwp: str) -> dict[str, float]:
    table: dict[str, float] = globalwarmingpotentials.data[f"{gwp}GWP100"]
    return table


def gwp_sets() -> dict[str, dict[str, float]]:
    """Return today's potentials for each set that `gwp` can name.

    A method takes them from `context.settings`, which has those of the snapshot in hand.
    """
    sets = get_args(Calculation.model_fields["gwp"].annotation)
    return {name: warming_potentials(name) for name in sets}
