"""Within one source and field: the parts stand, and a total checks them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import UNALLOCATED, Period
from stocktake.contracts.parsing.labels import normal
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.overlaps.rounding import tolerance
from stocktake.warehouse.reconcile.relations import dimensions, holds, meeting
from stocktake.warehouse.reconcile.standing import PlacedSeries, StandingFigure
from stocktake.warehouse.spans import days, meet, merged, within


def reconcile_totals(figures: list[StandingFigure], rules: Rules) -> list[StandingFigure]:
    """Give totals their state, and return the remainders that they have beyond their parts."""
    return _Table(figures, rules).reconcile()


class _Table:
    """Takes figures from the narrowest to the widest, so that a total finds its parts standing."""

    def __init__(self, figures: list[StandingFigure], rules: Rules) -> None:
        self.figures = figures
        self.rules = rules
        self.lines = meeting({f.line: f.line.place for f in figures})
        periods = {figure.period for figure in figures}
        self.periods = {one: [other for other in periods if meet(one, other)] for one in periods}
        self.standing: dict[tuple[PlacedSeries, Period], list[StandingFigure]] = defaultdict(list)
        self.crossing: dict[frozenset[StandingFigure], list[StandingFigure]] = defaultdict(list)
        self.tables: dict[frozenset[str], dict[tuple[object, ...], list[StandingFigure]]] = {}
        self.remainders: list[StandingFigure] = []

    def reconcile(self) -> list[StandingFigure]:
        for figure in sorted(self.figures, key=_narrowness):
            if not figure.held:
                self._place(figure)
            if figure.state is None and not (figure.held and figure.line.is_total):
                self.standing[figure.line, figure.period].append(figure)
        for stood, others in self.crossing.items():
            _compare_breakdowns(list(stood), others)
        return self.remainders

    def _place(self, figure: StandingFigure) -> None:
        near = [
            other
            for line in (figure.line, *self.lines.get(figure.line, ()))
            for period in self.periods[figure.period]
            for other in self.standing.get((line, period), ())
            if not self._beside(figure, other)
        ]
        parts = [other for other in near if other.held or _is_part(other, figure)]
        crossed = [
            o for o in near if not o.held and not _is_part(o, figure) and o.value is not None
        ]
        if figure.line.kind is Kind.SAMPLE:
            figure.state = State.TOTAL if figure.line.is_total and parts else None
        elif crossed:
            figure.state = State.TOTAL
            unchecked = figure.line.series.only_check or (figure.line.is_total and parts)
            if not unchecked and figure.value is not None and not all(o.left_of for o in crossed):
                self.crossing[frozenset(o for o in near if not o.held)].append(figure)
        elif any(not part.held for part in parts) or (parts and figure.line.is_total):
            self._check(figure, parts)
        elif figure.line.is_total and figure.value is not None:
            self._place_lone_total(figure)
        elif figure.line.series.only_check:
            figure.state = State.TOTAL

    def _beside(self, figure: StandingFigure, other: StandingFigure) -> bool:
        """Tell whether two figures whose places meet are nonetheless different things."""
        one, two = figure.line, other.line
        if one.is_total or two.is_total:
            return False
        item = dimensions(one.feed).index(one.feed.item)
        if one.place == two.place:  # Two grades of petrol; but not a year and its months.
            graded = figure.delivery == other.delivery and _written(one) != _written(two)
            unlike = one.series.labels != two.series.labels or (graded and not _is_plain_name(one))
            return figure.period == other.period or unlike
        if one.place[item] != two.place[item]:
            return False
        if figure.admitted == "maybe_total" or other.admitted == "maybe_total":
            return True
        if self.rules.rows == "transactions" and figure.period == other.period:
            return True
        # "Red diesel" doesn't hold "White diesel" just because only the second names a channel.
        implied = all(
            name not in one.series.written and name not in two.series.written
            for name, a, b in zip(dimensions(one.feed), one.place, two.place, strict=True)
            if a != b
        )
        return implied and not _is_plain_name(one)

    def _check(self, total: StandingFigure, parts: list[StandingFigure]) -> None:
        total.state = State.TOTAL
        numbered = [part for part in parts if part.value is not None and not part.held]
        if total.value is None:
            total.state = None if _may_fall_short(total, parts) else State.TOTAL
            return
        if any(part.line.series.measure != total.line.series.measure for part in numbered):
            return  # Litres can't be checked against tonnes.
        added = _sum(total, numbered)
        beyond = total.value - added
        if abs(beyond) <= _tolerance([total, *numbered]):
            return
        held = [part for part in parts if part.held and part.value is not None]
        if beyond < 0 and abs(beyond - _sum(total, held)) <= _tolerance([total, *numbered, *held]):
            return  # A negative part is held, and is the one cause.
        incomplete = (
            any(part.is_gap for part in parts)
            or _may_fall_short(total, parts)
            or _lacks_days(total, parts)
        )
        measure = total.line.feed.measure(total.line.series.measure or "")
        has_rest = beyond > 0 or measure.minimum is None  # What is left of a sink is negative.
        if _may_be_a_part(total, parts) and not (beyond > 0 and any(p.is_gap for p in parts)):
            _place_unlabelled(total, parts, added)
        elif has_rest and (incomplete or self.rules.totals == "partial" or total.admitted):
            if not total.line.series.only_check:
                remainder = _remainder(total, parts, beyond)
                self.remainders.append(remainder)
                self.standing[total.line, total.period].append(remainder)
        elif not total.admitted:
            _hold_total(total, parts, added)

    def _place_lone_total(self, total: StandingFigure) -> None:
        """Settle a total with no known parts. Alone, it stands; among others, it must add up."""
        series = total.line.series
        named = series.totals - {total.line.feed.item}
        beside = self._neighbours(total, named) if named else []
        before = [other for other in reversed(beside) if other.cell < total.cell]
        after = [other for other in beside if other.cell > total.cell]
        if _adds_up(total, before) or _adds_up(total, after):
            total.state = State.TOTAL
        elif series.only_check:
            message = (
                f"{total.words} covers several kinds, which have different factors, and none of "
                "its parts is given. It is held. Send the parts, or reject it."
            )
            total.hold(
                "total_without_parts",
                f"{total.delivery}/{total.line.number}",
                message,
                total.delivery,
            )
        elif beside and not total.admitted:
            message = (
                f"{total.words} is called a total, but it is not clear of which rows, so adding it "
                "might count them twice. It is held. Reject it if it is a subtotal; accept it if "
                "it is a figure of its own."
            )
            total.hold(
                "unplaced_total", f"{total.delivery}/{total.line.number}", message, total.delivery
            )

    def _neighbours(self, total: StandingFigure, named: frozenset[str]) -> list[StandingFigure]:
        """Return the plain figures of its table that differ from a total in these labels alone."""
        same = [i for i, name in enumerate(dimensions(total.line.feed)) if name not in named]

        def table(figure: StandingFigure) -> tuple[object, ...]:
            return (figure.delivery, figure.period, *(figure.line.place[index] for index in same))

        if named not in self.tables:
            self.tables[named] = defaultdict(list)
            for figure in sorted(self.figures, key=lambda each: each.cell):
                if not figure.line.series.totals & named:
                    self.tables[named][table(figure)].append(figure)
        return self.tables[named][table(total)]


def _narrowness(figure: StandingFigure) -> tuple[object, ...]:
    line = figure.line
    item = line.place[dimensions(line.feed).index(line.feed.item)]
    depth = sum(map(len, line.place))
    order = (days(figure.period), -len(item), -depth, len(line.series.totals))
    return (not figure.held, *order, figure.delivery, figure.cell, figure.period)


def _is_part(part: StandingFigure, total: StandingFigure) -> bool:
    place = (part.left_of or part).line.place
    return within(part.period, total.period) and holds(total.line.place, place)


def _written(line: PlacedSeries) -> str:
    return normal(line.series.written.get(line.feed.item, ""))


def _is_plain_name(line: PlacedSeries) -> bool:
    """Tell whether its item is written as the whole kind ("Diesel"), and not as a grade of it."""
    return _written(line).replace(" ", "_") == line.series.labels[line.feed.item]


def _sum(total: StandingFigure, parts: Iterable[StandingFigure]) -> Decimal:
    """Return what parts make: for a stock, the mean of their dates' sums."""
    by_period: dict[Period, Decimal] = defaultdict(Decimal)
    for part in parts:
        by_period[part.period] += part.value or 0
    dates = len(by_period) if total.line.kind is Kind.STOCK else 1
    return sum(by_period.values(), Decimal()) / max(dates, 1)


def _tolerance(figures: list[StandingFigure]) -> float:
    written = [(f.left_of or f) for f in figures]
    return tolerance(
        [(float(f.value or 0) / f.line.series.factor, f.line.series.factor) for f in written]
    )


def _adds_up(total: StandingFigure, run: list[StandingFigure]) -> bool:
    """Tell whether the first so many figures of a run make a total."""
    value = total.value or Decimal()
    sums = accumulate(other.value or Decimal() for other in run)
    gaps = [abs(added - value) for added in sums]
    if not gaps:
        return False
    count = gaps.index(min(gaps)) + 1
    return min(gaps) <= _tolerance([total, *run[:count]])


def _subclasses(total: StandingFigure, parts: list[StandingFigure]) -> list[StandingFigure]:
    item = dimensions(total.line.feed).index(total.line.feed.item)
    return [
        p for p in parts if len((p.left_of or p).line.place[item]) > len(total.line.place[item])
    ]


def _may_fall_short(total: StandingFigure, parts: list[StandingFigure]) -> bool:
    """Tell whether the parts never claimed to be all: "of which" rows, or dairy cows of cattle."""
    series, feed = total.line.series, total.line.feed
    if any(part.line.series.of_which for part in parts):
        return True
    subclasses = [part.line.series.labels for part in _subclasses(total, parts)]
    kinds = {labels[feed.item] for labels in subclasses} - {series.labels[feed.item]}
    if not series.rest or not kinds:
        return bool(subclasses) and not total.line.is_total
    refining = _refining(feed, feed.item)
    whole = {labels[feed.item] for labels in subclasses if not labels.get(refining)}
    return len(kinds) == 1 or series.rest not in (kinds if total.line.is_total else whole)


def _refining(feed: Feed, name: str) -> str:
    return next((label.name for label in feed.labels if label.refines == name), "")


def _lacks_days(total: StandingFigure, parts: list[StandingFigure]) -> bool:
    covered = sum(map(days, merged(part.period for part in parts)))
    return total.line.kind is Kind.FLOW and covered < days(total.period)


def _may_be_a_part(figure: StandingFigure, parts: list[StandingFigure]) -> bool:
    """Tell whether only a blank cell, among rows of its own file, makes a figure a total."""
    same_table = all(p.delivery == figure.delivery and p.period == figure.period for p in parts)
    return same_table and not figure.line.is_total and not _subclasses(figure, parts)


def _place_unlabelled(figure: StandingFigure, parts: list[StandingFigure], added: Decimal) -> None:
    item = f"{figure.delivery}/{figure.line.number}"
    blank = " or ".join(_wider_labels(figure, parts))
    found = f"{figure.words} names no {blank}, beside rows that do and make {figure.show(added)}."
    if (figure.value or 0) < added:
        figure.state = None
        message = f"{found} It is too small to be their total, so it is counted beside them."
        figure.warn("unlabelled_part", item, message)
    else:
        message = (
            f"{found} At {figure.show(figure.value)} it may be a wrong total or a figure of its "
            "own, so it is held. Accept it to count it beside them; reject it if it is a total."
        )
        figure.hold("maybe_total", item, message, figure.delivery)


def _hold_total(total: StandingFigure, parts: list[StandingFigure], added: Decimal) -> None:
    message = (
        f"{total.words} is {total.show(total.value)}, but its parts make {total.show(added)}. The "
        "parts stand, and this total is held. Correct the wrong figure, or reject the total."
    )
    if (total.value or 0) > added and not total.line.series.only_check:
        message += " Accept it to keep the difference as unallocated."
    if (total.value or 0) > added:
        message += ' If this source never lists all the parts, set totals = "partial".'
    total.hold(
        "total_disagrees", f"{total.delivery}/{total.line.number}", message, parts[0].delivery
    )


def _wider_labels(total: StandingFigure, parts: list[StandingFigure]) -> list[str]:
    return [
        name
        for index, name in enumerate(dimensions(total.line.feed))
        if any(
            len((p.left_of or p).line.place[index]) > len(total.line.place[index]) for p in parts
        )
    ]


def _remainder(
    total: StandingFigure, parts: list[StandingFigure], amount: Decimal
) -> StandingFigure:
    series, feed = total.line.series, total.line.feed
    labels = dict(series.labels)
    for name in _wider_labels(total, parts):
        if name != feed.item:
            labels[name] = UNALLOCATED
            continue
        # Cattle less dairy cows are other cattle; less bulls, or less an unknown herd, they aren't.
        named = [p for p in parts if p.line.series.labels[name] not in (series.rest, labels[name])]
        if series.rest and named and not any(part.is_gap for part in named):
            labels[name] = series.rest
        if refining := _refining(feed, name):
            is_whole_rest = labels[name] == series.rest and len(named) == len(
                _subclasses(total, parts)
            )
            labels[refining] = "" if is_whole_rest else UNALLOCATED
    line = PlacedSeries(
        -1, total.line.source, feed, replace(series, labels=labels, totals=frozenset())
    )
    return replace(total, line=line, value=amount, state=None, left_of=total, disputes=[])


def _compare_breakdowns(standing: list[StandingFigure], others: list[StandingFigure]) -> None:
    """Check a second breakdown of the same whole: by region, say, beside one by month."""
    first = others[0]
    standing.sort(key=_narrowness)
    one, two = _sum(first, standing), _sum(first, others)
    if abs(one - two) <= _tolerance([*standing, *others]):
        return
    for figure in others:
        message = (
            f"{figure.words} overlaps figures that are broken down in another way, such as "
            f"{standing[0].words}. Those make {first.show(one)} and stand; these make "
            f"{first.show(two)} and are held. Correct or reject one of the two breakdowns."
        )
        figure.hold("breakdowns_disagree", str(figure.delivery), message, standing[0].delivery)
