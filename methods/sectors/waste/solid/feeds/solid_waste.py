"""Solid waste, by what it is and where it goes."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class SolidWaste(FeedModel):
    """Solid waste and sludge that is put in disposal sites, composted, digested or burned."""

    # The first required label is the one that gaps are filled by.
    treatment: str = pa.Field(
        isin=vocabulary("waste_treatment"),
        description="The kind of disposal site or treatment",
        metadata={"vocabulary": "waste_treatment"},
    )
    waste: str = pa.Field(isin=vocabulary("waste"), description="The kind of waste")
    region: str | None = pa.Field(nullable=True, description="Where it is disposed of or treated")
    mass_basis: str | None = pa.Field(
        isin=vocabulary("mass_basis", total=False),
        nullable=True,
        description="Whether the mass is wet, as weighed, or dry matter. A blank is wet",
        metadata={"keyed": False},
    )
    quantity: float = pa.Field(
        ge=0,
        nullable=True,
        description="Mass of waste",
        metadata={
            "kind": Kind.FLOW,
            "measures": {"waste_kg": {"unit": "kg", "description": "Mass of waste"}},
        },
    )


FEED = feed_of(SolidWaste, item="waste", has_grades=False)
