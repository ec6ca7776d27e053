"""Fuel sold, by product and sales channel."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class FuelSales(FeedModel):
    """Fuel sold. Each row has the one measure that was reported."""

    product: str = pa.Field(isin=vocabulary("product"), description="The fuel or oil product")
    channel: str | None = pa.Field(
        isin=vocabulary("channel"),
        nullable=True,
        description="Who bought it, which decides the sector",
    )
    region: str | None = pa.Field(nullable=True, description="Where it was sold")
    supplier: str | None = pa.Field(nullable=True, description="Who sold it")
    basis: str | None = pa.Field(
        isin=vocabulary("basis", total=False),
        nullable=True,
        description="For energy: net or gross calorific value",
        metadata={"keyed": False, "rule": "An amount of energy needs a basis."},
    )
    # A required `unit` column says which of these measures a row has.
    quantity: float = pa.Field(
        ge=0,
        nullable=True,
        description="Amount sold",
        metadata={
            "kind": Kind.FLOW,
            "measures": {
                "litres": {"unit": "L", "description": "Volume sold"},
                "kilograms": {"unit": "kg", "description": "Mass sold"},
                "megajoules": {"unit": "MJ", "description": "Energy sold"},
            },
        },
    )


FEED = feed_of(FuelSales, item="product")
