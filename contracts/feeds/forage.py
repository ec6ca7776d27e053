"""Laboratory analyses of what grazing animals eat."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of


class Forage(FeedModel):
    """Analyses of forage. Each sample's digestibility is calculated, then averaged by season."""

    sample: str = pa.Field(description="The sample's name or code")
    season: str | None = pa.Field(
        nullable=True, description="The season that it represents; blank for all"
    )
    region: str | None = pa.Field(
        nullable=True, description="The region that it represents; blank for all"
    )
    adf_pct: float | None = pa.Field(
        ge=0,
        le=80,
        nullable=True,
        description="Acid detergent fibre in dry matter",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    crude_protein_pct: float | None = pa.Field(
        ge=0,
        le=50,
        nullable=True,
        description="Crude protein in dry matter",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    nitrogen_pct: float | None = pa.Field(
        ge=0,
        le=8,
        nullable=True,
        description="Nitrogen in dry matter",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    ether_extract_pct: float | None = pa.Field(
        ge=0,
        le=30,
        nullable=True,
        description="Ether extract (fat) in dry matter",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    ash_pct: float | None = pa.Field(
        ge=0,
        le=40,
        nullable=True,
        description="Ash in dry matter",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )


FEED = feed_of(Forage, item="sample")
