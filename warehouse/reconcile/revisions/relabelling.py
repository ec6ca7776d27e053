"""Finding the figures that a delivery may give again under another label.

A key *appears* if a delivery gives it a number in a period where it had none. One *vanishes* if it
has a number there, and the delivery gives it none. The two are *siblings* if they differ in one
label, or have the same item and amount. That alone proves nothing, since each region may send its
own file. It is a restatement if the delivery is also an edition of a table that had the sibling.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from decimal import Decimal
from typing import NamedTuple

from stocktake.contracts.figures import Period
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.spellings import folded, name_labels
from stocktake.warehouse.reconcile.label_paths import find_overlaps, paths_of_labels
from stocktake.warehouse.reconcile.revisions.editions import Editions
from stocktake.warehouse.reconcile.revisions.versions import KeyVersion

NEAR = Decimal("0.15")  # Two amounts that differ by less than this share may be one, revised.


class Siblings(NamedTuple):
    label: str  # The one that they differ in; "" if they differ in several.
    appearing: list[KeyVersion]
    vanishing: list[KeyVersion]


def siblings(
    editions: Editions, appearing: list[KeyVersion], vanishing: list[KeyVersion], are_sales: bool
) -> list[Siblings]:
    """Group the siblings. Sales must also have equal amounts, as any key may lack a day's sales."""
    if are_sales:
        amounts = {v.amount for v in appearing} & {v.amount for v in vanishing}
        appearing, vanishing = (
            [v for v in each if v.amount in amounts] for each in (appearing, vanishing)
        )
    groups: dict[Hashable, Siblings] = {}
    for version in appearing:
        for label, mark in _marks(editions, version, are_sales):
            groups.setdefault(mark, Siblings(label, [], [])).appearing.append(version)
    for version in vanishing:
        for _, mark in _marks(editions, version, are_sales):
            if mark in groups:
                groups[mark].vanishing.append(version)
    found = (_without_totals(editions, group) for group in groups.values() if group.vanishing)
    return sorted((g for g in found if g.appearing and g.vanishing), key=lambda g: not g.label)


def _marks(
    editions: Editions, version: KeyVersion, are_sales: bool
) -> Iterator[tuple[str, Hashable]]:
    """Yield, for each label, what a sibling by that label shares with a version."""
    field, item, labels = editions.keys[version.key]
    for label, text in labels.items():
        if text:
            others = (t and t.casefold() for name, t in labels.items() if name != label)
            yield label, (label, field, version.amount if are_sales else None, *others)
    yield "", ("", field, item, version.amount)


def _without_totals(editions: Editions, group: Siblings) -> Siblings:
    """Leave out the figures that include one another, which the rules for totals never add."""
    versions = (*group.appearing, *group.vanishing)
    paths = {v: paths_of_labels(editions.feed, editions.keys[v.key].labels) for v in versions}
    overlaps, new = find_overlaps(paths), set(group.appearing)
    nested = {v for v, others in overlaps.items() if any((o in new) != (v in new) for o in others)}
    sides = ([v for v in each if v not in nested] for each in (group.appearing, group.vanishing))
    return Siblings(group.label, *sides)


def of_same_table(
    editions: Editions,
    period: Period,
    delivery: Delivery,
    stated: set[int],
    appearing: list[KeyVersion],
    vanishing: list[KeyVersion],
) -> set[KeyVersion]:
    """Return the vanishing versions of the earlier tables that a delivery restates.

    It restates a table, or one item's part of it, if it has some of its keys, and those and the
    appearing ones make up most of it. Several equal amounts are as good as equal keys.
    """

    def parts(key: int) -> tuple[Hashable, Hashable]:
        return None, editions.keys[key][:2]

    new = Counter(part for version in appearing for part in parts(version.key))
    amounts = {(editions.keys[v.key][:2], v.amount) for v in appearing}
    by_key = defaultdict(list)
    for version in vanishing:
        by_key[version.key].append(version)
    found: set[KeyVersion] = set()
    for deliveries, keys in editions.tables(period):
        if deliveries[0] >= delivery.delivery:
            continue
        gone = [
            version
            for key in keys & by_key.keys()
            for version in by_key[key]
            if version.delivery.round < delivery.round or version.delivery.delivery in deliveries
        ]
        equal = {v.amount for v in gone if (editions.keys[v.key][:2], v.amount) in amounts}
        if not gone or (keys.isdisjoint(stated) and len(equal) < 2):
            continue
        size, shared, missing = (
            Counter(part for key in each for part in parts(key))
            for each in (keys, keys & stated, {version.key for version in gone})
        )
        restated = {
            part
            for part in missing
            if (shared[part] or len(equal) > 1)
            and (shared[part] + min(new[part], missing[part])) * 2 > size[part]
        }
        found.update(v for v in gone if not restated.isdisjoint(parts(v.key)))
    return found


def look_alike(editions: Editions, group: Siblings, delivery: Delivery) -> list[KeyVersion]:
    """Return one earlier file's siblings that are much like the appearing ones, under new names."""
    if group.label not in name_labels(editions.feed):
        return []
    by_file = defaultdict(list)
    for version in group.vanishing:
        if version.delivery.round < delivery.round:
            by_file[version.delivery.delivery].append(version)
    name = editions.keys[group.appearing[0].key].labels[group.label]
    for _, own in sorted(by_file.items(), reverse=True):
        if len(own) == len(group.appearing):
            was = editions.keys[own[0].key].labels[group.label]
            is_alike = is_near(_sum(own), _sum(group.appearing)) or _is_extended(name, was)
            if is_alike and not editions.have_met(group.label, name, was, delivery.round):
                return own
    return []


def likeliest(appearing: list[KeyVersion], vanishing: list[KeyVersion]) -> list[KeyVersion]:
    """Return, for each appearing version, the vanishing one with the nearest amount."""
    ordered = sorted(vanishing, key=lambda v: (_sum([v]), v.spelling))
    amounts = [_sum([version]) for version in ordered]
    nearest = []
    for version in appearing:
        own = _sum([version])
        at = bisect_left(amounts, own)
        beside = ordered[max(at - 1, 0) : at + 1]
        nearest.append(min((abs(_sum([v]) - own), n, v) for n, v in enumerate(beside))[2])
    return nearest


def is_near(one: Decimal | None, other: Decimal | None) -> bool:
    return bool(one and other and abs(one - other) <= NEAR * max(abs(one), abs(other)))


def _sum(versions: list[KeyVersion]) -> Decimal:
    return sum((version.amount or Decimal() for version in versions), Decimal())


def _is_extended(one: str | None, other: str | None) -> bool:
    """Tell whether one name is the other with letters added, as "Highlands" is "Highland"."""
    short, long = sorted((folded(one or ""), folded(other or "")), key=len)
    return len(short) > 3 and long.startswith(short) and long.removeprefix(short).isalpha()
