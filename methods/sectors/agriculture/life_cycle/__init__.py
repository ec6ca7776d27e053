"""The beef life cycle: an analysis of one cow and her calves, which never enters `emissions`."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.life_cycle.schedule import BEEF_LIFE_CYCLE

METHODS = (BEEF_LIFE_CYCLE,)

PARAMETERS = (
    Parameter("beef_intake", "MJ/t/day", "Gross energy eaten per live weight"),
    Parameter("beef_methane", "kg/t/month", "Enteric and manure CH4 per live weight"),
    Parameter("beef_urine", "MJ/t/month", "Energy in urine per live weight"),
    Parameter("beef_energy", "MJ/kg", "Energy in grass, supplement or methane", minimum=1),
    Parameter("beef_undigested_share", "fraction", "Of grass or supplement", maximum=0.99),
    Parameter("beef_carbon_share", "fraction", "Carbon in grass, supplement or manure", maximum=1),
    Parameter("beef_efficiency", "fraction", "Net per metabolisable energy, by use", maximum=1),
    Parameter("beef_supplement_co2", "t/t", "CO2 emitted, or taken_up, in growing the supplement"),
    Parameter("beef_dressing", "fraction", "Carcass per live weight", maximum=1),
    Parameter(
        "beef_sequestered_share",
        "fraction",
        "Manure's carbon that stays in the soil; each soil is a scenario",
        labels=("soil",),
        maximum=1,
    ),
    Parameter(
        "beef_methane_weight",
        "t/t",
        "CO2 per CH4; each metric is a scenario beside the inventory's GWP",
        labels=("metric",),
    ),
    Parameter("beef_last_month", "month", "Stop the analysis after this time step", minimum=1),
)
