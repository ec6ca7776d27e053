"""Birds processed for meat."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="poultry",
    description="Birds processed for meat. This is a flow, not the flock alive.",
    item="species",
    labels=(
        Label("species", "The kind of bird", required=True, vocabulary="species"),
        Label("processor", "Who processed it"),
        Label("region", "Where it was processed"),
    ),
    measures=(
        Measure("birds", "head", Kind.FLOW, "Birds processed"),
        Measure("weight_kg", "kg", Kind.FLOW, "Weight processed"),
        Measure(
            "days_alive",
            "day",
            Kind.SAMPLE,
            "Age at slaughter",
            minimum=1,
            maximum=1500,
            weighted_by="birds",
        ),
    ),
)
