"""Crops harvested, whose residues may be burned in the field."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of


class Crops(FeedModel):
    """Crops harvested. Where no area is given, it is estimated from production."""

    crop: str = pa.Field(description="The crop")
    system: str | None = pa.Field(nullable=True, description="How it is grown")
    region: str | None = pa.Field(nullable=True, description="Where it is grown")
    area_ha: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Area harvested",
        metadata={"unit": "ha", "kind": Kind.FLOW},
    )
    production_kg: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Crop harvested",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )


FEED = feed_of(Crops, item="crop")
