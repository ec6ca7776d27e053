"""Nitrogen applied to land as fertiliser."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="fertiliser",
    description="Nitrogen in fertiliser applied, not the mass of product. Manure is left out.",
    item="fertiliser",
    labels=(
        Label("fertiliser", "The kind of fertiliser", required=True, vocabulary="fertiliser"),
        Label("region", "Where it was applied"),
    ),
    measures=(Measure("nitrogen_kg", "kg", Kind.FLOW, "Nitrogen applied"),),
)
