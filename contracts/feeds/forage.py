"""Laboratory analyses of what grazing animals eat."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure


def _share(name: str, substance: str, maximum: float) -> Measure:
    return Measure(f"{name}_pct", "%", Kind.SAMPLE, f"{substance} in dry matter", maximum=maximum)


FEED = Feed(
    name="forage",
    description="Analyses of forage. A season's samples are averaged after their digestibility.",
    item="sample",
    labels=(
        Label("sample", "The sample's name or code", required=True),
        Label("season", "The season that it stands for; blank for all"),
        Label("region", "The region that it stands for; blank for all"),
    ),
    measures=(
        _share("adf", "Acid detergent fibre", 80),
        _share("crude_protein", "Crude protein", 50),
        _share("nitrogen", "Nitrogen", 8),
        _share("ether_extract", "Ether extract (fat)", 30),
        _share("ash", "Ash", 40),
    ),
)
