"""Totals within one source: the parts count, and a total is only used to check them.

    North, goats    300    counts
    South, goats    200    counts
    Total, goats    500    is skipped, since it agrees with its parts

A total of 600 would be held for review. But if South were suppressed ("C"), the parts would be
known to be incomplete, and the 200 that only the total includes would count as a *remainder*,
with the region `unallocated`.

A figure need not say "Total" to be one. Any figure is a total of those that its label paths and
period contain: cattle of dairy cows, or a year of its months.
"""

import math
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import UNALLOCATED, Period
from stocktake.contracts.parsing.gases import GAS
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.label_paths import contains, dimensions, find_overlaps
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure, ComparedSeries
from stocktake.warehouse.reconcile.overlaps.gases import has_single_gases, in_co2e_like
from stocktake.warehouse.reconcile.overlaps.parts import (
    adds_up,
    are_partial,
    are_siblings,
    differs_only_by_blank,
    heads_its_parts,
    is_part,
    is_plain_name,
    lacks_days,
    own_run,
    refining_label,
    subclasses_of,
    sum_of,
    tolerance_of,
    written_item,
    written_under,
)
from stocktake.warehouse.spans import ALWAYS, days, meet

# The least share of its parts' sum at which a figure is taken for their total, though it is wrong.
LEAST_NAMED_TOTAL = Decimal("0.5")  # Where the file nests them under its name.
LEAST_BLANK_TOTAL = Decimal("0.9")  # Where only a blank label suggests it.
# A balance has thousands of totals, and some always miss their parts by a late revision.
BALANCE_SLACK = Decimal("0.005")


def reconcile_totals(figures: list[ComparedFigure], rules: Rules) -> list[ComparedFigure]:
    """Set the state of each total among one source's figures of one field. Return remainders."""
    return _Totals(figures, rules).reconcile()


def parts_of_totals(
    series: list[ComparedSeries], rules: Rules
) -> dict[ComparedSeries, list[ComparedSeries]]:
    """Return those of some series that may be totals, each with its parts that are no totals.

    That holds for figures of one period. A total gets no parts if a narrower series crosses it.
    """
    figures = {each: ComparedFigure(each, ALWAYS, 0, None) for each in series}
    order = {each: _narrowest_first(figure) for each, figure in figures.items()}
    totals = _Totals(list(figures.values()), rules)
    narrower = {
        one: [
            other
            for other in totals.overlapping_series.get(one, ())
            if order[other] <= order[one] and not totals.are_distinct(figure, figures[other])
        ]
        for one, figure in figures.items()
    }
    wholes = {one: others for one, others in narrower.items() if others or one.is_total}
    parts = {one: [o for o in others if o not in wholes] for one, others in wholes.items()}
    return {
        one: own if all(contains(one.paths, part.paths) for part in own) else []
        for one, own in parts.items()
    }


class _Totals:
    """Goes from the narrowest figure to the widest, so that parts come before their totals."""

    def __init__(self, figures: list[ComparedFigure], rules: Rules) -> None:
        self.figures = figures
        self.rules = rules
        self.overlapping_series = find_overlaps({f.series: f.series.paths for f in figures})
        periods = {figure.period for figure in figures}
        self.overlapping_periods = {
            one: [other for other in periods if meet(one, other)] for one in periods
        }
        # The figures so far that count or are held: the possible parts of those still to come.
        self.counted: dict[tuple[ComparedSeries, Period], list[ComparedFigure]] = defaultdict(list)
        # For a set of counted figures, those that break the same whole down in another way.
        self.breakdowns: dict[frozenset[ComparedFigure], list[ComparedFigure]] = defaultdict(list)
        # The cache of `_neighbours`.
        self.blocks: dict[frozenset[str], dict[tuple[object, ...], list[ComparedFigure]]] = {}
        self.remainders: list[ComparedFigure] = []

    def reconcile(self) -> list[ComparedFigure]:
        for figure in sorted(self.figures, key=_narrowest_first):
            if not figure.held:
                self._reconcile_figure(figure)
            if figure.state is None and not (figure.held and figure.series.is_total):
                self.counted[figure.series, figure.period].append(figure)
        for counted, others in self.breakdowns.items():
            _compare_breakdowns(list(counted), others)
        return self.remainders

    def _reconcile_figure(self, figure: ComparedFigure) -> None:
        """Compare a figure with the narrower ones that overlap it. If there are none, it counts."""
        overlapping = [
            other
            for series in (figure.series, *self.overlapping_series.get(figure.series, ()))
            for period in self.overlapping_periods[figure.period]
            for other in self.counted.get((series, period), ())
            if not self.are_distinct(figure, other)
        ]
        parts = [other for other in overlapping if other.held or is_part(other, figure)]
        # These overlap it without being inside it, as a national quarter does a region's year.
        crossing = [
            o for o in overlapping if not o.held and not is_part(o, figure) and o.value is not None
        ]
        if figure.series.kind is Kind.SAMPLE:
            figure.state = State.TOTAL if figure.series.is_total and parts else None
        elif crossing:
            figure.state = State.TOTAL
            unchecked = figure.meaning.only_check or (figure.series.is_total and parts)
            only_remainders = all(o.remainder_of for o in crossing)
            if not unchecked and figure.value is not None and not only_remainders:
                self.breakdowns[frozenset(o for o in overlapping if not o.held)].append(figure)
        elif any(not part.held for part in parts) or (parts and figure.series.is_total):
            self._compare_with_parts(figure, parts)
        elif figure.series.is_total and figure.value is not None:
            self._reconcile_total_without_parts(figure)
        elif figure.meaning.only_check:
            figure.state = State.TOTAL

    def are_distinct(self, figure: ComparedFigure, other: ComparedFigure) -> bool:
        """Tell whether two figures describe different things, although their paths overlap."""
        one, two = figure.series, other.series
        if one.meaning.leaves_out(two.meaning):
            return True
        if not one.is_total and two.meaning.leaves_out(one.meaning):
            return True
        if one.feed.is_balance and are_siblings(one, two):
            return True
        if one.is_total or two.is_total:
            return False
        item = dimensions(one.feed).index(one.feed.item)
        if one.paths == two.paths:
            # Two grades of petrol are distinct, but a year and its months are not.
            graded = figure.delivery == other.delivery and written_item(one) != written_item(two)
            differ = one.meaning.labels != two.meaning.labels
            return figure.period == other.period or differ or (graded and not is_plain_name(one))
        if one.paths[item] != two.paths[item]:
            return False
        if figure.admitted == "maybe_total" or other.admitted == "maybe_total":
            return True
        if self.rules.rows == "transactions" and figure.period == other.period:
            return True
        # A label that comes from a label map, not from the file, makes no total: "Red diesel" does
        # not contain "White diesel" just because only the second is mapped to a channel.
        implied = all(
            name not in one.meaning.written and name not in two.meaning.written and not (a and b)
            for name, a, b in zip(dimensions(one.feed), one.paths, two.paths, strict=True)
            if a != b
        )
        return implied and not is_plain_name(one)

    def _compare_with_parts(self, total: ComparedFigure, parts: list[ComparedFigure]) -> None:
        """Skip a total that agrees with its parts. Otherwise keep its remainder, or hold it."""
        total.state = State.TOTAL
        known = [part for part in parts if part.value is not None and not part.held]
        if total.value is None:
            total.state = None if are_partial(total, parts) else State.TOTAL
            return
        if is_group := has_single_gases(total, known):
            known = [in_co2e_like(total, part) for part in known]
        if any(part.meaning.measure != total.meaning.measure for part in known):
            return  # Litres can't be checked against tonnes.
        parts_sum = sum_of(total, known)
        excess = total.value - parts_sum
        if abs(excess) <= tolerance_of([total, *known]):
            return
        if total.series.feed.is_balance and abs(excess) <= abs(total.value) * BALANCE_SLACK:
            return
        if excess < 0 and 0 < len(own := written_under(total, parts)) < len(parts):
            self._compare_with_parts(total, own)
            return
        held = [part for part in parts if part.held and part.value is not None]
        if excess < 0 and abs(excess - sum_of(total, held)) <= tolerance_of([total, *known, *held]):
            return  # A held negative part explains the difference, and has its own failure.
        has_gap = any(part.is_gap for part in parts)
        incomplete = has_gap or are_partial(total, parts) or lacks_days(total, parts)
        measure = total.series.feed.measure(total.meaning.measure or "")
        # A negative remainder is possible only where the measure may be negative, as with removals.
        is_possible = excess > 0 or measure.minimum is None
        if total.series.feed.is_balance:
            # A balance need not break a flow down, but each fuel in a group must be named.
            is_possible = excess * total.value > 0 and parts_sum * total.value >= 0
            incomplete = has_gap or not total.meaning.only_check
        is_total = heads_its_parts(total, parts) and total.value >= parts_sum * LEAST_NAMED_TOTAL
        if is_group:  # What it has beyond them is an unspecified mix.
            is_possible, incomplete = excess > 0, True
            is_total = is_total or excess > 0
        if differs_only_by_blank(total, parts) and not (is_total or (excess > 0 and has_gap)):
            _reconcile_blank_label(total, parts, parts_sum)
        elif is_possible and (incomplete or self.rules.totals == "partial" or total.admitted):
            if not total.meaning.only_check:
                remainder = _remainder(total, parts, excess)
                self.remainders.append(remainder)
                self.counted[total.series, total.period].append(remainder)
        elif not total.admitted:
            _hold_total(total, parts, parts_sum)

    def _reconcile_total_without_parts(self, total: ComparedFigure) -> None:
        """Reconcile a figure that is called a total, but whose labels contain no other figure's.

        "Total North" is skipped if the rows just above or below it add up to it. It counts if it
        has no such neighbours, unless it spans several species or products. Otherwise it is held.
        """
        meaning = total.meaning
        named = meaning.totals - {total.series.feed.item}
        neighbours = self._neighbours(total, named) if named else []
        before = [other for other in reversed(neighbours) if other.cell < total.cell]
        after = [other for other in neighbours if other.cell > total.cell]
        neighbours = [other for other in neighbours if not other.meaning.totals & named]
        if any(
            adds_up(total, [o for o in run if not o.meaning.totals & named])
            for run in (before, after)
        ):
            total.state = State.TOTAL
        elif total.admitted != "unplaced_total" and (run := own_run(total, before, after)):
            self._compare_with_parts(total, run)
        elif meaning.only_check and total.series.feed.is_balance:
            _hold_group(total)
        elif meaning.only_check:
            message = (
                f"{total.description} is a total over several kinds that have different emission "
                "factors, and the file gives none of its parts. It is held. Send the parts, or "
                "reject it."
            )
            total.hold("total_without_parts", _item(total), message, total.delivery)
        elif neighbours and not total.admitted:
            message = (
                f"{total.description} is labelled as a total, but it is not clear which rows it "
                "adds up, so counting it might count them twice. It is held. Reject it if it is a "
                "subtotal, or accept it if it is a separate figure."
            )
            total.hold("unplaced_total", _item(total), message, total.delivery)

    def _neighbours(self, total: ComparedFigure, named: frozenset[str]) -> list[ComparedFigure]:
        """Return, in file order, the figures that differ from a total only in `named`."""
        same = [i for i, name in enumerate(dimensions(total.series.feed)) if name not in named]

        def block(figure: ComparedFigure) -> tuple[object, ...]:
            return (figure.delivery, figure.period, *(figure.paths[index] for index in same))

        if named not in self.blocks:
            self.blocks[named] = defaultdict(list)
            for figure in sorted(self.figures, key=lambda each: each.cell):
                self.blocks[named][block(figure)].append(figure)
        return [
            f for f in self.blocks[named][block(total)] if not total.meaning.leaves_out(f.meaning)
        ]


def _narrowest_first(figure: ComparedFigure) -> tuple[object, ...]:
    """Return a sort key: held figures first, then shorter periods, then longer label paths."""
    series = figure.series
    item = series.paths[dimensions(series.feed).index(series.feed.item)]
    depth = sum(map(len, series.paths))
    covered = sum(map(len, series.meaning.covers.values())) or math.inf
    order = (days(figure.period), -len(item), -depth, len(series.meaning.totals), covered)
    return (not figure.held, *order, figure.delivery, figure.cell, figure.period)


def _item(figure: ComparedFigure) -> str:
    """Return the `item` of a dispute, which makes one failure of a series in one delivery."""
    return f"{figure.delivery}/{figure.series.number}"


def _reconcile_blank_label(
    figure: ComparedFigure, parts: list[ComparedFigure], parts_sum: Decimal
) -> None:
    """Count a figure with a blank label if it is too small to be a total. Otherwise hold it."""
    blank = " or ".join(_wider_labels(figure, parts))
    added = figure.show(parts_sum)
    if (figure.value or 0) < parts_sum * LEAST_BLANK_TOTAL and not heads_its_parts(figure, parts):
        figure.state = None
        message = (
            f"{figure.description} names no {blank}, beside rows that do and make {added}. It is "
            "too small to be their total, so it is counted beside them."
        )
        figure.warn("unlabelled_part", _item(figure), message)
    else:
        message = (
            f"{figure.description} overlaps rows that say more of their {blank}, and those add up "
            f"to {added}. At {figure.show(figure.value)} it may be a wrong total or a separate "
            "figure, so it is held. Reject it if it is a total. Accept it only if it is a "
            "separate figure, since it is then added to them."
        )
        figure.hold("maybe_total", _item(figure), message, figure.delivery)


def _hold_group(total: ComparedFigure) -> None:
    """Hold a balance's group of fuels, such as coal, whose kinds it does not give."""
    if not total.value:
        total.state = State.TOTAL
        return
    item = total.series.feed.item
    name = total.meaning.written.get(item, "").strip()
    message = (
        f'"{name}" is a group of fuels that have different emission factors, and the balance does '
        f"not give its kinds for {total.description}. It is held. If it is all of one kind, map it "
        "to that. Otherwise deliver the detailed balance."
    )
    total.hold("total_without_parts", f"{total.series.source}/{name}", message, None, item)


def _hold_total(total: ComparedFigure, parts: list[ComparedFigure], parts_sum: Decimal) -> None:
    message = (
        f"{total.description} is {total.show(total.value)}, but its parts add up to "
        f"{total.show(parts_sum)}. The parts are counted, and this total is held. Correct the "
        "wrong figure, or reject the total."
    )
    if (total.value or 0) > parts_sum and not total.meaning.only_check:
        message += (
            " If the total is right and parts are missing, accept it to count the difference."
        )
    if (total.value or 0) > parts_sum:
        message += " If this source never lists all the parts, mark its totals as partial."
    total.hold("total_disagrees", _item(total), message, parts[0].delivery)


def _wider_labels(total: ComparedFigure, parts: list[ComparedFigure]) -> list[str]:
    """Return the labels on which the total is wider than one of its parts."""
    return [
        name
        for index, name in enumerate(dimensions(total.series.feed))
        if any(len(p.paths[index]) > len(total.paths[index]) for p in parts)
    ]


def _remainder(
    total: ComparedFigure, parts: list[ComparedFigure], amount: Decimal
) -> ComparedFigure:
    """Return a new figure for the amount that a total has beyond its parts."""
    meaning, feed = total.meaning, total.series.feed
    labels = dict(meaning.labels)
    needs_item = any(label.required for label in feed.labels if label.name == feed.item)
    for name in _wider_labels(total, parts):
        if name == GAS:  # What is left of a group of gases is still of that group.
            labels[refining_label(feed, feed.item)] = UNALLOCATED
            continue
        if name != feed.item or not (labels[name] or needs_item):
            # What is left of a balance's "Industry" was still used by industry.
            labels[name] = labels[name] if feed.is_balance and labels[name] else UNALLOCATED
            continue
        # Cattle minus dairy cows are other cattle. Cattle minus bulls, or minus a dairy herd of
        # unknown size, may still include dairy cows, and so stay plain cattle.
        named = [p for p in parts if p.meaning.labels[name] not in (meaning.rest, labels[name])]
        if meaning.rest and named and not any(part.is_gap for part in named):
            labels[name] = meaning.rest
        if refining := refining_label(feed, name):
            all_named = len(named) == len(subclasses_of(total, parts))
            labels[refining] = "" if labels[name] == meaning.rest and all_named else UNALLOCATED
    series = ComparedSeries(
        -1, total.series.source, feed, replace(meaning, labels=labels, totals=frozenset())
    )
    return replace(total, series=series, value=amount, state=None, remainder_of=total, disputes=[])


def _compare_breakdowns(counted: list[ComparedFigure], others: list[ComparedFigure]) -> None:
    """Hold a second breakdown of the same whole, say by region and not by month, if it differs."""
    first = others[0]
    counted.sort(key=_narrowest_first)
    one, two = sum_of(first, counted), sum_of(first, others)
    if abs(one - two) <= tolerance_of([*counted, *others]):
        return
    for figure in others:
        message = (
            f"{figure.description} overlaps figures that are broken down in another way, such as "
            f"{counted[0].description}. That breakdown adds up to {first.show(one)} and is "
            f"counted. This one adds up to {first.show(two)} and is held. Correct or reject one "
            "of the two."
        )
        figure.hold("breakdowns_disagree", str(figure.delivery), message, counted[0].delivery)
