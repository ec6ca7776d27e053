"""Which series may overlap others, so that their figures have to be compared."""

from collections import defaultdict
from collections.abc import Iterable, Set
from itertools import pairwise

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.figures import Period
from stocktake.warehouse.reconcile.relations import dimensions, meeting
from stocktake.warehouse.reconcile.standing import PlacedSeries
from stocktake.warehouse.spans import meet


def mixed_sources(periods: Iterable[tuple[str, Period]]) -> frozenset[str]:
    """Return the sources that have periods within periods."""
    ordered = sorted(set(periods))
    return frozenset(a[0] for a, b in pairwise(ordered) if a[0] == b[0] and meet(a[1], b[1]))


def within_sources(
    lines: list[PlacedSeries], standing: Set[PlacedSeries], mixed: Set[str], ledgers: Set[str]
) -> set[PlacedSeries]:
    """Return the lines that may overlap others of their own source.

    Lines whose figures are all held are the parts of others, but make none a total. Single sales
    of one item stand side by side, whatever other labels they lack.
    """
    own: dict[tuple[str, str], list[PlacedSeries]] = defaultdict(list)
    for line in lines:
        own[line.source, line.series.field].append(line)
    within: set[PlacedSeries] = set()
    for (source, _), group in own.items():
        if source in mixed or any(line.is_total for line in group):
            within.update(group)
            continue
        feed = group[0].feed
        at = dimensions(feed).index(feed.item)
        compared = slice(at, at + 1) if source in ledgers else slice(None)
        if source in ledgers:
            items = {line.place[compared] for line in group if line in standing}
            if not meeting({item: item for item in items}):
                continue
        met = meeting({line: line.place for line in group})
        for line in standing & met.keys():
            if any(o in standing and o.place[compared] != line.place[compared] for o in met[line]):
                within.update([line], met[line])
    return within


def between_sources(lines: list[PlacedSeries]) -> set[PlacedSeries]:
    """Return the lines that may overlap those of another source."""
    fields: dict[str, list[PlacedSeries]] = defaultdict(list)
    for line in lines:
        fields[line.series.field].append(line)
    between = {line for line in lines if line.source == STEWARD}
    for group in fields.values():
        if len({line.source for line in group}) > 1:
            met = meeting({line: line.mapped_place for line in group})
            between.update(
                a for a, others in met.items() if any(a.source != b.source for b in others)
            )
    return between
