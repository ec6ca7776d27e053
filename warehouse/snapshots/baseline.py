"""The defaults of Stocktake 0.1.0, the first release. No value here may ever change.

A snapshot stores only the settings that differ from `SETTINGS`. So the default of a setting can be
changed in `contracts/config/`, and every snapshot keeps its meaning and its id. A new setting is
added here, with the value that gives the behaviour from before it existed.

The snapshots of 0.1.0 don't record the methods and GWPs of that release, which are therefore here.
"""

from typing import Any

from stocktake.contracts.config.calculation import SUBJECTS

SETTINGS: dict[str, Any] = {
    "years": None,
    "methods": {},
    "editions": dict.fromkeys(SUBJECTS, 2006),
    "traits": {},
    "filling": [],
    "use_reported": [],
    "splice": {},
    "notation": {},
    "base_year": None,
}
FILLING: dict[str, Any] = {"item": "", "years": None, "driver": None}  # Of each `[[filling]]`.
GWP = "AR5"  # Today every snapshot names its set, but the earliest omit this one.

TRAITS = ("ipcc_region", "development", "productivity", "temperature", "climate_zone")

GWP_SETS = {
    "SAR": {"CH4": 21.0, "N2O": 310.0, "SF6": 23900.0, "NF3": 17200.0},
    "AR4": {"CH4": 25.0, "N2O": 298.0, "SF6": 22800.0, "NF3": 17200.0},
    "AR5": {"CH4": 28.0, "N2O": 265.0, "SF6": 23500.0, "NF3": 16100.0},
    "AR6": {"CH4": 27.9, "N2O": 273.0, "SF6": 25200.0, "NF3": 17400.0},
}

# The species that methods for livestock could calculate.
BIRDS = (
    "poultry", "chickens", "broilers", "broiler_breeders", "layers", "pullets", "other_chickens",
    "turkeys", "turkey_breeders", "ducks", "duck_breeders", "geese", "other_poultry",
)  # fmt: skip
OTHER_SPECIES = (
    "cattle", "dairy_cattle", "other_cattle", "sheep", "pigs", "buffalo", "camels", "deer", "goats",
    "horses", "donkeys", "mules", "rabbits", "reindeer", "ostrich", "fur_animals", "alpacas",
    "llamas", "yaks", "emus",
)  # fmt: skip
FARMED = (*OTHER_SPECIES, *BIRDS)
HERDS = ("livestock", "poultry")

# Each method's version, whether it ran without being chosen, its feeds, and its items if limited.
METHODS: dict[str, tuple[int, bool, tuple[str, ...], tuple[str, ...] | None]] = {
    "beef_life_cycle_analysis": (1, True, ("beef_schedule",), None),
    "bush_encroachment": (1, False, ("woody_biomass",), None),
    "enteric_intake": (2, False, HERDS, FARMED),
    "enteric_net_energy": (
        1,
        False,
        ("livestock",),
        ("cattle", "dairy_cattle", "other_cattle", "buffalo", "sheep"),
    ),
    "enteric_tier1": (2, True, HERDS, FARMED),
    "fertiliser_n2o": (1, True, ("fertiliser",), None),
    "flock_census": (2, False, HERDS, BIRDS),
    "flock_comparison": (2, True, ("poultry",), None),
    "flock_cycles": (2, False, HERDS, BIRDS),
    "flock_days_alive": (2, True, HERDS, BIRDS),
    "fuel_combustion": (1, True, ("fuel_sales",), None),
    "fuel_comparison": (1, True, ("fuel_sales",), None),
    "game_area": (1, True, ("game_area",), None),
    "game_area_beside_head_count": (1, False, ("game_area",), None),
    "game_head_count": (1, False, ("livestock",), None),
    "game_head_count_beside_area": (1, True, ("livestock",), None),
    "game_population": (1, True, ("game_area",), None),
    "manure_ch4_tier1": (2, True, HERDS, FARMED),
    "manure_ch4_tier2": (2, False, HERDS, FARMED),
    "manure_n2o_all_excreted": (2, False, HERDS, BIRDS),
    "manure_n2o_ipcc": (2, True, HERDS, FARMED),
    "poultry_products": (2, True, ("poultry", "eggs"), None),
    "reported": (1, True, ("reported",), None),
    "residue_burning": (2, True, ("crops",), None),
    "savanna_fuel_load": (1, False, ("burned_area",), None),
    "savanna_tier1": (1, True, ("burned_area",), None),
    "uncertainty_ranges": (1, True, (), None),
    "wastewater_ch4": (2, True, ("wastewater",), None),
    "wastewater_n2o": (2, True, ("wastewater",), None),
    "wastewater_n2o_treated_load": (2, False, ("wastewater",), None),
    "woody_gain_loss": (1, True, ("woody_biomass",), None),
}
