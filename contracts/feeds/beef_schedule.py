"""A cow and her calves, month by month, for the life-cycle analysis."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure


def _share(use: str) -> Measure:
    description = f"Metabolisable energy spent on {use}"
    return Measure(f"{use}_pct", "%", Kind.SAMPLE, description, maximum=100)


FEED = Feed(
    name="beef_schedule",
    description="One cow and her calves, month by month. It enters no emissions, only an analysis.",
    item="generation",
    labels=(
        Label("generation", "cow or offspring", required=True),
        Label("animal", "The animal's name or number", required=True),
        Label("time_step", "Months since the cow's birth, from 1", required=True),
        Label("stage", "Its stage of life, which decides intake and methane", required=True),
    ),
    measures=(
        Measure("weight_kg", "kg", Kind.SAMPLE, "Live weight", minimum=1, maximum=2000),
        Measure("slaughtered_kg", "kg", Kind.SAMPLE, "Live weight slaughtered", maximum=2000),
        Measure("supplement_pct", "%", Kind.SAMPLE, "Daily supplement per weight", maximum=5),
        *map(_share, ("growth", "maintenance", "lactation", "pregnancy")),
    ),
)
