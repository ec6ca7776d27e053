"""Savanna and grassland that burned."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of


class BurnedArea(FeedModel):
    """Savanna and grassland that burned. Land that burned twice counts twice."""

    vegetation: str = pa.Field(description="The type of vegetation")
    region: str | None = pa.Field(nullable=True, description="Where it burned")
    area_ha: float = pa.Field(
        ge=0, nullable=True, description="Area burned", metadata={"unit": "ha", "kind": Kind.FLOW}
    )


FEED = feed_of(BurnedArea, item="vegetation")
