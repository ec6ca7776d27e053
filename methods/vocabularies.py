"""The known names that parameters and choices of method may refer to."""

from collections.abc import Iterable
from functools import cache

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import NESTING
from stocktake.contracts.reference.vocabulary import load

LABELS = tuple(dict.fromkeys(name for feed in FEEDS.values() for name in feed.label_names))


def vocabulary_of(label: str, feeds: Iterable[str]) -> str | None:
    """Return a label's vocabulary in the first of some feeds that has it, or else in any feed.

    Two feeds may each have their own "product". A label that stays as written has None.
    """
    labels = (each for feed in (*feeds, *FEEDS) for each in FEEDS[feed].labels)
    return next((each.vocabulary for each in labels if each.name == label), None)


@cache
def broader_items() -> dict[str, str]:
    """Return the parent of each feed's items that have one."""
    names = dict.fromkeys(vocabulary_of(feed.item, [feed.name]) for feed in FEEDS.values())
    tables = [name for name in names if name and name != "category"]
    return {item: parent for name in reversed(tables) for item, parent in parents(name).items()}


@cache
def parents(vocabulary: str) -> dict[str, str]:
    """Return, the parent of each name that has one, such as cattle for dairy cattle."""
    paths = (load(vocabulary).lineage(name) for name in load(vocabulary).names)
    return {path[-1]: path[-2] for path in paths if len(path) > 1}


@cache
def ancestry(vocabulary: str) -> dict[str, str]:
    """Return each name's broader names as a path, for the `parent` of a method's rows."""
    known = load(vocabulary)
    return {name: NESTING.join(known.lineage(name)[:-1]) for name in known.names}


def items_of(feed: str) -> tuple[str, ...] | None:
    """Return the items that a feed can have, or None if any text is accepted."""
    item = next(label for label in FEEDS[feed].labels if label.name == FEEDS[feed].item)
    return load(item.vocabulary).names if item.vocabulary else None
