"""Emissions that were estimated elsewhere."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Reported(FeedModel):
    """Emissions estimated elsewhere. A removal is negative."""

    category: str = pa.Field(isin=vocabulary("category"), description="The CRT category")
    detail: str | None = pa.Field(
        nullable=True,
        description="The source within the category",
        metadata={"refines": "category"},
    )
    gas: str = pa.Field(
        isin=vocabulary("gas"),
        description="The gas, or group of gases",
        metadata={"rule": "A group of gases must be in CO2e, and only CO2 may be given as carbon."},
    )
    gwp: str | None = pa.Field(
        isin=vocabulary("gwp", total=False),
        nullable=True,
        description="For CO2 equivalent: its GWP set",
        metadata={"keyed": False, "rule": "A figure in CO2e needs a gwp, unless its gas is CO2."},
    )
    scheme: str | None = pa.Field(
        isin=vocabulary("scheme", total=False),
        nullable=True,
        description="The scheme of the file's category codes",
        metadata={"keyed": False},
    )
    # A required `unit` column says which of these measures a row has.
    emissions: float = pa.Field(
        nullable=True,
        description="Emissions or removals",
        metadata={
            "kind": Kind.FLOW,
            "measures": {
                "tonnes": {"unit": "t", "description": "Mass of the gas"},
                "co2e_tonnes": {"unit": "t CO2e", "description": "CO2 equivalent"},
                "carbon_tonnes": {"unit": "t C", "description": "CO2 as carbon"},
            },
        },
    )


FEED = feed_of(Reported, item="category")
