"""Land whose trees and shrubs gain or lose carbon."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="woody_biomass",
    description="Land whose trees and shrubs are growing, and the wood that it lost.",
    item="vegetation",
    labels=(
        Label("vegetation", "The type of vegetation", required=True),
        Label("region", "Where the land is"),
    ),
    measures=(
        Measure("area_ha", "ha", Kind.STOCK, "Area that is encroached or growing"),
        Measure("roundwood_m3", "m3", Kind.FLOW, "Roundwood removed"),
        Measure("fuelwood_m3", "m3", Kind.FLOW, "Whole trees removed as fuelwood"),
        Measure("disturbed_ha", "ha", Kind.FLOW, "Area hit by fire, storm or pests"),
    ),
)
