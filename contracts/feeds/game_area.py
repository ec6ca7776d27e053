"""Land on which game is farmed."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="game_area",
    description="Land on which game is farmed. Two surveys in one year are averaged.",
    item="vegetation",
    labels=(
        Label("vegetation", "The type of vegetation, which has a carrying capacity", required=True),
        Label("region", "Where the land is"),
    ),
    measures=(Measure("area_ha", "ha", Kind.STOCK, "Area under game"),),
)
