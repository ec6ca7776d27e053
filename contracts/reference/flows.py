"""What each flow of an energy balance does with its fuel: the column `role` of `flow.csv`."""

from enum import StrEnum
from functools import cache

from stocktake.contracts.reference.vocabulary import load


class Role(StrEnum):
    """Once a balance's signs are settled, supply and outputs add to what the other flows take."""

    SUPPLY = "supply"
    OUTPUT = "output"  # Of transformation, where a balance lists it apart from the inputs.
    EXPORT = "export"
    BUNKER = "bunker"
    STOCK = "stock"  # Positive where stocks grew.
    USE = "use"  # Any other whose name says which way it goes.
    PLANT = "plant"  # Burned for electricity or heat.
    CONVERTER = "converter"  # Turned into another fuel. An output is negative.
    OWN_USE = "own_use"
    LOSS = "loss"
    FINAL = "final"
    NON_ENERGY = "non_energy"
    EITHER = "either"  # Transfers and the statistical difference keep their publisher's sign.
    TOTAL_SUPPLY = "total_supply"
    TOTAL_FINAL = "total_final"
    TOTAL = "total"


BURNING = (Role.BUNKER, Role.PLANT, Role.OWN_USE, Role.FINAL)
TOTALS = (Role.TOTAL_SUPPLY, Role.TOTAL_FINAL, Role.TOTAL)


@cache
def roles() -> dict[str, Role]:
    table = load("flow")
    return {name: Role(table.about(table.lineage(name)[0], "role")) for name in table.names}


def flows_of(*wanted: Role) -> list[str]:
    return [name for name, role in roles().items() if role in wanted]
