"""A rough size for what has no estimate in any year, such as a fuel that lacks a factor.

It only weights the year's coverage, and enters no total.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from statistics import median

from stocktake.analysis.completeness.absent import Sizes, Subject, family
from stocktake.warehouse.review.stakes import stand_ins
from stocktake.warehouse.snapshots.parts import Row

LEAST_SHARE = 0.05  # Of an item's estimated emissions, where nothing else says what it lacks.

Parts = dict[tuple[str, str], float]  # An item's tonnes of CO2e, by family of categories and gas.


def unsized(
    lacking: Mapping[Subject, float],
    figures: Sizes,
    medians: Sizes,
    activity: Callable[[], Iterable[Row]],
) -> Sizes:
    """Return a size for what a year lacks, from the year's figures and activity.

    `lacking` counts regions, and `medians` has the usual size in the regions that have a figure.
    """
    found, by_item = {}, defaultdict(list)
    for subject, regions in lacking.items():
        if subject in medians:
            found[subject] = medians[subject] * regions
        else:
            by_item[subject.item].append(subject)
    items, rough = parts_by_item(figures), _from_activity(activity() if by_item else ())
    for item, own in by_item.items():
        wanted = {(family(subject.category), subject.gas) for subject in own}
        size = _of_item(items.get(item, {}), wanted, items, rough.get(item))
        regions = sum(lacking[subject] for subject in own)
        found |= {subject: size * lacking[subject] / regions for subject in own}
    return found


def parts_by_item(figures: Sizes) -> dict[str, Parts]:
    items: dict[str, Parts] = defaultdict(lambda: defaultdict(float))
    for series, size in figures.items():
        items[series.item][family(series.category), series.gas] += size
    return dict(items)


def typical(items: Iterable[Parts]) -> float:
    """Return the median size of some items; 1 tonne if there are none, so that a gap shows."""
    return median([size for parts in items if (size := sum(parts.values()))] or [1.0])


def _of_item(
    known: Parts, wanted: set[tuple[str, str]], items: Mapping[str, Parts], rough: float | None
) -> float:
    """Return what an item lacks: in proportion to its peers, or less if its activity says so."""
    estimated = sum(known.values())
    peers = [parts for parts in items.values() if parts is not known and wanted & parts.keys()]
    guesses = [] if rough is None else [max(rough - estimated, LEAST_SHARE * estimated)]
    alike = sum(parts.get(part, 0) for parts in peers for part in known)
    # Peers say nothing of a part that none of them has.
    if alike and (rough is None or wanted <= {part for parts in peers for part in parts}):
        theirs = sum(parts.get(part, 0) for parts in peers for part in wanted)
        guesses.append(estimated * theirs / alike)
    return min(guesses) if guesses else estimated or typical(peers or items.values())


def _from_activity(activity: Iterable[Row]) -> dict[str, float]:
    """Return the rough emissions of each item that has an amount."""
    by_measure: dict[tuple[str, str], float] = defaultdict(float)
    for row in activity:
        if row["value"] is not None and (rate := rates().get((row["feed"], row["name"]))):
            by_measure[row["item"], row["name"]] += abs(row["value"]) * rate
    found: dict[str, float] = {}
    for (item, _), size in by_measure.items():  # A volume and its load are the same emissions.
        found[item] = max(size, found.get(item, 0))
    return found


@cache
def rates() -> dict[tuple[str, str], float]:
    """Return the rough tonnes of CO2e per unit, by feed and measure."""
    return {
        (row["feed"], row["measure"]): float(row["co2e_tonnes"])
        for row in stand_ins()
        if row["co2e_tonnes"] and row["categories"]
    }
