"""Holding a file whose figures are probably in a scale that the reader could not recognise.

No list of words has every language. But if nothing states the unit, some text is unexplained, and
every sum is about a power of ten from the country's, that text very likely gives the scale.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from statistics import median

import numpy as np

from stocktake.contracts.errors import Doubted
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period, Series
from stocktake.contracts.parsing.labels import lineage
from stocktake.contracts.reference.sizes import typical
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect.words.editions import as_entry
from stocktake.warehouse.activity.overview import in_words
from stocktake.warehouse.staging.batch import Batch
from stocktake.warehouse.staging.jobs import Job

RULE = "implausible_size"
TOLERANCE = 2.5  # How far a country's real size may be from the table's, as a factor.
LEAST_POWER = 2
AGREEING = 0.75  # The share of the items that must be near a power of ten.
MIXED_POWERS = {3, 6}  # Herds in thousands often stand beside poultry in millions.
MOST_QUOTED = 3

Item = tuple[str, str]  # A whole species or product, and a measure.


def check_size(job: Job, evidence: list[Evidence], read: Iterable[Batch]) -> None:
    """Raise `Doubted` for such a file. Its batches are read only if the evidence is weak."""
    assumed = {e.sheet for e in evidence if (e.aspect, e.basis) == ("unit", "assumption")}
    texts = [e for e in evidence if e.sheet in assumed and _may_give_a_scale(e)]
    texts = [each for each in texts if as_entry(each.value) not in job.disregarded]
    if not texts:
        return
    feed, country = FEEDS[job.feed], job.meanings.country
    sums = _yearly_sums(feed, read)
    sizes = {item: size for item in sums if (size := typical(country, feed.name, *item))}
    ratios = {item: math.log10(size / sums[item]) for item, size in sizes.items()}
    if not _are_scaled(list(ratios.values())):
        return
    name, measure = largest = max(sizes, key=lambda item: sums[item])
    unit = feed.measure(measure).unit
    factor = round(ratios[largest])
    unexplained = list(dict.fromkeys(as_entry(each.value) for each in texts))
    raise Doubted(
        RULE,
        f"It states no unit, and its sums are about {10 ** abs(factor):,} times too "
        f"{'small' if factor > 0 else 'large'} for the country: {in_words(sums[largest], unit)} "
        f"of {name.replace('_', ' ')}, where it has roughly {in_words(sizes[largest], unit)}. This "
        f"text was not understood: {', '.join(map(quoted, unexplained[:MOST_QUOTED]))}. If the "
        f'file gives a scale, state it with units = {{ {feed.measure(measure).field} = "..." }}. '
        "If the figures are right as they are, as for one district, accept this error.",
        unexplained,
        sheet=texts[0].sheet,
    )


def _may_give_a_scale(evidence: Evidence) -> bool:
    """An unread column may only if it has a few recurring texts, which follow its name."""
    is_text = ": " in evidence.value if evidence.aspect == "column" else True
    return evidence.basis == "unexplained" and is_text and not evidence.aspect.startswith("hidden")


def _are_scaled(ratios: list[float]) -> bool:
    """Say whether sums are all far off, and most by one power of ten. Ratios are logarithms."""
    margin = math.log10(TOLERANCE)
    if not ratios or any(abs(ratio) < LEAST_POWER - margin for ratio in ratios):
        return False
    powers = [round(ratio) for ratio in ratios if abs(ratio - round(ratio)) <= margin]
    scales = [MIXED_POWERS, *({power} for power in powers)]
    agreeing = max(sum(power in scale for power in powers) for scale in scales)
    is_lone_hundredth = len(ratios) == 1 and powers == [LEAST_POWER]  # Many a province is.
    return agreeing >= AGREEING * len(ratios) and not is_lone_hundredth


def _yearly_sums(feed: Feed, batches: Iterable[Batch]) -> dict[Item, float]:
    """Return each item's usual yearly amount, roughly: totals are not yet reconciled."""
    figures: dict[tuple[Item, Period], list[tuple[Series, float]]] = defaultdict(list)
    vocabulary = next(label.vocabulary for label in feed.labels if label.name == feed.item)
    for batch in batches:
        values = batch.numbers("value")
        usable = (batch.numbers("fault") < 0) & (values > 0) & ~batch.is_skipped
        pairs = batch.numbers("series").astype(np.int64) * len(batch.periods)
        distinct, groups = np.unique((pairs + batch.numbers("period"))[usable], return_inverse=True)
        for pair, amount in zip(distinct, np.bincount(groups, values[usable]), strict=True):
            number, when = divmod(int(pair), len(batch.periods))
            series, period = batch.series[number], batch.periods[when].days
            if period and series.measure and (name := series.labels[feed.item]):
                whole = lineage(vocabulary, name)[0] if vocabulary else name
                figures[(whole, series.measure), period].append((series, float(amount)))
    amounts = defaultdict(list)
    for (item, period), own in figures.items():
        is_flow = feed.measure(item[1]).kind is Kind.FLOW
        years = ((period.end - period.start).days + 1) / 365 if is_flow else 1
        amounts[item].append(_without_totals(own) / years)
    return {item: median(own) for item, own in amounts.items()}


def _without_totals(figures: list[tuple[Series, float]]) -> float:
    wholes = {
        (label, path[:depth])
        for series, _ in figures
        for label, path in series.paths.items()
        for depth in range(len(path))
    }
    parts = sum(amount for series, amount in figures if wholes.isdisjoint(series.paths.items()))
    return max(parts, *(amount for _, amount in figures))
