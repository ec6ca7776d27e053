"""Hens' eggs sold."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of


class Eggs(FeedModel):
    """Hens' eggs sold. They add no emissions, but give the laying hens' emissions per egg."""

    producer: str | None = pa.Field(nullable=True, description="Who sold them")
    region: str | None = pa.Field(nullable=True, description="Where they were laid")
    eggs: float = pa.Field(
        ge=0, nullable=True, description="Eggs", metadata={"unit": "egg", "kind": Kind.FLOW}
    )


FEED = feed_of(Eggs, item="producer")
