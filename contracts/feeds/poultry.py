"""Birds processed for meat."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Poultry(FeedModel):
    """Birds processed for meat. This is a flow, not the flock alive."""

    # Slaughter tables have pigs and cattle too. Their rows are skipped.
    species: str = pa.Field(
        isin=vocabulary("species", kinds_of=("poultry", "ostrich", "emus")),
        description="The kind of bird",
    )
    processor: str | None = pa.Field(nullable=True, description="Who processed it")
    region: str | None = pa.Field(nullable=True, description="Where it was processed")
    birds: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Birds processed",
        metadata={"unit": "head", "kind": Kind.FLOW},
    )
    weight_kg: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Weight processed",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )
    days_alive: float | None = pa.Field(
        ge=1,
        le=1500,
        nullable=True,
        description="Age at slaughter",
        metadata={"unit": "day", "kind": Kind.SAMPLE, "weighted_by": "birds"},
    )


FEED = feed_of(Poultry, item="species")
