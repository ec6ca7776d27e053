"""Fugitive emissions (1.B) from coal, charcoal, oil and gas."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.energy.fugitive.abandoned import ABANDONED
from stocktake.methods.sectors.energy.fugitive.charcoal import CHARCOAL
from stocktake.methods.sectors.energy.fugitive.coal import COAL
from stocktake.methods.sectors.energy.fugitive.oil_and_gas import GAS, OIL
from stocktake.methods.sectors.energy.fugitive.segments import GASES, RELEASES

METHODS = (COAL, ABANDONED, CHARCOAL, OIL, GAS)


def _of_coal(name: str, description: str, maximum: float) -> Parameter:
    return Parameter(
        name,
        "m3/t",
        description,
        items="commodity",
        keys=("process",),
        maximum=maximum,
        edition="fugitive",
    )


def _of_source(
    name: str, unit: str, description: str, maximum: float | None = None, *spellings: str
) -> Parameter:
    return Parameter(
        name,
        unit,
        description,
        items="fugitive_source",
        labels=("product",),
        maximum=maximum,
        edition="fugitive",
        spellings=spellings,
    )


PARAMETERS = (
    Parameter(
        "underground_share",
        "fraction",
        "Of coal with no stated type of mine, the share from underground mines",
        items="commodity",
        maximum=1,
    ),
    _of_coal("coal_mining_ch4_factor", "CH4 released by mining raw coal, before recovery", 200),
    _of_coal("coal_handling_ch4_factor", "CH4 released from coal after it is mined", 30),
    _of_coal("coal_mining_co2_factor", "CO2 released by mining raw coal", 200),
    Parameter("mine_flare_efficiency", "fraction", "Flared mine methane that burns", maximum=1),
    Parameter(
        "gassy_mine_share",
        "fraction",
        "Abandoned mines that were gassy when they closed",
        items="closure",
        maximum=1,
    ),
    Parameter(
        "abandoned_mine_factor",
        "million m3/mine/yr",
        "CH4 from a gassy abandoned mine",
        items="closure",
        maximum=100,
        spellings=("million m3/mine",),
    ),
    *(
        Parameter(
            f"kiln_{gas}_factor",
            "g/kg",
            f"{gas.upper()} per charcoal or biochar made",
            items="commodity",
            maximum=maximum,
            spellings=("kg/t",),
        )
        for gas, maximum in (("co2", 20_000), ("ch4", 500), ("n2o", 5))
    ),
    Parameter(
        "typical_gas_energy",
        "MJ/m3",
        "Net energy in gas, for its fugitive emissions, where it has no calorific value per m3",
        minimum=1,
        maximum=150,
    ),
    *(
        _of_source(
            f"{system}_{gas}_factor",
            unit,
            f"{gas.upper()} lost per volume of {system} handled",
            None,
            spelling,
        )
        for system, unit, spelling in (
            ("oil", "t/1000 m3", "kg/m3"),
            ("gas", "t/million m3", "g/m3"),
        )
        for gas in GASES
    ),
    *(
        _of_source(
            f"{gas}_{part}_share",
            "fraction",
            f"Of a source's {gas.upper()} factor, the share from gas that is {part}",
            1,
        )
        for gas in GASES
        for part in RELEASES
    ),
)
