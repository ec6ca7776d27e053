"""Figures that seem to be missing, but that their source now gives in another form.

One sheet may have national figures until 2010, and another regional ones from 2011.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from stocktake.contracts.feed import Feed
from stocktake.quality.metrics.presence import Gap
from stocktake.warehouse.reconcile.label_paths import LabelPaths, find_overlaps, paths_of_labels

LEAST_SHARE = 0.7  # Of what vanished, that the series which take its place must add up to.

Row = dict[Any, Any]


class Successors:
    """One source's series, with the `month` and `length` of each period that they have."""

    def __init__(self, feed: Feed, rows: pd.DataFrame) -> None:
        self._feed, self._rows = feed, rows
        self._new: dict[tuple[int, int, int], list[Row]] = {}

    def unsupplied(self, gap: Gap) -> Iterator[Gap]:
        """Yield what is left of a gap without the series that have a successor in each period."""
        before = int(gap.last["month"].iloc[0])
        months: dict[frozenset[int], list[int]] = defaultdict(list)
        for month in gap.months:
            months[self._supplied(gap, self._newcomers(before, month, gap.length))].append(month)
        for supplied, own in months.items():
            rest = gap.last[~gap.last["subject"].isin(supplied)]
            if not rest.empty:
                yield replace(gap, months=own, last=rest, is_whole=gap.is_whole and not supplied)

    def _newcomers(self, before: int, month: int, length: int) -> list[Row]:
        """Return the rows in a period whose series were not in an earlier period."""
        if (before, month, length) not in self._new:
            now, then = (self._meeting(each, length) for each in (month, before))
            known = set(zip(then["subject"].tolist(), then["length"].tolist(), strict=True))
            names = zip(now["subject"].tolist(), now["length"].tolist(), strict=True)
            new = now.loc[[name not in known for name in names]]
            self._new[before, month, length] = new.to_dict("records")
        return self._new[before, month, length]

    def _meeting(self, month: int, length: int) -> pd.DataFrame:
        start = self._rows["month"]
        return self._rows[(start < month + length) & (start + self._rows["length"] > month)]

    def _supplied(self, gap: Gap, new: list[Row]) -> frozenset[int]:
        """Return the gap's subjects that overlap new series, if those are about as large."""
        if gap.label:  # Of thousands of plants, few need comparing.
            name = gap.provider
            new = [r for r in new if name.startswith(r[gap.label]) or r[gap.label].startswith(name)]
        if not new:
            return frozenset()
        gone = gap.last.to_dict("records")
        paths = {n: self._paths(row) for n, row in enumerate([*gone, *new])}
        overlaps = find_overlaps(paths)
        items: dict[Any, tuple[set[int], set[int]]] = defaultdict(lambda: (set(), set()))
        for n in range(len(gone)):
            if others := {other - len(gone) for other in overlaps.get(n, ()) if other >= len(gone)}:
                old, successors = items[paths[n][0][:1]]  # One species, fuel or plant.
                old.add(n)
                successors |= others
        return frozenset(
            gone[n]["subject"]
            for old, successors in items.values()
            if sum(new[n]["amount"] * min(1, gap.length / new[n]["length"]) for n in successors)
            >= LEAST_SHARE * sum(gone[n]["amount"] for n in old)
            for n in old
        )

    def _paths(self, row: Row) -> LabelPaths:
        """Leave out an animal's class: another sheet may divide the same herd differently."""
        own = {each.name: row.get(each.name) for each in self._feed.labels if not each.refines}
        return paths_of_labels(self._feed, own)
