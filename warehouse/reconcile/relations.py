"""Which series are about some of the same things."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from itertools import combinations_with_replacement
from typing import TypeVar

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.parsing.labels import lineage
from stocktake.contracts.parsing.meaning import levels

Name = TypeVar("Name", bound=Hashable)

# For each label, the way down from "all" to one value. A shorter path holds the longer ones.
Place = tuple[tuple[str, ...], ...]


def dimensions(feed: Feed) -> list[str]:
    return [label.name for label in feed.labels if label.keyed and not label.refines]


def place_of_labels(feed: Feed, labels: Mapping[str, str | None]) -> Place:
    """Return the place that mapped labels give. One that is blank or unallocated may be any."""
    paths: dict[str, tuple[str, ...]] = dict.fromkeys(dimensions(feed), ())
    for label in feed.labels:
        text = labels.get(label.name)
        if label.keyed and text and text != UNALLOCATED:
            steps = lineage(label.vocabulary, text) if label.vocabulary else levels(text)
            paths[label.refines or label.name] += tuple(steps)
    return tuple(paths.values())


def holds(outer: Place, inner: Place) -> bool:
    return all(path[: len(prefix)] == prefix for prefix, path in zip(outer, inner, strict=True))


def meeting(places: Mapping[Name, Place]) -> dict[Name, list[Name]]:
    """Return, for each place that meets another, those that it meets.

    Two places meet if on every label one path begins the other. Places are grouped by the depths
    of their paths, and each two groups joined, so the work grows with the answer.
    """
    by_shape: dict[tuple[int, ...], list[Name]] = defaultdict(list)
    for name, place in places.items():
        by_shape[tuple(map(len, place))].append(name)
    met: dict[Name, list[Name]] = defaultdict(list)
    for first, second in combinations_with_replacement(sorted(by_shape), 2):
        depths = tuple(map(min, first, second))
        index: dict[Place, list[Name]] = defaultdict(list)
        for name in by_shape[first]:
            index[_cut(places[name], depths)].append(name)
        for name in by_shape[second]:
            for other in index.get(_cut(places[name], depths), ()):
                if other != name:
                    met[name].append(other)
                    if first != second:
                        met[other].append(name)
    return dict(met)


def _cut(place: Place, depths: tuple[int, ...]) -> Place:
    return tuple(path[:depth] for path, depth in zip(place, depths, strict=True))
