"""What industry, mines and wells produced."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Production(FeedModel):
    """What industry, mines and wells produced. Each row has the one measure that was reported."""

    product: str = pa.Field(
        isin=vocabulary("commodity"),
        description="What was produced",
        metadata={"vocabulary": "commodity"},
    )
    process: str | None = pa.Field(
        isin=vocabulary("process"), nullable=True, description="How it was produced"
    )
    plant: str | None = pa.Field(nullable=True, description="The plant's name or code")
    region: str | None = pa.Field(nullable=True, description="Where it was produced")
    basis: str | None = pa.Field(
        isin=vocabulary("basis", total=False),
        nullable=True,
        description="For energy: net or gross calorific value",
        metadata={"keyed": False, "rule": "An amount of energy needs a basis."},
    )
    content: str | None = pa.Field(
        isin=vocabulary("content", total=False),
        nullable=True,
        description="Says that a mass is only the nitrogen in the product",
        metadata={"keyed": False},
    )
    # A required `unit` column says which of these measures a row has.
    quantity: float = pa.Field(
        ge=0,
        nullable=True,
        description="Amount produced",
        metadata={
            "kind": Kind.FLOW,
            "measures": {
                "tonnes": {"unit": "t", "description": "Mass produced"},
                "cubic_metres": {"unit": "m3", "description": "Volume produced"},
                "megajoules": {"unit": "MJ", "description": "Energy produced"},
            },
        },
    )


FEED = feed_of(Production, item="product", has_grades=False)
