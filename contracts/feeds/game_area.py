"""Land on which game is farmed."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of


class GameArea(FeedModel):
    """Land on which game is farmed. Two surveys in one year are averaged."""

    vegetation: str = pa.Field(description="The type of vegetation, which has a carrying capacity")
    region: str | None = pa.Field(nullable=True, description="Where the land is")
    area_ha: float = pa.Field(
        ge=0,
        nullable=True,
        description="Area under game",
        metadata={"unit": "ha", "kind": Kind.STOCK},
    )


FEED = feed_of(GameArea, item="vegetation")
