"""Which figures are a total's parts, what they add up to, and whether they are all of it."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from itertools import accumulate, takewhile

from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import NESTING, Period
from stocktake.contracts.parsing.labels import normal
from stocktake.warehouse.reconcile.label_paths import contains, dimensions
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure, ComparedSeries
from stocktake.warehouse.reconcile.overlaps.rounding import tolerance
from stocktake.warehouse.spans import days, merged, within

NEAR_SUBTOTAL = Decimal("0.05")  # The share by which "Total North" may miss the rows beside it.


def is_part(part: ComparedFigure, total: ComparedFigure) -> bool:
    return within(part.period, total.period) and contains(total.paths, part.paths)


def written_item(series: ComparedSeries) -> str:
    return normal(series.meaning.written.get(series.feed.item, ""))


def are_siblings(one: ComparedSeries, two: ComparedSeries) -> bool:
    """Tell whether a file has two rows or columns for one name, as for two kinds of machinery."""
    for (path, name), (other_path, other_name) in zip(one.named, two.named, strict=True):
        if name != other_name and name and other_name and path == other_path:
            return True
    return False


def is_plain_name(series: ComparedSeries) -> bool:
    """Tell whether its item is written as the whole kind ("Diesel"), and not as one grade."""
    return written_item(series).replace(" ", "_") == series.meaning.labels[series.feed.item]


def sum_of(total: ComparedFigure, parts: Iterable[ComparedFigure]) -> Decimal:
    """Add up some parts. For a stock, add them up at each date and average over the dates."""
    by_period: dict[Period, Decimal] = defaultdict(Decimal)
    for part in parts:
        by_period[part.period] += part.value or 0
    dates = len(by_period) if total.series.kind is Kind.STOCK else 1
    return sum(by_period.values(), Decimal()) / max(dates, 1)


def tolerance_of(figures: list[ComparedFigure]) -> float:
    written = [(f.remainder_of or f) for f in figures]
    return tolerance([(float(f.value or 0) / f.meaning.factor, f.meaning.factor) for f in written])


def adds_up(total: ComparedFigure, run: list[ComparedFigure]) -> bool:
    """Tell whether the first few figures of a run add up to the total, for any number of them."""
    value = total.value or Decimal()
    sums = accumulate(other.value or Decimal() for other in run)
    differences = [abs(added - value) for added in sums]
    if not differences:
        return False
    count = differences.index(min(differences)) + 1
    return min(differences) <= tolerance_of([total, *run[:count]])


def own_run(total: ComparedFigure, *sides: list[ComparedFigure]) -> list[ComparedFigure]:
    """Return the rows from a subtotal to the next, if it names them or is near their sum."""
    value = total.value or Decimal()
    runs = [list(takewhile(lambda other: not other.series.is_total, side)) for side in sides]
    names = [text.rpartition(NESTING)[2] for text in total.meaning.written.values()]
    for run in filter(None, runs):  # The reader writes "Subtotal Hill to Dale".
        ends = [_own_name(part, total) for part in sorted(run, key=lambda part: part.cell)]
        if f"Subtotal {ends[0]} to {ends[-1]}" in names:
            return run
    run = min(runs, key=lambda run: abs(value - sum_of(total, run)))
    is_near = abs(value - sum_of(total, run)) <= value * NEAR_SUBTOTAL
    return run if is_near and all(part.state is None for part in run) else []


def _own_name(part: ComparedFigure, total: ComparedFigure) -> str:
    """Return the last level of the label that a total is over."""
    return part.meaning.written.get(min(total.meaning.totals), "").rpartition(NESTING)[2]


def written_under(total: ComparedFigure, parts: list[ComparedFigure]) -> list[ComparedFigure]:
    """Return the parts of a total's own grade or heading: "Red diesel" covers no other diesel."""
    over = written_item(total.series)
    if total.series.feed.item in total.meaning.totals:
        over = over.rpartition(NESTING)[0]
    return [p for p in parts if (written_item(p.series) + NESTING).startswith(over + NESTING)]


def subclasses_of(total: ComparedFigure, parts: list[ComparedFigure]) -> list[ComparedFigure]:
    """Return the parts whose item is narrower than the total's, such as dairy cows of cattle."""
    item = dimensions(total.series.feed).index(total.series.feed.item)
    return [p for p in parts if len(p.paths[item]) > len(total.paths[item])]


def are_partial(total: ComparedFigure, parts: list[ComparedFigure]) -> bool:
    """Tell whether the parts are not meant to add up to the total.

    That is so for "of which" rows, and for subclasses that leave out the rest of their species, as
    when a file gives cattle and dairy cows but no other cattle.
    """
    meaning, feed = total.meaning, total.series.feed
    if any(part.meaning.of_which for part in parts):
        return True
    subclasses = [part.meaning.labels for part in subclasses_of(total, parts)]
    kinds = {labels[feed.item] for labels in subclasses} - {meaning.labels[feed.item]}
    if not meaning.rest or not kinds:
        is_one = len({written_item(part.series) for part in parts}) == 1 and not meaning.only_check
        return bool(subclasses) and (is_one or not total.series.is_total)
    refining = refining_label(feed, feed.item)
    whole = {labels[feed.item] for labels in subclasses if not labels.get(refining)}
    return len(kinds) == 1 or meaning.rest not in (kinds if total.series.is_total else whole)


def refining_label(feed: Feed, name: str) -> str:
    """Return the label that subdivides this one, or "" if there is none."""
    return next((label.name for label in feed.labels if label.refines == name), "")


def lacks_days(total: ComparedFigure, parts: list[ComparedFigure]) -> bool:
    """Tell whether a flow's parts leave out some days of the total's period."""
    covered = sum(map(days, merged(part.period for part in parts)))
    return total.series.kind is Kind.FLOW and covered < days(total.period)


def differs_only_by_blank(figure: ComparedFigure, parts: list[ComparedFigure]) -> bool:
    """Tell whether a figure looks like a total of rows in its file only through a blank label."""
    same_table = all(p.delivery == figure.delivery and p.period == figure.period for p in parts)
    is_named = figure.series.is_total or figure.series.feed.is_balance  # No label there is blank.
    return same_table and not is_named and not subclasses_of(figure, parts)


def heads_its_parts(figure: ComparedFigure, parts: list[ComparedFigure]) -> bool:
    """Tell whether its file nests the parts under a figure's own name, as "North > Hill"."""
    return any(
        part.meaning.written.get(name, "").startswith(text + NESTING)
        for part in parts
        for name, text in figure.meaning.written.items()
    )
