"""Whether a reported mass is of the gas itself, of CO2 equivalent or of carbon."""

from dataclasses import replace

from stocktake.contracts.figures import RowFault, Series
from stocktake.contracts.text import quoted

GAS = "gas"
ALL_GASES = "all_gases"
TOTALS = (ALL_GASES, "f_gases")
GROUPS = ("HFCs", "PFCs")  # Each has single gases as its parts.
MIXTURES = (*TOTALS, *GROUPS, "HFCs_and_PFCs")  # These have no GWP of their own.


def counted(series: Series, implied: dict[str, str]) -> tuple[Series, RowFault | None]:
    """Return a series with the measure that its gas and its unit give together.

    "Carbon dioxide as carbon" in kilotonnes is carbon. A series with a fault has no measure.
    """
    if series.skip:
        return series, None
    gas = series.labels[GAS] or ALL_GASES
    measure = series.measure
    if measure == "tonnes" and "counted_as" in implied:
        measure = f"{implied['counted_as']}_tonnes"
    needs_gwp = measure == "co2e_tonnes" and gas != "CO2"
    labels = series.labels | {GAS: gas, "gwp": series.labels["gwp"] if needs_gwp else ""}
    totals = series.totals | {GAS} if gas in TOTALS else series.totals
    fault = None
    if measure != "co2e_tonnes" and gas in MIXTURES:
        fault = _unit_fault(series, "is several gases, so it can only be given in CO2 equivalent")
    elif measure == "carbon_tonnes" and gas != "CO2":
        fault = _unit_fault(series, "can't be given as carbon")
    elif needs_gwp and not labels["gwp"]:
        fault = RowFault(
            "missing_gwp",
            "gwp",
            "",
            "CO2 equivalent depends on the set of global warming potentials, and none is named.",
            "Write SAR, AR4, AR5 or AR6 in a gwp column, or once for this source: "
            'constants = { gwp = "..." }.',
        )
    return replace(series, labels=labels, totals=totals, measure=None if fault else measure), fault


def _unit_fault(series: Series, what: str) -> RowFault:
    return RowFault(
        "wrong_unit",
        "unit",
        series.unit,
        f"{quoted(series.written.get(GAS, ''))} {what}, but its unit is {quoted(series.unit)}.",
        'If the figures are in CO2 equivalent, write a unit such as "kt CO2e".',
    )
