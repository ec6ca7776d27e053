"""Methane recovered at disposal sites."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class LandfillGas(FeedModel):
    """Methane recovered at disposal sites. The figure is the methane alone, not the whole gas."""

    treatment: str | None = pa.Field(
        isin=vocabulary("waste_treatment", kinds_of=("disposal_site",)),
        nullable=True,
        description="The kind of disposal site",
        metadata={"vocabulary": "waste_treatment"},
    )
    gas_use: str | None = pa.Field(
        isin=vocabulary("gas_use"), nullable=True, description="Flared, or used for energy"
    )
    region: str | None = pa.Field(nullable=True, description="Where the sites are")
    ch4_recovered_kg: float = pa.Field(
        ge=0,
        nullable=True,
        description="Methane flared or used",
        metadata={"unit": "kg", "kind": Kind.FLOW},
    )


FEED = feed_of(LandfillGas, item="treatment")
