"""Limestone and dolomite spread on land."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Liming(FeedModel):
    """Lime spread on land. Only limestone and dolomite give off CO2 there."""

    material: str = pa.Field(
        isin=vocabulary("liming_material"),
        description="The kind of lime",
        metadata={"vocabulary": "liming_material"},
    )
    region: str | None = pa.Field(nullable=True, description="Where it was spread")
    mass_kg: float = pa.Field(
        ge=0,
        nullable=True,
        description="Mass spread",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )


FEED = feed_of(Liming, item="material", has_grades=False)
