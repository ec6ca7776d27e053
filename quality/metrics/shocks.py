"""Joining jumps into items: a shock to many series, an uneven series, and the small jumps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from stocktake.quality.evidence import FailedCases

# A shock is this many series, and this share of those checked, that jump one way in one period.
SERIES_IN_SHOCK, SHARE_IN_SHOCK = 3, 0.02
SHOCK_DAYS = 62  # Jumps that way which begin this near a shock are a part of it.
FEWEST_JOINED = 3  # Jumps of one series, or small ones, in a delivery.
SMALL = 0.01  # A small jump changes the sum of its species or product by less than this share.


class Jump(NamedTuple):
    """The figures of one or more series that leave their history in the same period."""

    source: str
    delivery: int
    is_up: bool
    day: int
    series: frozenset[int]
    points: dict[int, float | None]  # Each with its expected amount.
    peers: int  # The figures that were checked in that period.
    share: float  # Of the period's sum, by which they are off.


def joined(jumps: list[Jump]) -> Iterator[FailedCases]:
    """Yield each shock, each delivery's small jumps, each uneven series, then the rest singly."""
    moments: dict[tuple[int, bool, int], list[Jump]] = defaultdict(list)
    for jump in jumps:
        moments[jump.delivery, jump.is_up, jump.day].append(jump)
    widths = {moment: len(_series(own)) for moment, own in moments.items()}
    for moment in sorted(widths, key=lambda each: (-widths[each], each)):
        own = moments.get(moment)
        if own and widths[moment] >= max(SERIES_IN_SHOCK, SHARE_IN_SHOCK * own[0].peers):
            near = [
                m for m in moments if m[:2] == moment[:2] and abs(m[2] - moment[2]) <= SHOCK_DAYS
            ]
            shock = [jump for each in near for jump in moments.pop(each)]
            yield _together(shock, series=len(_series(shock)))
    left = [jump for own in moments.values() for jump in own]
    small, left = _split(left, lambda jump: jump.delivery if jump.share < SMALL else None)
    yield from (_together(own, small=SMALL) for own in small)
    uneven, left = _split(left, lambda jump: (jump.delivery, jump.series))
    yield from (_together(own, times=len(own)) for own in uneven)
    yield from (FailedCases(jump.source, jump.points, is_jump=True) for jump in left)


def _split(
    jumps: list[Jump], kind: Callable[[Jump], Hashable]
) -> tuple[list[list[Jump]], list[Jump]]:
    """Return the groups of several jumps of one kind, and the jumps that are left."""
    kinds: dict[Hashable, list[Jump]] = defaultdict(list)
    for jump in jumps:
        kinds[kind(jump)].append(jump)
    groups = {k: own for k, own in kinds.items() if k is not None and len(own) >= FEWEST_JOINED}
    return list(groups.values()), [jump for jump in jumps if kind(jump) not in groups]


def _series(jumps: list[Jump]) -> set[int]:
    return {series for jump in jumps for series in jump.series}


def _together(jumps: list[Jump], **about: float) -> FailedCases:
    points = {point: amount for jump in jumps for point, amount in jump.points.items()}
    return FailedCases(jumps[0].source, points, about=about, is_jump=True, is_mixed=True)
