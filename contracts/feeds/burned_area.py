"""Savanna and grassland that burned."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="burned_area",
    description="Savanna and grassland that burned. Land that burned twice counts twice.",
    item="vegetation",
    labels=(
        Label("vegetation", "The type of vegetation", required=True),
        Label("region", "Where it burned"),
    ),
    measures=(Measure("area_ha", "ha", Kind.FLOW, "Area burned"),),
)
