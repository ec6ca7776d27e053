"""The known names that parameters and choices of method may refer to."""

from functools import cache

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference.vocabulary import load

# The vocabulary of each label that any feed has; None for a label that stays as written.
LABELS = {label.name: label.vocabulary for feed in FEEDS.values() for label in feed.labels}


@cache
def parents(vocabulary: str) -> dict[str, str]:
    """Return, for each name that is a kind of another, that other."""
    lines = (load(vocabulary).lineage(name) for name in load(vocabulary).names)
    return {line[-1]: line[-2] for line in lines if len(line) > 1}


def items_of(feed: str) -> tuple[str, ...] | None:
    """Return the items that a feed can have, or None if they are free."""
    item = next(label for label in FEEDS[feed].labels if label.name == FEEDS[feed].item)
    return load(item.vocabulary).names if item.vocabulary else None
