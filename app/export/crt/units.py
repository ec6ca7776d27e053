"""The units of the CRT's cells and of what sectors declare, and the factors between them."""

from stocktake.methods.constants import CO2_PER_CARBON, N2O_PER_N

_MASSES = {"kg": 1e-3, "t": 1.0, "kt": 1e3, "Mt": 1e6}
# What a mass is of. The sector that names a cell answers for giving dry matter where it wants that.
_OF = ("", " N", " BOD", " COD", " DC", " dm", " wet weight", " CO2 equivalent")
# Each unit's kind, and its size in the kind's first unit.
UNITS: dict[str, tuple[str, float]] = {
    **{unit + of: ("t", size) for unit, size in _MASSES.items() for of in _OF},
    "kg N2O-N": ("t", N2O_PER_N / 1000),
    # Carbon stands for the CO2 that it puts in the air. The CRT's kt C are a change of stock.
    "t C lost": ("t", CO2_PER_CARBON),
    "t C gained": ("t", -CO2_PER_CARBON),
    "kt C": ("t", -CO2_PER_CARBON * 1000),
    "TJ": ("TJ", 1),
    "head": ("head", 1),
    "1000s": ("head", 1e3),
    "ha": ("ha", 1),
    "kha": ("ha", 1e3),
    "10^9m^2": ("ha", 1e5),
}


def factor(given: str, wanted: str) -> float | None:
    """Return how many of one unit another is, or None if they measure different things."""
    (kind, size), (other, per) = (
        UNITS.get(unit.removesuffix("/year"), (unit, 1)) for unit in (given, wanted)
    )
    return size / per if kind == other else None
