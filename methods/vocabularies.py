"""The known names that parameters and choices of method may refer to."""

from functools import cache

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference.vocabulary import load

# The vocabulary of each label that any feed has; None for a label that stays as written.
LABELS = {label.name: label.vocabulary for feed in FEEDS.values() for label in feed.labels}


@cache
def parents(vocabulary: str) -> dict[str, str]:
    """Return, the parent of each name that has one, such as cattle for dairy cattle."""
    paths = (load(vocabulary).lineage(name) for name in load(vocabulary).names)
    return {path[-1]: path[-2] for path in paths if len(path) > 1}


def items_of(feed: str) -> tuple[str, ...] | None:
    """Return the items that a feed can have, or None if any text is accepted."""
    item = next(label for label in FEEDS[feed].labels if label.name == FEEDS[feed].item)
    return load(item.vocabulary).names if item.vocabulary else None
