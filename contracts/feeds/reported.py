"""Emissions that were estimated elsewhere."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure


def _emissions(name: str, unit: str, description: str) -> Measure:
    return Measure(name, unit, Kind.FLOW, description, column="emissions", minimum=None)


FEED = Feed(
    name="reported",
    description="Emissions estimated elsewhere. A removal is negative.",
    item="category",
    labels=(
        Label("category", "The CRT category", required=True, vocabulary="category"),
        Label("detail", "The source within the category", refines="category"),
        Label("gas", "The gas, or group of gases", required=True, vocabulary="gas"),
        Label("gwp", "For CO2 equivalent: its GWP set", vocabulary="gwp", keyed=False),
        Label("scheme", "Whose category codes the file has", vocabulary="scheme", keyed=False),
    ),
    measures=(
        _emissions("tonnes", "t", "Mass of the gas"),
        _emissions("co2e_tonnes", "t CO2e", "CO2 equivalent"),
        _emissions("carbon_tonnes", "t C", "CO2 as carbon"),
    ),
)
