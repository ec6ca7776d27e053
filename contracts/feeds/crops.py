"""Crops harvested, whose residues may be burned in the field."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="crops",
    description="Crops harvested. Production stands in for the area where that is not given.",
    item="crop",
    labels=(
        Label("crop", "The crop", required=True),
        Label("system", "How it is grown"),
        Label("region", "Where it is grown"),
    ),
    measures=(
        Measure("area_ha", "ha", Kind.FLOW, "Area harvested"),
        Measure("production_kg", "kg", Kind.FLOW, "Crop harvested"),
    ),
)
