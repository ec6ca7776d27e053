"""The people who live in the country."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Population(FeedModel):
    """The people who live in the country. Waste can be estimated from their number."""

    residence: str | None = pa.Field(
        isin=vocabulary("residence"), nullable=True, description="Urban or rural; blank for all"
    )
    region: str | None = pa.Field(nullable=True, description="Where they live")
    people: float = pa.Field(
        ge=0,
        nullable=True,
        description="Number of people",
        metadata={"unit": "person", "kind": Kind.STOCK, "drives": True},
    )


FEED = feed_of(Population, item="residence")
