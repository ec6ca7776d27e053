"""Lets a reported figure of HFCs or PFCs, in CO2e, be compared with its single gases."""

from dataclasses import replace
from decimal import Decimal

from stocktake.contracts.parsing.gases import GAS, GROUPS
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure


def has_single_gases(total: ComparedFigure, parts: list[ComparedFigure]) -> bool:
    group = total.meaning.labels.get(GAS)
    return group in GROUPS and any(part.meaning.labels[GAS] != group for part in parts)


def in_co2e_like(total: ComparedFigure, part: ComparedFigure) -> ComparedFigure:
    """Return a part in CO2e by the total's set of GWPs. A mixture stays as it is."""
    from stocktake.methods.gases import warming_potentials

    own, gas = part.meaning, part.meaning.labels[GAS]
    if gas in GROUPS or part.value is None or not total.meaning.labels["gwp"]:
        return part
    rate = warming_potentials(total.meaning.labels["gwp"])[gas]
    if own.measure == total.meaning.measure:
        rate /= warming_potentials(own.labels["gwp"])[gas]
    meaning = replace(own, measure=total.meaning.measure, factor=own.factor * rate)
    value = round(part.value * Decimal(str(rate)), 6)
    return replace(part, series=replace(part.series, meaning=meaning), value=value)
