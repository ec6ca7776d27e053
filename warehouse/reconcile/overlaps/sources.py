"""Overlaps between sources: where two figures describe the same thing, only one counts.

Say that a census has 500 cattle for 2023, and a survey later sends 90 dairy cattle for 2023.
Adding them would count the dairy herd twice. If one source has the higher `priority`, the other's
figure is outranked. Otherwise the census stays in force, and the survey's figure is held.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import Period
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.label_paths import contains, find_overlaps
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure, ComparedSeries
from stocktake.warehouse.spans import days, meet, merged, within


@dataclass(frozen=True)
class Ranking:
    """What decides which of two overlapping figures counts."""

    priorities: Mapping[str, float]  # By source.
    # The event log's position of each steward's entry, by its `delivery`: minus its decision.
    entered_at: Mapping[int, int]

    def of(self, figure: ComparedFigure) -> tuple[bool, bool, bool, float]:
        """Return a figure's rank, of which the higher wins.

        A steward's entry beats a delivered figure, then a number beats a notation key, then a
        figure that a steward accepted beats one not accepted. Last comes the source's priority.
        """
        source = figure.series.source
        has_number = figure.value is not None or source == STEWARD
        is_accepted = figure.admitted == "overlap"
        return (source == STEWARD, has_number, is_accepted, self.priorities.get(source, 0))


def reconcile_overlaps(figures: list[ComparedFigure], ranking: Ranking) -> None:
    """Outrank or hold each figure that loses to another source's. All are of one field."""
    rivals = dict(_rivals(figures))
    for entry, others in rivals.items():
        if entry.series.source == STEWARD:
            _reconcile_entry(entry, others, ranking)
    lapsed = {figure for figure in rivals if figure.state}
    for figure, others in rivals.items():
        if figure.series.source != STEWARD:
            _reconcile_delivered(
                figure, [other for other in others if other not in lapsed], ranking
            )


def _rivals(figures: list[ComparedFigure]) -> Iterator[tuple[ComparedFigure, list[ComparedFigure]]]:
    """Yield each figure that overlaps figures of other sources, with those figures.

    Two counts of a stock in the same year overlap even if their dates differ. Stewards' entries are
    also compared with one another.
    """
    overlapping = find_overlaps({figure.series: figure.series.mapped_paths for figure in figures})
    index: dict[tuple[ComparedSeries, Period], list[ComparedFigure]] = defaultdict(list)
    for figure in figures:
        index[figure.series, figure.period].append(figure)
    periods = {figure.period for figure in figures}
    is_stock = figures[0].series.kind is Kind.STOCK
    overlapping_periods = {
        one: [p for p in periods if meet(one, p) or (is_stock and p.end.year == one.end.year)]
        for one in periods
    }
    for figure in figures:
        source = figure.series.source
        others = [
            other
            for series in (figure.series, *overlapping.get(figure.series, ()))
            if series.source != source or source == STEWARD
            for period in overlapping_periods[figure.period]
            for other in index.get((series, period), ())
            if other is not figure
            # A steward's entry for June does not override a census taken in December.
            and (STEWARD not in (source, series.source) or meet(figure.period, period))
        ]
        if others:
            yield figure, sorted(others, key=lambda other: (other.delivery, other.cell))


def _reconcile_entry(entry: ComparedFigure, others: list[ComparedFigure], ranking: Ranking) -> None:
    """Outrank a steward's entry if there is a later entry, or a provider has sent a new value."""
    entered_at = ranking.entered_at[entry.delivery]
    provided = [
        o
        for o in others
        if o.series.source != STEWARD and o.value is not None and not o.remainder_of
    ]
    if any(o.series.source == STEWARD and o.delivery < entry.delivery for o in others):
        entry.state = State.OUTRANKED
    elif any(other.changed_at > entered_at for other in provided):
        entry.state = State.OUTRANKED
        sent = sum((other.value or 0 for other in provided), Decimal())
        if sent != entry.value:
            message = (
                f"Decision {-entry.delivery} set {entry.description} to {entry.show(entry.value)}. "
                f"The source {provided[0].series.source} has since sent another figure, which now "
                "stands. If the entry is still right, set it again."
            )
            entry.warn("decision_lapsed", str(-entry.delivery), message)
    elif not provided:
        # The entry fills a gap that a total's remainder included, so the remainder shrinks.
        for other in others:
            if other.remainder_of and other.value and _is_inside(entry, other):
                other.value = max(Decimal(), other.value - (entry.value or 0))


def _reconcile_delivered(
    figure: ComparedFigure, others: list[ComparedFigure], ranking: Ranking
) -> None:
    """Outrank a figure if a rival ranks higher, or hold it if an equal rival was there first."""
    rank = ranking.of(figure)
    if figure.remainder_of:
        others = [o for o in others if o.series.source != STEWARD or not _is_inside(o, figure)]
    higher = [other for other in others if ranking.of(other) > rank]
    earlier = [o for o in others if ranking.of(o) == rank and o.first_round <= figure.first_round]
    if higher:
        figure.state, figure.cause = State.OUTRANKED, higher[0].delivery
        if figure.value and not _is_covered(figure, higher):
            message = (
                f"{figure.description} is set aside for narrower figures of the source "
                f"{higher[0].series.source}, such as {higher[0].description}. Check that those are "
                f"complete."
            )
            figure.warn(
                "outranked_by_less", f"{figure.series.source}/{higher[0].series.source}", message
            )
    elif earlier and figure.value is not None:
        other = min(earlier, key=lambda each: each.first_round)
        together = other.first_round == figure.first_round
        outcome = (
            "They arrived together, so both are held"
            if together
            else "The earlier figure stays in force, and this one is held"
        )
        message = (
            f"{figure.description} ({figure.show(figure.value)}) overlaps {other.description} "
            f"({other.show(other.value)}) of the source {other.series.source}, and they can't be "
            f"added. {outcome}. Accept this figure to use it instead, reject it, or give one "
            "source a higher priority."
        )
        item = f"{figure.series.source}/{other.series.source}"
        figure.hold("overlap", item, message, None if together else other.delivery)


def _is_inside(inner: ComparedFigure, outer: ComparedFigure) -> bool:
    """Tell whether `inner` is a part of the total of which `outer` is the remainder."""
    total = (outer.remainder_of or outer).series.mapped_paths
    narrower = inner.series.mapped_paths != total or inner.period != outer.period
    return (
        narrower
        and within(inner.period, outer.period)
        and contains(total, inner.series.mapped_paths)
    )


def _is_covered(figure: ComparedFigure, others: list[ComparedFigure]) -> bool:
    """Tell whether the other figures include all of a figure's labels and, for a flow, days."""
    containing = [o for o in others if contains(o.series.mapped_paths, figure.series.mapped_paths)]
    covered = sum(map(days, merged(other.period for other in containing)))
    return bool(containing) and (figure.series.kind is Kind.STOCK or covered >= days(figure.period))
