"""Which herds' manure follows from the description that gives their enteric methane.

The methods in `net_energy/excreta.py` calculate those herds, and the other methods for manure leave
them out. What a country states about the manure itself always comes first.
"""

import numpy as np
import pandas as pd

from stocktake.contracts.fixes import parameter
from stocktake.methods.engine import messages
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Mask
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.sectors.agriculture.livestock.species import BIRDS

DESCRIPTIONS = ("net_energy", "intake")  # Choices for `enteric`.
STATED_SOLIDS = ("volatile_solids", "gross_energy_intake")
STATED_NITROGEN = ("nitrogen_excretion", "cycle_nitrogen", "excreta_mass", "nitrogen_rate")


def gives_solids(context: Context, herds: pd.DataFrame) -> Mask:
    """Say which herds take their volatile solids from their description."""
    described = _described(context, herds, "manure_ch4", "tier2")
    if not described.any():
        return described
    return described & ~stated(context, herds, *STATED_SOLIDS)


def gives_nitrogen(context: Context, herds: pd.DataFrame) -> Mask:
    """Say which herds take their nitrogen from their description. It must have the protein."""
    described = _described(context, herds, "manure_n2o", "ipcc")
    if not described.any():
        return described
    sampled = (
        (context.choices(herds, "enteric") == "net_energy")
        & herds["year"].isin(context.take("forage", "crude_protein_pct")["year"]).to_numpy()
        & ~stated(context, herds, "energy_digestibility", season=None)
    )
    protein: Mask = sampled | stated(context, herds, "diet_protein", season=None)
    return described & protein & ~stated(context, herds, *STATED_NITROGEN)


def report_second_intake(context: Context, herds: pd.DataFrame) -> None:
    """Warn of herds whose manure has an intake of its own."""
    twice = _described(context, herds, "manure_ch4", "tier2") & herds["by_energy"].to_numpy()
    for item in herds.loc[twice & (herds["notation"] == ""), "item"].unique():
        context.report(
            "intake_twice",
            "warning",
            f"The manure methane of {item} uses your gross_energy_intake, and their enteric "
            "methane has its own intake, so the two may differ. To use one for both, remove the "
            f"rows of gross_energy_intake for {item}.",
            "gross_energy_intake",
            item,
        )


def report_no_protein(context: Context, herds: pd.DataFrame) -> None:
    """Warn of herds that are described by their energy needs, but excrete a default nitrogen."""
    described = _described(context, herds, "manure_n2o", "ipcc", among=("net_energy",))
    if not described.any():
        return
    default = described & ~stated(context, herds, *STATED_NITROGEN) & (herds["notation"] == "")
    for item in herds.loc[default, "item"].unique():
        context.report(
            "excretion_not_described",
            "warning",
            f"The enteric methane of {item} is from their energy needs, but their nitrogen is from "
            "the default rate, whatever they eat.",
            "diet_protein",
            item,
            advice="To derive it from the same intake, "
            f"{messages.add_row(all_parameters()['diet_protein'], {'item': item})}.",
            fixes=[parameter("diet_protein", item=item)],
        )


def _described(
    context: Context,
    herds: pd.DataFrame,
    subject: str,
    choice: str,
    among: tuple[str, ...] = DESCRIPTIONS,
) -> Mask:
    # A snapshot from before these methods doesn't have them, and keeps its herds where they were.
    available = [name for name in among if f"{subject}_{name}" in context.settings.scopes]
    if herds.empty or "enteric" not in context.settings.methods:
        return np.zeros(len(herds), dtype=bool)
    described: Mask = np.isin(context.choices(herds, "enteric"), available)
    described &= context.choices(herds, subject) == choice
    return described & ~herds["item"].isin(BIRDS).to_numpy()


def stated(context: Context, herds: pd.DataFrame, *names: str, **columns: str | None) -> Mask:
    """Say which herds have a row of the country's own for any of the parameters."""
    coded = CodedFrame(herds)
    own = [context.matcher.is_own(context.match(coded, name, **columns)) for name in names]
    found: Mask = np.any(own, axis=0)
    return found
