"""Fire: the burning of savanna (3.E) and of crop residues (3.F)."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.fire.residues import RESIDUE_BURNING
from stocktake.methods.sectors.agriculture.fire.savanna import SAVANNA_FUEL_LOAD, SAVANNA_TIER1

METHODS = (SAVANNA_TIER1, SAVANNA_FUEL_LOAD, RESIDUE_BURNING)


def _factor(name: str, description: str, maximum: float) -> Parameter:
    return Parameter(name, "g/kg", description, maximum=maximum, spellings=("kg/t", "kg/Mg"))


PARAMETERS = (
    Parameter("fuel_consumed", "t/ha", "Dry matter that a savanna fire consumes", maximum=100),
    Parameter("fuel_mass", "t/ha", "Dry matter exposed to a savanna fire", maximum=200),
    Parameter("combustion_factor", "fraction", "The share of fuel_mass that burns", maximum=1),
    _factor("savanna_ch4_factor", "CH4 per dry matter burned", 50),
    _factor("savanna_n2o_factor", "N2O per dry matter burned", 5),
    Parameter("rainfall", "mm/yr", "Rain on a type of vegetation", maximum=5000, spellings=("mm",)),
    Parameter("woody_cover", "%", "Ground under trees and shrubs", maximum=100),
    Parameter("sandy_share", "fraction", "Land on sand, not on loam or clay", maximum=1),
    Parameter("stocking_rate", "LSU/km2", "Large stock units that graze there", maximum=500),
    Parameter("grass_slope", "t/km2/mm", "Grass grown per mm of rain, on sand or loam"),
    Parameter("grass_intercept", "t/km2/yr", "Grass at no rain, on sand or loam", minimum=None),
    Parameter("forage_demand", "t/LSU/yr", "Grass that a large stock unit eats"),
    Parameter("leaf_area_index", "m2/m2", "Leaf area over the ground under a canopy"),
    Parameter("leaf_mass", "g/m2", "Dry mass per leaf area"),
    Parameter("twig_to_leaf_ratio", "t/t", "Twig litter per leaf litter"),
    Parameter("fuel_accumulation", "yr", "Years of growth that lie on the ground at a fire"),
    Parameter("load_burned_share", "fraction", "Of grass, leaves or twigs, what burns", maximum=1),
    Parameter("residue_burned_share", "fraction", "A crop's area that is burned", maximum=1),
    Parameter("residue_consumed", "t/ha", "Dry residue that a field fire consumes", maximum=50),
    Parameter("residue_mass", "t/ha", "Dry residue exposed to a field fire", maximum=50),
    Parameter("residue_combustion_factor", "fraction", "Of residue_mass, what burns", maximum=1),
    _factor("residue_ch4_factor", "CH4 per dry residue burned", 50),
    _factor("residue_n2o_factor", "N2O per dry residue burned", 5),
    Parameter("crop_yield", "t/ha", "Harvest per area, where only production is given"),
)
