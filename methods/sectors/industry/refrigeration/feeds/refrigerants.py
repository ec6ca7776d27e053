"""Refrigerants that reach the home market."""

from typing import Any

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


def _tonnes(description: str) -> Any:
    metadata = {"unit": "t", "kind": Kind.FLOW}
    return pa.Field(ge=0, nullable=True, description=description, metadata=metadata)


class Refrigerants(FeedModel):
    """New refrigerant for the home market, by its own mass. Recycled refrigerant is left out."""

    refrigerant: str = pa.Field(isin=vocabulary("refrigerant"), description="The gas or blend")
    application: str | None = pa.Field(
        isin=vocabulary("application"), nullable=True, description="The kind of equipment"
    )
    consumption_tonnes: float | None = _tonnes("Sold in bulk: production and imports, less exports")
    production_tonnes: float | None = _tonnes("Produced")
    imports_tonnes: float | None = _tonnes("Imported in bulk")
    exports_tonnes: float | None = _tonnes("Exported in bulk")
    equipment_imports_tonnes: float | None = _tonnes("Imported inside new equipment")
    equipment_exports_tonnes: float | None = _tonnes("Exported inside new equipment")


FEED = feed_of(Refrigerants, item="refrigerant", has_grades=False)
