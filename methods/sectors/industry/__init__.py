"""Industrial processes (2.A to 2.C), and lubricants and waxes in use (2.D)."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.industry.cement import CEMENT
from stocktake.methods.sectors.industry.chemicals import AMMONIA, NITRIC_ACID
from stocktake.methods.sectors.industry.feedstocks import LESS_PROCESS_GAS
from stocktake.methods.sectors.industry.lime_and_glass import GLASS, LIME
from stocktake.methods.sectors.industry.lubricants import (
    BESIDE_STATISTICS,
    FROM_PRODUCTION,
    FROM_STATISTICS,
)
from stocktake.methods.sectors.industry.metals import ALUMINIUM, IRON_AND_STEEL

METHODS = (
    *(CEMENT, LIME, GLASS, AMMONIA, NITRIC_ACID, IRON_AND_STEEL, ALUMINIUM),
    *(FROM_STATISTICS, BESIDE_STATISTICS, FROM_PRODUCTION, LESS_PROCESS_GAS),
)


def _share(name: str, description: str, over: str | None = None) -> Parameter:
    return Parameter(name, "fraction", description, items="commodity", maximum=1, over=over)


def _factor(name: str, unit: str, gas: str, description: str, maximum: float) -> Parameter:
    return Parameter(
        name,
        unit,
        description,
        items="commodity",
        keys=("process",),
        maximum=maximum,
        edition="industry",
        spellings=(unit.replace("/", f" {gas}/"),),
    )


PARAMETERS = (
    _share("process_share", "The share of a process in production that states none", "process"),
    _factor("process_co2_factor", "t/t", "CO2", "CO2 from making a tonne of a product", 10),
    _factor("process_ch4_factor", "kg/t", "CH4", "CH4 from making a tonne of iron or steel", 20),
    _factor("process_n2o_factor", "kg/t", "N2O", "N2O from making a tonne of pure nitric acid", 30),
    _factor("cf4_factor", "kg/t", "CF4", "CF4 of high-voltage anode effects, per t of metal", 20),
    _factor("c2f6_factor", "kg/t", "C2F6", "C2F6 of anode effects, per t of metal", 5),
    _factor(
        "low_voltage_cf4_factor",
        "kg/t",
        "CF4",
        "CF4 of low-voltage anode effects, per t of metal",
        20,
    ),
    _share("clinker_share", "Clinker in cement"),
    _share("imported_clinker_share", "The share of the clinker in cement that was imported"),
    _share("cullet_ratio", "Recycled glass in what is melted"),
    _share("product_nitrogen_share", "Nitrogen in ammonia, urea or nitric acid, by mass"),
    _share("merchant_iron_share", "The share of pig iron that is not made into steel"),
    Parameter(
        "fuel_requirement",
        "GJ/t",
        "Net energy of the fuel and feedstock for a tonne of ammonia or direct reduced iron",
        items="commodity",
        keys=("process",),
        maximum=100,
    ),
    Parameter(
        "feedstock_carbon_content",
        "kg C/GJ",
        "Carbon in the feedstock of ammonia, in lubricants or in waxes",
        items="commodity",
        keys=("process",),
        maximum=40,
        spellings=("kg/GJ", "t C/TJ", "t/TJ"),
    ),
    Parameter(
        "co2_bound_in_urea",
        "t/t",
        "CO2 from making ammonia that is bound in a tonne of urea",
        items="commodity",
        maximum=0.74,
        spellings=("t CO2/t",),
    ),
    _share("process_gas_share", "The share of the gas for a process that fuel statistics include"),
    _share("oxidised_share", "The share of lubricants or waxes that is oxidised in use (ODU)"),
)
