"""Rice harvested, by how its fields are flooded."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Rice(FeedModel):
    """Rice harvested. A field that is cropped twice in a year counts twice."""

    water_regime: str | None = pa.Field(
        isin=vocabulary("water_regime"),
        nullable=True,
        description="How the fields are flooded while the rice grows",
    )
    pre_season: str | None = pa.Field(
        isin=vocabulary("pre_season"),
        nullable=True,
        description="How they were flooded before it was planted",
    )
    season: str | None = pa.Field(nullable=True, description="The cropping season")
    region: str | None = pa.Field(nullable=True, description="Where it is grown")
    area_ha: float = pa.Field(
        ge=0,
        nullable=True,
        description="Area harvested",
        metadata={"unit": "ha", "kind": Kind.FLOW},
    )
    days: float | None = pa.Field(
        ge=30,
        le=365,
        nullable=True,
        description="Time from planting to harvest",
        metadata={"unit": "day", "kind": Kind.SAMPLE, "weighted_by": "area_ha"},
    )


FEED = feed_of(Rice, item="water_regime")
