"""Animals alive at a census."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Livestock(FeedModel):
    """Animals alive at a date. Two counts in one year are averaged, never added."""

    species: str = pa.Field(isin=vocabulary("species"), description="The kind of animal")
    animal_class: str | None = pa.Field(
        nullable=True, description="Its age, sex or breed", metadata={"refines": "species"}
    )
    system: str | None = pa.Field(nullable=True, description="How it is kept")
    region: str | None = pa.Field(nullable=True, description="Where it is kept")
    head: float = pa.Field(
        ge=0,
        nullable=True,
        description="Animals alive",
        metadata={"unit": "head", "kind": Kind.STOCK},
    )


FEED = feed_of(Livestock, item="species")
