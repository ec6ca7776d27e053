"""Hens' eggs sold."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="eggs",
    description="Hens' eggs sold. They add no emissions, but give those of layers per egg.",
    item="producer",
    labels=(Label("producer", "Who sold them"), Label("region", "Where they were laid")),
    measures=(Measure("eggs", "egg", Kind.FLOW, "Eggs"),),
)
