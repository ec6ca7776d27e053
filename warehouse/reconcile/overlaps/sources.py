"""Between sources: of two figures that overlap, one stands. They are never added."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import Period
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.relations import holds, meeting
from stocktake.warehouse.reconcile.standing import PlacedSeries, StandingFigure
from stocktake.warehouse.spans import days, meet, merged, within


@dataclass(frozen=True)
class Ranking:
    """What decides between sources."""

    priorities: Mapping[str, float]
    entered_at: Mapping[int, int]  # The ledger's position of each steward's entry, by "delivery".

    def of(self, figure: StandingFigure) -> tuple[bool, bool, bool, float]:
        source = figure.line.source
        numbered = figure.value is not None or source == STEWARD
        chosen = figure.admitted == "overlap"
        return (source == STEWARD, numbered, chosen, self.priorities.get(source, 0))


def reconcile_overlaps(figures: list[StandingFigure], ranking: Ranking) -> None:
    """Set aside or hold each figure in force that loses to one of another source."""
    rivals = dict(_rivals(figures))
    for entry, others in rivals.items():
        if entry.line.source == STEWARD:
            _place_entry(entry, others, ranking)
    lapsed = {figure for figure in rivals if figure.state}
    for figure, others in rivals.items():
        if figure.line.source != STEWARD:
            _place(figure, [other for other in others if other not in lapsed], ranking)


def _rivals(figures: list[StandingFigure]) -> Iterator[tuple[StandingFigure, list[StandingFigure]]]:
    lines = meeting({figure.line: figure.line.mapped_place for figure in figures})
    index: dict[tuple[PlacedSeries, Period], list[StandingFigure]] = defaultdict(list)
    for figure in figures:
        index[figure.line, figure.period].append(figure)
    periods = {figure.period for figure in figures}
    is_stock = figures[0].line.kind is Kind.STOCK
    meets = {
        one: [p for p in periods if meet(one, p) or (is_stock and p.end.year == one.end.year)]
        for one in periods
    }
    for figure in figures:
        source = figure.line.source
        others = [
            other
            for line in (figure.line, *lines.get(figure.line, ()))
            if line.source != source or source == STEWARD
            for period in meets[figure.period]
            for other in index.get((line, period), ())
            if other is not figure
            # A steward's count for June leaves the census of December alone.
            and (STEWARD not in (source, line.source) or meet(figure.period, period))
        ]
        if others:
            yield figure, sorted(others, key=lambda other: (other.delivery, other.cell))


def _place_entry(entry: StandingFigure, others: list[StandingFigure], ranking: Ranking) -> None:
    """Let a steward's figure go once a later entry, or a provider's new value, takes its place."""
    at = ranking.entered_at[entry.delivery]
    provided = [
        o for o in others if o.line.source != STEWARD and o.value is not None and not o.left_of
    ]
    if any(o.line.source == STEWARD and o.delivery < entry.delivery for o in others):
        entry.state = State.OUTRANKED
    elif any(other.changed > at for other in provided):
        entry.state = State.OUTRANKED
        sent = sum((other.value or 0 for other in provided), Decimal())
        if sent != entry.value:
            message = (
                f"Decision {-entry.delivery} set {entry.words} to {entry.show(entry.value)}. "
                f"The source {provided[0].line.source} has since sent another figure, which now "
                "stands. If the entry is still right, set it again."
            )
            entry.warn("decision_lapsed", str(-entry.delivery), message)
    elif not provided:  # It fills a gap, which a total's remainder had been standing in for.
        for other in others:
            if other.left_of and other.value and _is_inside(entry, other):
                other.value = max(Decimal(), other.value - (entry.value or 0))


def _place(figure: StandingFigure, others: list[StandingFigure], ranking: Ranking) -> None:
    rank = ranking.of(figure)
    if figure.left_of:
        others = [o for o in others if o.line.source != STEWARD or not _is_inside(o, figure)]
    higher = [other for other in others if ranking.of(other) > rank]
    earlier = [o for o in others if ranking.of(o) == rank and o.since <= figure.since]
    if higher:
        figure.state, figure.cause = State.OUTRANKED, higher[0].delivery
        if figure.value and not _is_covered(figure, higher):
            message = (
                f"{figure.words} is set aside for narrower figures of the source "
                f"{higher[0].line.source}, such as {higher[0].words}. Check that those are "
                f"complete."
            )
            figure.warn(
                "outranked_by_less", f"{figure.line.source}/{higher[0].line.source}", message
            )
    elif earlier and figure.value is not None:
        other = min(earlier, key=lambda each: each.since)
        together = other.since == figure.since
        outcome = "They came together, so both are held" if together else "That stays; this is held"
        message = (
            f"{figure.words} ({figure.show(figure.value)}) overlaps {other.words} "
            f"({other.show(other.value)}) of the source {other.line.source}, and they can't be "
            f"added. {outcome}. Accept this to use it, reject it, or give one source a higher "
            "priority in inventory.toml."
        )
        item = f"{figure.line.source}/{other.line.source}"
        figure.hold("overlap", item, message, None if together else other.delivery)


def _is_inside(inner: StandingFigure, outer: StandingFigure) -> bool:
    """Tell whether a figure is a part of the total that a remainder is left of."""
    total = (outer.left_of or outer).line.mapped_place
    narrower = inner.line.mapped_place != total or inner.period != outer.period
    return narrower and within(inner.period, outer.period) and holds(total, inner.line.mapped_place)


def _is_covered(figure: StandingFigure, others: list[StandingFigure]) -> bool:
    """Tell whether other figures are about all that a figure is about."""
    wide = [o for o in others if holds(o.line.mapped_place, figure.line.mapped_place)]
    covered = sum(map(days, merged(other.period for other in wide)))
    return bool(wide) and (figure.line.kind is Kind.STOCK or covered >= days(figure.period))
