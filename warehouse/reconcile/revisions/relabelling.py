"""Finding the figures that a delivery may give again under another label.

A key *appears* if a delivery gives it a number in a period where it had none. One *vanishes* if it
has a number there, and the delivery gives it none. The two are *siblings* if they differ in one
label, or have the same item and amount. That alone proves nothing, since each region may send its
own file. It is a restatement if the delivery is also an edition of a table that had the sibling:
it has some of that table's keys, or is much like it (likeness.py).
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
from stocktake.warehouse.reconcile.revisions.likeness import NEAR, Doubt
from stocktake.warehouse.reconcile.revisions.versions import KeyVersion

MOST_MERGERS = 100  # For one item and period. Any further lacking figures get a warning.
MOST_LETTERS_ADDED = 2  # "Highlands" may be "Highland", but "Northeast" is not "North".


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
    found = (without_totals(editions, group) for group in groups.values() if group.vanishing)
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


def without_totals(editions: Editions, group: Siblings) -> Siblings:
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
    appearing ones make up most of it.
    """

    def parts(key: int) -> tuple[Hashable, Hashable]:
        return None, editions.keys[key][:2]

    by_key = defaultdict(list)
    for version in vanishing:
        by_key[version.key].append(version)
    found: set[KeyVersion] = set()
    for deliveries, keys in editions.tables()[period]:
        if deliveries[0] >= delivery.delivery or keys.isdisjoint(stated):
            continue
        gone = [
            version
            for key in keys & by_key.keys()
            for version in by_key[key]
            if version.delivery.round < delivery.round or version.delivery.delivery in deliveries
        ]
        if not gone:
            continue
        size, shared, new, missing = (
            Counter(part for key in each for part in parts(key))
            for each in (
                keys,
                keys & stated,
                {v.key for v in appearing} - keys,
                {v.key for v in gone},
            )
        )
        restated = {
            part
            for part in missing
            if shared[part]
            and new[part]
            and (shared[part] + min(new[part], missing[part])) * 2 > size[part]
        }
        found.update(v for v in gone if not restated.isdisjoint(parts(v.key)))
    return found


def of_like_table(
    editions: Editions, delivery: Delivery, groups: list[Siblings], are_sales: bool
) -> tuple[set[KeyVersion], Doubt]:
    """Return the vanishing versions of the earlier table that a delivery is most like."""
    names = name_labels(editions.feed)
    strangers: set[KeyVersion] = set()
    named: set[KeyVersion] = set()
    respelt: set[KeyVersion] = set()
    for label, appearing, vanishing in groups:
        new = appearing[0]
        by_file = defaultdict(list)
        for version in vanishing:
            by_file[version.delivery.delivery].append(version)
        for own in by_file.values():
            named.update(own if label in names else ())
            if not editions.have_met(new.key, own[0].key, delivery.round):
                strangers.update(own)
                if label in names and len(appearing) == 1:
                    respelt.update(v for v in own if _is_respelt(editions, label, new, v))
    found = [(respelt, Doubt.WARN if respelt else Doubt.NONE)]
    for number, like in editions.likeness(delivery).items() if strangers and not are_sales else ():
        keys = editions.keys_of(number)
        gone = {version for version in strangers if version.key in keys}
        is_apart = keys.isdisjoint(editions.keys_of(delivery.delivery))
        if gone and is_apart and like.has_same_amounts:
            found.append((gone, Doubt.HOLD))
        elif like.is_near and gone & respelt:
            found.append((gone & respelt, Doubt.HOLD))
        elif gone & named and (is_apart or like.is_near):
            is_whole = len(gone & named) * 4 > len(named) * 3
            found.append((gone & named, like.of_new_names(is_whole)))
        elif gone and is_apart and like.near == like.cells > 1:
            found.append((gone, Doubt.WARN))
    return max(found, key=lambda each: each[1])


def left_behind(
    editions: Editions, period: Period, own: list[KeyVersion], repeats: bool
) -> set[int]:
    """Return the keys that a delivery lacks of the earlier table that it gives again, if any.

    A file of corrections has a few of a table's keys, and `repeats` no figure as it was.
    """
    stated, delivery = {version.key for version in own}, own[0].delivery
    earlier = [
        (len(keys & stated), max(numbers), keys)
        for deliveries, keys in editions.tables()[period]
        if (numbers := [n for n in deliveries if editions.deliveries[n].round < delivery.round])
    ]
    shared, _, keys = max(earlier, key=lambda each: each[:2], default=(0, 0, set()))
    is_again = shared * 2 >= len(keys) if repeats else shared * 3 > len(keys) * 2
    return keys - stated if is_again else set()


def merged_into(
    editions: Editions, revised: list[tuple[KeyVersion, KeyVersion]], gone: list[KeyVersion]
) -> Iterator[tuple[KeyVersion, list[KeyVersion]]]:
    """Yield the revisions that have grown by about the amount of their siblings that are gone."""
    rises = {
        new: rise
        for new, old in revised
        if (rise := _sum([new]) - _sum([old])) > 0 and not new.is_total
    }
    taken: set[KeyVersion] = set()
    for label, grown, lacking in siblings(editions, list(rises), gone, are_sales=False):
        # Among many revisions, some are of the right size anyway. So only the largest are tried.
        largest = sorted(grown, key=lambda v: (-rises[v], v.spelling))[: len(lacking)]
        for new in largest[:MOST_MERGERS] if label else ():
            left = [version for version in lacking if version not in taken]
            choices = (left, *([version] for version in left))
            parts = min(choices, key=lambda each: abs(_sum(each) - rises[new]))
            if new not in taken and is_near(rises[new], _sum(parts)):
                taken.update((new, *parts))
                yield new, parts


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
    return bool(one and other and abs(one - other) / max(abs(one), abs(other)) <= NEAR)


def _sum(versions: list[KeyVersion]) -> Decimal:
    return sum((version.amount or Decimal() for version in versions), Decimal())


def _is_respelt(editions: Editions, label: str, one: KeyVersion, other: KeyVersion) -> bool:
    """Tell whether one's name is the other's with an ending added."""
    names = (folded(editions.keys[each.key].labels[label] or "") for each in (one, other))
    short, long = sorted(names, key=len)
    ending = long.removeprefix(short)
    return len(short) > 3 and len(ending) <= MOST_LETTERS_ADDED and ending.isalpha()
