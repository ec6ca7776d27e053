"""Underground coal mines that have closed."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class AbandonedMines(FeedModel):
    """Underground coal mines that stand closed and unflooded, whenever they closed."""

    closed: str = pa.Field(
        isin=vocabulary("closure"),
        description="The years in which they closed",
        metadata={"vocabulary": "closure"},
    )
    region: str | None = pa.Field(nullable=True, description="Where they are")
    mines: float = pa.Field(
        ge=0,
        nullable=True,
        description="Mines that are not flooded",
        metadata={"unit": "mine", "kind": Kind.STOCK},
    )


FEED = feed_of(AbandonedMines, item="closed")
