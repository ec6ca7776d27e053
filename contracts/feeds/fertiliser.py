"""Nitrogen applied to land as fertiliser."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Fertiliser(FeedModel):
    """Nitrogen in fertiliser applied, not the mass of product. Manure is left out."""

    fertiliser: str = pa.Field(isin=vocabulary("fertiliser"), description="The kind of fertiliser")
    region: str | None = pa.Field(nullable=True, description="Where it was applied")
    nitrogen_kg: float = pa.Field(
        ge=0,
        nullable=True,
        description="Nitrogen applied",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )


FEED = feed_of(Fertiliser, item="fertiliser")
