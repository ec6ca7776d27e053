"""The feeds under headings, the commonest first, for the lists that people choose from."""

from functools import cache

from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.text import read_table

UNGROUPED = "Other"


@cache
def feed_groups() -> dict[str, list[Feed]]:
    """Return every feed once. A sector places its own with rows of `tables/feed_groups.csv`."""
    rest = dict(FEEDS)
    groups: dict[str, list[Feed]] = {}
    for row in read_table("feed_groups"):
        names = [name for name in row["feeds"].split("|") if name in rest]
        groups.setdefault(row["group"], []).extend(map(rest.pop, names))
    groups.setdefault(UNGROUPED, []).extend(rest.values())
    return {heading: feeds for heading, feeds in groups.items() if feeds}
