"""Drained organic soils under crops and grass."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class OrganicSoils(FeedModel):
    """Peat and other organic soils that are drained and farmed."""

    land_use: str = pa.Field(
        isin=vocabulary("drained_land"),
        description="What the land is used as",
        metadata={"vocabulary": "drained_land"},
    )
    climate: str | None = pa.Field(
        isin=vocabulary("soil_climate"),
        nullable=True,
        description="Its climate, if not the country's",
        metadata={"vocabulary": "soil_climate"},
    )
    region: str | None = pa.Field(nullable=True, description="Where the land is")
    area_ha: float = pa.Field(
        ge=0,
        nullable=True,
        description="Area drained",
        metadata={"unit": "ha", "kind": Kind.STOCK},
    )


FEED = feed_of(OrganicSoils, item="land_use")
