"""A cow and her calves, month by month, for the life-cycle analysis."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of


class BeefSchedule(FeedModel):
    """One cow and her calves, month by month. Used only for the life-cycle analysis."""

    generation: str = pa.Field(description="Either cow or offspring")
    animal: str = pa.Field(description="The animal's name or number")
    time_step: str = pa.Field(description="Months since the cow's birth, from 1")
    stage: str = pa.Field(description="Its stage of life, which decides intake and methane")
    weight_kg: float | None = pa.Field(
        ge=1,
        le=2000,
        nullable=True,
        description="Live weight",
        metadata={"unit": "kg", "kind": Kind.SAMPLE},
    )
    slaughtered_kg: float | None = pa.Field(
        ge=0,
        le=2000,
        nullable=True,
        description="Live weight slaughtered",
        metadata={"unit": "kg", "kind": Kind.SAMPLE},
    )
    supplement_pct: float | None = pa.Field(
        ge=0,
        le=5,
        nullable=True,
        description="Daily supplement as a share of live weight",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    growth_pct: float | None = pa.Field(
        ge=0,
        le=100,
        nullable=True,
        description="Metabolisable energy spent on growth",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    maintenance_pct: float | None = pa.Field(
        ge=0,
        le=100,
        nullable=True,
        description="Metabolisable energy spent on maintenance",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    lactation_pct: float | None = pa.Field(
        ge=0,
        le=100,
        nullable=True,
        description="Metabolisable energy spent on lactation",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )
    pregnancy_pct: float | None = pa.Field(
        ge=0,
        le=100,
        nullable=True,
        description="Metabolisable energy spent on pregnancy",
        metadata={"unit": "%", "kind": Kind.SAMPLE},
    )


FEED = feed_of(BeefSchedule, item="generation")
