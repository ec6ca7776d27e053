"""Livestock and poultry alive: enteric methane (3.A), manure (3.B) and its nitrogen (3.D)."""

from dataclasses import replace

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.livestock import enteric, manure_ch4, nitrogen

METHODS = (enteric.TIER1, enteric.INTAKE, manure_ch4.TIER1, manure_ch4.TIER2, nitrogen.IPCC)


def _of_animals(name: str, unit: str, description: str, maximum: float | None = None) -> Parameter:
    return Parameter(
        name,
        unit,
        description,
        items="species",
        labels=("animal_group", "pig_class"),
        maximum=1 if unit == "fraction" else maximum,
        edition="livestock",
    )


def _of_systems(name: str, unit: str, description: str, maximum: float | None = None) -> Parameter:
    parameter = _of_animals(name, unit, description, maximum)
    return replace(parameter, labels=(*parameter.labels, "manure_system"), keys=("manure_system",))


PARAMETERS = (
    _of_animals("dairy_share", "fraction", "Dairy cows among the cattle that aren't split"),
    _of_animals("days_alive", "day", "Age at slaughter", 1500),
    replace(
        _of_animals("slaughter_share", "fraction", "Birds slaughtered at an age"),
        labels=("age_days",),
        over="age_days",
    ),
    _of_animals("cycles_per_year", "1/yr", "Flocks that a shed raises in a year", 15),
    _of_animals("carcass_mass", "kg", "Weight processed per bird", 100),
    _of_animals("condemned_share", "fraction", "Birds condemned at the plant"),
    _of_animals("dead_on_arrival_share", "fraction", "Birds that die on the way to the plant"),
    _of_animals("shed_loss_share", "fraction", "Birds that die on the farm"),
    _of_animals("enteric_factor", "kg/head/yr", "Enteric CH4 per animal", 400),
    _of_animals("feed_intake", "kg/head/yr", "Dry matter eaten", 20_000),
    _of_animals("methane_yield", "%", "Gross energy lost as enteric CH4 (Ym)", 15),
    _of_animals("undigested_share", "fraction", "Dry matter excreted over dry matter eaten"),
    _of_animals("animal_mass", "kg", "Typical live mass", 2000),
    replace(
        _of_systems("manure_system_share", "fraction", "Manure that goes to a system"),
        keys=(),
        over="manure_system",
    ),
    _of_animals("manure_ch4_factor", "kg/head/yr", "Manure CH4 per animal", 400),
    _of_animals("volatile_solids", "kg/head/day", "Volatile solids excreted", 20),
    _of_animals("volatile_solids_rate", "kg/t/day", "Volatile solids per live mass", 50),
    _of_systems("solids_ch4_factor", "g/kg", "CH4 per volatile solids", 400),
    _of_animals("gross_energy_intake", "MJ/head/day", "Gross energy eaten", 1000),
    replace(_of_animals("energy_digestibility", "%", "Gross energy digested", 100), minimum=10),
    _of_animals("urinary_energy_share", "fraction", "Gross energy lost in urine"),
    _of_animals("manure_ash_share", "fraction", "Ash in the dry matter of manure"),
    _of_systems("manure_bo", "m3/kg", "The most CH4 that volatile solids can give (Bo)", 1),
    _of_systems("manure_mcf", "fraction", "The share of Bo that a system gives (MCF)"),
    _of_animals("nitrogen_excretion", "kg N/head/yr", "Nitrogen excreted (Nex)", 400),
    _of_animals("nitrogen_rate", "kg N/t/day", "Nitrogen excreted per live mass", 5),
    _of_animals("cycle_nitrogen", "kg N/head", "Nitrogen excreted in one growing cycle", 20),
    _of_animals("excreta_mass", "g/head/day", "Excreta"),
    _of_animals("excreta_nitrogen_share", "fraction", "Nitrogen in excreta, on the same basis"),
    _of_animals("dung_nitrogen_share", "fraction", "Excreted nitrogen that is in the dung"),
    _of_systems("manure_n2o_factor", "kg N2O-N/kg N", "Direct N2O of a system (EF3)", 0.3),
    _of_systems("manure_volatilised_share", "fraction", "Nitrogen that a system loses as NH3, NOx"),
    _of_systems("manure_leached_share", "fraction", "Nitrogen that leaches from a system"),
    _of_systems("manure_loss_share", "fraction", "Nitrogen that a system loses in all"),
    _of_systems("n2_ratio", "kg N2-N/kg N2O-N", "N2 that a system loses with its N2O", 20),
    _of_systems("manure_diverted_share", "fraction", "Managed manure for feed, fuel or building"),
)
