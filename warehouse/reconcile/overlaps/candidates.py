"""Finding the series whose figures may overlap others', from their labels and periods alone.

Only these series' figures are then fetched and compared, which spares most feeds the work.
"""

from collections import defaultdict
from collections.abc import Iterable, Set
from itertools import pairwise

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.figures import Period
from stocktake.warehouse.reconcile.label_paths import dimensions, find_overlaps
from stocktake.warehouse.reconcile.overlaps.figures import ComparedSeries
from stocktake.warehouse.spans import meet


def sources_with_nested_periods(periods: Iterable[tuple[str, Period]]) -> frozenset[str]:
    """Return the sources whose periods overlap one another, such as a year and its months."""
    ordered = sorted(set(periods))
    return frozenset(a[0] for a, b in pairwise(ordered) if a[0] == b[0] and meet(a[1], b[1]))


def within_sources(
    candidates: list[ComparedSeries],
    in_force: Set[ComparedSeries],
    nested: Set[str],
    transaction_sources: Set[str],
) -> set[ComparedSeries]:
    """Return the series that may overlap another series of their own source.

    `in_force` are the series with at least one figure that is not held. A fully held series counts
    as a component, but does not make another series a total. `nested` are the sources with nested
    periods. In a transaction source only the item label is compared: a diesel sale with no region
    is one more sale, not the total of the regions' diesel sales.
    """
    groups: dict[tuple[str, str], list[ComparedSeries]] = defaultdict(list)
    for series in candidates:
        groups[series.source, series.meaning.field].append(series)
    within: set[ComparedSeries] = set()
    for (source, _), group in groups.items():
        if source in nested or any(series.is_total for series in group):
            within.update(group)
            continue
        feed = group[0].feed
        item_at = dimensions(feed).index(feed.item)
        compared = slice(item_at, item_at + 1) if source in transaction_sources else slice(None)
        if source in transaction_sources:
            items = {series.paths[compared] for series in group if series in in_force}
            if not find_overlaps({item: item for item in items}):
                continue
        overlaps = find_overlaps({series: series.paths for series in group})
        for series in in_force & overlaps.keys():
            if any(
                o in in_force and o.paths[compared] != series.paths[compared]
                for o in overlaps[series]
            ):
                within.update([series], overlaps[series])
    return within


def between_sources(candidates: list[ComparedSeries]) -> set[ComparedSeries]:
    """Return the series that may overlap one of another source, and all that stewards entered."""
    fields: dict[str, list[ComparedSeries]] = defaultdict(list)
    for series in candidates:
        fields[series.meaning.field].append(series)
    between = {series for series in candidates if series.source == STEWARD}
    for group in fields.values():
        if len({series.source for series in group}) > 1:
            overlaps = find_overlaps({series: series.mapped_paths for series in group})
            between.update(
                a for a, others in overlaps.items() if any(a.source != b.source for b in others)
            )
    return between
