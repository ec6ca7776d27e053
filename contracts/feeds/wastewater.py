"""What enters wastewater plants."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class Wastewater(FeedModel):
    """What enters wastewater plants. A load is as reported, or volume times samples."""

    plant: str = pa.Field(description="The plant's name or code")
    treatment: str | None = pa.Field(
        isin=vocabulary("treatment"), nullable=True, description="The treatment system"
    )
    stream: str | None = pa.Field(
        isin=vocabulary("stream"), nullable=True, description="Domestic or industrial"
    )
    region: str | None = pa.Field(nullable=True, description="Where the plant is")
    volume_m3: float | None = pa.Field(
        ge=0, nullable=True, description="Inflow", metadata={"unit": "m3", "kind": Kind.FLOW}
    )
    bod_kg: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Load of biochemical oxygen demand",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )
    cod_kg: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Load of chemical oxygen demand",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )
    nitrogen_kg: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Load of nitrogen",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )
    ch4_recovered_kg: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Methane flared or used",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )
    population: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="People served",
        metadata={"unit": "person", "kind": Kind.STOCK},
    )
    population_equivalent: float | None = pa.Field(
        ge=0,
        nullable=True,
        description="Load in population equivalents",
        metadata={"unit": "p.e.", "kind": Kind.STOCK},
    )
    bod_mg_l: float | None = pa.Field(
        ge=0,
        le=200_000,
        nullable=True,
        description="Concentration of biochemical oxygen demand in the inflow",
        metadata={
            "unit": "mg/L",
            "kind": Kind.SAMPLE,
            "weighted_by": "volume_m3",
            "load": "bod_kg",
        },
    )
    cod_mg_l: float | None = pa.Field(
        ge=0,
        le=500_000,
        nullable=True,
        description="Concentration of chemical oxygen demand in the inflow",
        metadata={
            "unit": "mg/L",
            "kind": Kind.SAMPLE,
            "weighted_by": "volume_m3",
            "load": "cod_kg",
        },
    )
    nitrogen_mg_l: float | None = pa.Field(
        ge=0,
        le=20_000,
        nullable=True,
        description="Concentration of nitrogen in the inflow",
        metadata={
            "unit": "mg/L",
            "kind": Kind.SAMPLE,
            "weighted_by": "volume_m3",
            "load": "nitrogen_kg",
        },
    )


FEED = feed_of(Wastewater, item="treatment")
