"""HFCs and PFCs from refrigeration and air conditioning (2.F.1), by Tier 1a/b."""

from stocktake.methods.engine.declaration import Emission, Method, Parameter
from stocktake.methods.sectors.industry.refrigeration import equations, supply


def _of_equipment(
    name: str, unit: str, description: str, least: float, most: float, *spellings: str
) -> Parameter:
    return Parameter(
        name, unit, description, "refrigerant", minimum=least, maximum=most, spellings=spellings
    )


PARAMETERS = (
    Parameter(
        "refrigerant_share",
        "fraction",
        "An HFC's or a PFC's share in the mass of a refrigerant",
        items="refrigerant",
        maximum=1,
        over="gas",
        total=None,
    ),
    _of_equipment("refrigerant_loss", "fraction", "The share of the bank that leaks a year", 0, 1),
    _of_equipment("refrigeration_lifetime", "yr", "How long equipment is in use", 4, 50),
    _of_equipment(
        "refrigerant_destroyed", "fraction", "Refrigerant in retired equipment destroyed", 0, 1
    ),
    _of_equipment(
        "refrigerant_introduced", "year", "When a refrigerant was first sold", 1950, 2100
    ),
    _of_equipment(
        "equipment_sales_growth", "%", "Yearly growth in sales before the data", -20, 50, "%/yr"
    ),
)

METHODS = (
    Method(
        "refrigeration",
        version=1,
        feeds=(supply.FEED,),
        rows=supply.rows,
        inputs=dict.fromkeys(supply.MEASURES, "t")
        | {"years_before_data": "yr", "first_data_year": "year"},
        labels=("application", "gas"),
        steps=equations.STEPS,
        earlier=equations.EARLIER,
        emissions=tuple(Emission("emitted_tonnes", gas, when=f"is_{gas}") for gas in supply.GASES),
    ),
)
