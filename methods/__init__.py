"""The equations and their default tables.

The public equations, named in `__all__`, take NumPy arrays or numbers as keyword arguments;
`gwp_star_series` takes a table. `help` on any of them gives its units, source and a worked example.
"""

import importlib
from typing import Any

# Each is imported when first asked for, so that importing the package stays quick.
_EQUATIONS = {
    "combustion_tonnes": "sectors.energy.fuel.combustion",
    "enteric_ch4_tonnes": "sectors.agriculture.livestock.enteric",
    "fire_gas_tonnes": "sectors.agriculture.fire.burning",
    "fuel_energy_tj": "sectors.energy.fuel.combustion",
    "gwp_star_series": "gwp_star",
    "wastewater_ch4_kg": "sectors.waste.wastewater.methane",
    "wastewater_n2o_tonnes": "sectors.waste.wastewater.nitrous_oxide",
}
__all__ = list(_EQUATIONS)


def __getattr__(name: str) -> Any:
    if name not in _EQUATIONS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    equation = getattr(importlib.import_module(f"{__name__}.{_EQUATIONS[name]}"), name)
    return getattr(equation, "equation", equation)
