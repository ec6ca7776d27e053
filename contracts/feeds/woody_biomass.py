"""Land whose trees and shrubs gain or lose carbon."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of


class WoodyBiomass(FeedModel):
    """Land whose trees and shrubs are growing, and the wood that it lost."""

    vegetation: str = pa.Field(description="The type of vegetation")
    region: str | None = pa.Field(nullable=True, description="Where the land is")
    area_ha: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Area that is encroached or growing",
        metadata={"unit": "ha", "kind": Kind.STOCK},
    )
    roundwood_m3: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Roundwood removed",
        metadata={"unit": "m3", "kind": Kind.FLOW},
    )
    fuelwood_m3: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Whole trees removed as fuelwood",
        metadata={"unit": "m3", "kind": Kind.FLOW},
    )
    disturbed_ha: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Area hit by fire, storm or pests",
        metadata={"unit": "ha", "kind": Kind.FLOW},
    )


FEED = feed_of(WoodyBiomass, item="vegetation")
