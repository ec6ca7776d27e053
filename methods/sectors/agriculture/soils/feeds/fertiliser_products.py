"""Fertiliser applied, by the mass of product."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class FertiliserProducts(FeedModel):
    """Fertiliser applied, by the mass of the product and not of the nitrogen in it."""

    product: str = pa.Field(
        isin=vocabulary("fertiliser_product"),
        description="The fertiliser",
        metadata={"vocabulary": "fertiliser_product"},
    )
    region: str | None = pa.Field(nullable=True, description="Where it was applied")
    mass_kg: float = pa.Field(
        ge=0,
        nullable=True,
        description="Mass of product applied",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )


FEED = feed_of(FertiliserProducts, item="product", has_grades=False)
