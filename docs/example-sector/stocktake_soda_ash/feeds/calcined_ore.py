"""Ore that soda works calcine."""

import pandera.pandas as pa

from stocktake.extending import FeedModel, Kind, feed_of, vocabulary


class CalcinedOre(FeedModel):
    """Ore calcined to make natural soda ash."""

    ore: str = pa.Field(isin=vocabulary("ore"), description="The kind of ore")
    works: str | None = pa.Field(nullable=True, description="Where it was calcined")
    ore_tonnes: float = pa.Field(
        ge=0, nullable=True, description="Ore calcined", metadata={"unit": "t", "kind": Kind.FLOW}
    )


FEED = feed_of(CalcinedOre, item="ore")
