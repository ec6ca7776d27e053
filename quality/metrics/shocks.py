"""Joining jumps into items: those that many series take at once, and those of one uneven series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from stocktake.quality.evidence import FailedCases

SERIES_IN_SHOCK = 3  # That jump the same way in one period of a delivery.
SHOCK_REACH = timedelta(days=62)  # Jumps that way which begin this near a shock are a part of it.
JUMPS_IN_UNEVEN = 3  # Of one series in a delivery.


class Jump(NamedTuple):
    """The figures of one or more series that leave their history in the same period."""

    source: str
    delivery: int
    is_up: bool
    start: datetime
    series: frozenset[int]
    points: dict[int, float | None]  # Each with its expected amount.


def joined(jumps: list[Jump]) -> Iterator[FailedCases]:
    """Yield each shock, then each uneven series, then the other jumps one by one."""
    moments: dict[tuple[int, bool, datetime], list[Jump]] = defaultdict(list)
    for jump in jumps:
        moments[jump.delivery, jump.is_up, jump.start].append(jump)
    widths = {moment: len(_series(own)) for moment, own in moments.items()}
    for moment in sorted(widths, key=lambda each: (-widths[each], each)):
        if moment in moments and widths[moment] >= SERIES_IN_SHOCK:
            near = [
                m for m in moments if m[:2] == moment[:2] and abs(m[2] - moment[2]) <= SHOCK_REACH
            ]
            shock = [jump for each in near for jump in moments.pop(each)]
            yield _together(shock, series=len(_series(shock)))
    by_series: dict[tuple[int, frozenset[int]], list[Jump]] = defaultdict(list)
    for own in moments.values():
        for jump in own:
            by_series[jump.delivery, jump.series].append(jump)
    for own in by_series.values():
        if len(own) >= JUMPS_IN_UNEVEN:
            yield _together(own, times=len(own))
        else:
            yield from (FailedCases(jump.source, jump.points, is_jump=True) for jump in own)


def _series(jumps: list[Jump]) -> set[int]:
    return {series for jump in jumps for series in jump.series}


def _together(jumps: list[Jump], **about: int) -> FailedCases:
    points = {point: amount for jump in jumps for point, amount in jump.points.items()}
    return FailedCases(jumps[0].source, points, about=about, is_jump=True, is_mixed=True)
