"""The gases that an inventory can hold, and their global warming potentials."""

from typing import get_args

import globalwarmingpotentials

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.parsing.gases import MIXTURES

AS_CO2E = " as CO2e"


def as_emitted(gas: str) -> str:
    """Return a gas's name in `emissions`. For a mixture, it says that the tonnes are CO2e."""
    return gas + AS_CO2E if gas in MIXTURES else gas


def warming_potentials(gwp: str) -> dict[str, float]:
    """Return the tonnes of CO2e in a tonne of each gas, over 100 years.

    The Second Assessment Report has no value for NF3, which takes that of the Fourth.
    """
    tables = globalwarmingpotentials.data
    published = tables["AR4GWP100"] | tables[f"{gwp}GWP100"]
    gases = {gas: published[gas] for gas in ("CH4", "N2O", "SF6", "NF3")}
    return {"CO2": 1.0, **gases, **dict.fromkeys(map(as_emitted, MIXTURES), 1.0)}


def gwp_sets() -> dict[str, dict[str, float]]:
    """Return today's potentials for each set that `gwp` can name.

    A method takes them from `context.settings`, which has those of the snapshot in hand.
    """
    names = get_args(Calculation.model_fields["gwp"].annotation)
    return {name: warming_potentials(name) for name in names}
