"""What an energy balance says of the fuel that was mined, refined and piped."""

import pandas as pd

from stocktake.contracts.reference.flows import Role, flows_of
from stocktake.methods.engine.context import Context

MEASURES = {"kilograms": "tonnes", "litres": "cubic_metres", "megajoules": "megajoules"}
COALS = ("anthracite", "coking_coal", "bituminous_coal", "sub_bituminous_coal", "lignite")
KILNS = "charcoal_plants"


def _products(edition: int) -> pd.DataFrame:
    """Return the product of the feed `production` that each fuel and flow stands for.

    Those of gas follow Table 4.2.7 of 2006, and the units of the Refinement's factors.
    """
    consumed = flows_of(Role.PLANT, Role.OWN_USE, Role.FINAL, Role.NON_ENERGY)
    made = ["production", KILNS, *flows_of(Role.OUTPUT)]
    rows = [
        *((fuel, fuel, ["production"]) for fuel in (*COALS, "crude_oil", "natural_gas")),
        ("oil_refined", "crude_oil", ["oil_refineries"]),
        ("gas_distributed", "natural_gas", consumed),
    ]
    if edition == 2019:
        rows += [("gas_transmitted", "natural_gas", consumed), ("charcoal", "charcoal", made)]
    else:
        rows += [("gas_transmitted", "natural_gas", ["production", "imports"])]
    return pd.DataFrame(rows, columns=["item", "product", "flow"]).explode("flow").astype("str")


def from_balance(context: Context) -> pd.DataFrame:
    """Return the balance's figures as rows of `production`. A plant's net output is negative."""
    figures = context.take("energy_balance", *MEASURES)
    if figures.empty:
        return figures
    rows = figures.drop(columns="item").merge(_products(context.settings.editions.fugitive))
    is_output = rows["flow"] == KILNS
    amount = rows[list(MEASURES)].sum(axis=1, min_count=1)
    is_unknown = rows["notation"].str.contains("NE|C")
    rows = rows.assign(product=rows["item"], is_output=is_output, process="", plant="")
    return rows[is_unknown | (amount.mask(is_output, -amount) > 0)]
