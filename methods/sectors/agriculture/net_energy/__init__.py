"""The IPCC's Tier 2: enteric methane from net energy, and manure from the same intake."""

from functools import partial

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.net_energy.chain import NET_ENERGY
from stocktake.methods.sectors.agriculture.net_energy.excreta import FROM_INTAKE

METHODS = (NET_ENERGY, *FROM_INTAKE)

_parameter = partial(Parameter, items="species")

PARAMETERS = (
    _parameter("season_days", "day", "A season's length", maximum=365, over="season", total=365),
    _parameter("live_weight", "kg", "Mean live weight of a class", minimum=1, maximum=2000),
    _parameter("weight_gain", "kg/day", "Growth; 0 for mature animals", maximum=3),
    _parameter("milk_yield", "kg/day", "Milk, averaged over all the days; 0 for none", maximum=80),
    _parameter("pregnant_share", "fraction", "Animals that give birth in the year", maximum=1),
    _parameter("maintenance_coefficient", "MJ/kg0.75/day", "Cfi", maximum=1),
    _parameter("pregnancy_coefficient", "fraction", "Pregnancy per maintenance", maximum=0.5),
    _parameter("cattle_activity", "fraction", "Activity per maintenance (Ca)", maximum=1),
    _parameter("work_hours", "h/day", "Draught work", maximum=24),
    _parameter("milk_fat", "%", "Fat in cows' and buffaloes' milk", minimum=1, maximum=15),
    _parameter("milk_protein", "%", "Protein in that milk", minimum=1, maximum=10),
    _parameter("diet_protein", "%", "Crude protein in the dry matter eaten", minimum=1, maximum=50),
    _parameter(
        "nitrogen_retention",
        "fraction",
        "Nitrogen eaten that is not excreted",
        maximum=1,
        edition="livestock",
    ),
    _parameter("mature_weight", "kg", "What growing cattle will weigh", minimum=50, maximum=2000),
    _parameter(
        "sex_coefficient", "ratio", "0.8 female, 1 castrate, 1.2 bull", minimum=0.8, maximum=1.2
    ),
    _parameter("sheep_activity", "MJ/kg/day", "Activity per live weight (Ca)", maximum=0.1),
    _parameter("walking_distance", "km/day", "For sheep; it replaces sheep_activity", maximum=50),
    _parameter("walking_cost", "MJ/kg/km", "Energy of walking"),
    _parameter("grazing_cost", "MJ/kg/day", "Energy of grazing, besides walking"),
    _parameter("initial_weight", "kg", "A growing sheep's weight at weaning", maximum=200),
    _parameter("final_weight", "kg", "Its weight at one year, or at slaughter", maximum=200),
    _parameter("lamb_growth_a", "MJ/kg", "Energy of a lamb's growth (a)"),
    _parameter("lamb_growth_b", "MJ/kg2", "Its rise with weight (b)"),
    _parameter("suckled_gain", "kg/day", "A ewe's lambs' gain; it replaces milk_yield", maximum=1),
    _parameter("ewe_milk_energy", "MJ/kg", "Net energy in ewes' milk"),
    _parameter("wool_yield", "kg/yr", "Dried wool before scouring; 0 for none", maximum=30),
    _parameter("wool_energy", "MJ/kg", "Net energy in wool"),
)
