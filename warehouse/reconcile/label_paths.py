"""Label paths: how to tell whether two series describe some of the same animals, fuel or plants.

A label's path leads from "all" down to its value. A series has one path for each label:

    series                   species                       region
    all cattle               ("cattle",)                   ()
    cattle in the north      ("cattle",)                   ("north",)
    dairy cattle             ("cattle", "dairy_cattle")    ()

The first *contains* the other two, since each of its paths is a prefix of theirs. Neither of the
last two contains the other, but they *overlap*, since both include the north's dairy cattle.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import cache
from itertools import combinations_with_replacement, product
from typing import TypeVar

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.parsing.labels import lineage
from stocktake.contracts.parsing.meaning import levels

Name = TypeVar("Name", bound=Hashable)

# One path for each of a feed's `dimensions`.
LabelPaths = tuple[tuple[str, ...], ...]
Depths = tuple[int, ...]


def dimensions(feed: Feed) -> list[str]:
    """Return the labels that have a path, in the feed's order.

    A label that refines another, as `animal_class` refines `species`, extends that label's path.
    """
    return [label.name for label in feed.labels if label.keyed and not label.refines]


def paths_of_labels(feed: Feed, labels: Mapping[str, str | None]) -> LabelPaths:
    """Return the paths of some mapped labels. A blank or unallocated label counts as "all"."""
    paths: dict[str, tuple[str, ...]] = dict.fromkeys(dimensions(feed), ())
    for label in feed.labels:
        text = labels.get(label.name)
        if label.keyed and text and text != UNALLOCATED:
            steps = lineage(label.vocabulary, text) if label.vocabulary else levels(text)
            paths[label.refines or label.name] += tuple(steps)
    return tuple(paths.values())


def contains(outer: LabelPaths, inner: LabelPaths) -> bool:
    """Tell whether `outer` includes everything that `inner` describes."""
    return all(path[: len(prefix)] == prefix for prefix, path in zip(outer, inner, strict=True))


def find_overlaps(paths_by_name: Mapping[Name, LabelPaths]) -> dict[Name, list[Name]]:
    """Return, for each entry that overlaps any other, the others that it overlaps.

    Two entries overlap if, on every label, one's path is a prefix of the other's. Comparing all
    pairs would be quadratic, so entries are grouped by the depths of their paths, and each pair of
    groups is joined on the paths cut to the shallower depth.
    """
    by_depths: dict[Depths, list[Name]] = defaultdict(list)
    for name, paths in paths_by_name.items():
        by_depths[tuple(map(len, paths))].append(name)
    overlaps: dict[Name, list[Name]] = defaultdict(list)

    @cache  # A group meets every other, mostly at the same depths.
    def index(group: Depths, depths: Depths) -> dict[LabelPaths, list[Name]]:
        names: dict[LabelPaths, list[Name]] = defaultdict(list)
        for name in by_depths[group]:
            paths = paths_by_name[name]
            if depths != group:
                paths = tuple([path[:depth] for path, depth in zip(paths, depths, strict=True)])
            names[paths].append(name)
        return names

    for first, second in combinations_with_replacement(sorted(by_depths), 2):
        depths = tuple(map(min, first, second))
        others = index(first, depths)
        if first == second and len(others) == len(by_depths[first]):
            continue
        for paths, names in index(second, depths).items():
            for name, other in product(names, others.get(paths, ())):
                if other != name:
                    overlaps[name].append(other)
                    if first != second:
                        overlaps[other].append(name)
    return dict(overlaps)
