"""Fuel sold, by product and sales channel."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="fuel_sales",
    description="Fuel sold. Each row has the one measure that was reported.",
    item="product",
    labels=(
        Label("product", "The fuel or oil product", required=True, vocabulary="product"),
        Label("channel", "Who bought it, which decides the sector", vocabulary="channel"),
        Label("region", "Where it was sold"),
        Label("supplier", "Who sold it"),
        Label("basis", "For energy: net or gross calorific value", vocabulary="basis", keyed=False),
    ),
    measures=(
        Measure("litres", "L", Kind.FLOW, "Volume sold", column="quantity"),
        Measure("kilograms", "kg", Kind.FLOW, "Mass sold", column="quantity"),
        Measure("megajoules", "MJ", Kind.FLOW, "Energy sold", column="quantity"),
    ),
)
