"""What enters wastewater plants."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure


def _concentration(name: str, substance: str, maximum: float) -> Measure:
    return Measure(
        f"{name}_mg_l",
        "mg/L",
        Kind.SAMPLE,
        f"Concentration of {substance} in the inflow",
        maximum=maximum,
        weighted_by="volume_m3",
        load=f"{name}_kg",
    )


FEED = Feed(
    name="wastewater",
    description="What enters wastewater plants. A load is as reported, or volume times samples.",
    item="treatment",
    labels=(
        Label("plant", "The plant's name or code", required=True),
        Label("treatment", "The treatment system", vocabulary="treatment"),
        Label("stream", "Domestic or industrial", vocabulary="stream"),
        Label("region", "Where the plant is"),
    ),
    measures=(
        Measure("volume_m3", "m3", Kind.FLOW, "Inflow"),
        Measure("bod_kg", "kg", Kind.FLOW, "Load of biochemical oxygen demand"),
        Measure("cod_kg", "kg", Kind.FLOW, "Load of chemical oxygen demand"),
        Measure("nitrogen_kg", "kg", Kind.FLOW, "Load of nitrogen"),
        Measure("ch4_recovered_kg", "kg", Kind.FLOW, "Methane flared or used"),
        Measure("population", "person", Kind.STOCK, "People served"),
        Measure("population_equivalent", "p.e.", Kind.STOCK, "Load in population equivalents"),
        _concentration("bod", "biochemical oxygen demand", 200_000),
        _concentration("cod", "chemical oxygen demand", 500_000),
        _concentration("nitrogen", "nitrogen", 20_000),
    ),
)
