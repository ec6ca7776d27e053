"""Animals alive at a census."""

from stocktake.contracts.feed import Feed, Kind, Label, Measure

FEED = Feed(
    name="livestock",
    description="Animals alive at a date. Two counts in one year are averaged, never added.",
    item="species",
    labels=(
        Label("species", "The kind of animal", required=True, vocabulary="species"),
        Label("animal_class", "Its age, sex or breed", refines="species"),
        Label("system", "How it is kept"),
        Label("region", "Where it is kept"),
    ),
    measures=(Measure("head", "head", Kind.STOCK, "Animals alive"),),
)
