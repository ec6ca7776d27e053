"""The periods that a delivery speaks for, whether or not it has rows in them.

A file covers the periods of its rows. A database extract covers all that its query asked for.
A file that is sent again may also lack periods that it used to have:

    was               is now            so
    2020 2021         2021 2022         it has moved on, and 2020 stands
    2020 2021 2022    2020 2022         2021 is lost: it stands, and a steward is told
    2, 15, 31 May     2, 13, 15 May     if the 13th has the 31st's amount, that sale has moved
    2020              2021              if the amounts are the same, 2021 is held and 2020 stands
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.query import Connection
from stocktake.warehouse.reconcile.revisions import moves, recounts
from stocktake.warehouse.reconcile.revisions.editions import Editions
from stocktake.warehouse.reconcile.revisions.versions import Origin
from stocktake.warehouse.spans import ALWAYS, meet, merged, within

# A delivery of transactions also covers the days between its sales, unless the gap is longer than
# this. A mistyped year is then more likely than a year with no sales.
LONGEST_GAP_DAYS = 366


class Claim(Enum):
    """What it means that a delivery has no row for a figure of some period."""

    COVERS = auto()  # The figure is withdrawn.
    MOVED = auto()  # The figure is withdrawn, since the delivery has it in another period.
    LACKS = auto()  # The figure stands, but is in doubt.
    NOTHING = auto()


class Reach(NamedTuple):
    """A delivery's claim on the figures that the editions of `lineage` gave within `span`."""

    span: Period
    delivery: Delivery
    lineage: str
    claim: Claim
    moved_here: dict[int, Origin] | None = None  # Its keys whose amounts still stand elsewhere.


def covered(db: Connection, deliveries: Iterable[int], rules: Rules) -> dict[int, list[Period]]:
    """Return the date ranges that each of these deliveries has data for."""
    stated = defaultdict(list)
    query = f"FROM store.spans WHERE delivery IN {tables.numbers(deliveries)} ORDER BY ALL"
    for number, start, end in db.execute(query).fetchall():
        stated[number].append(Period(start, end))
    gap = LONGEST_GAP_DAYS if rules.rows == "transactions" else 0
    return {number: merged(periods, gap) for number, periods in stated.items()}


def reaches(editions: Editions, fresh: set[int], rules: Rules, period: Period) -> Iterator[Reach]:
    """Yield the claims of the fresh deliveries. Some that lie outside `period` are left out."""
    spans = covered(editions.db, editions.deliveries, rules)
    first_round = min(delivery.round for delivery in editions.deliveries.values())
    seen: set[str] = set()
    for number, delivery in editions.deliveries.items():
        is_edition = delivery.lineage in seen
        seen.add(delivery.lineage)
        if number not in fresh:
            continue
        own = spans.get(number, [])
        is_extract = delivery.is_guarded and delivery.origin == "database"
        if is_edition or rules.revisions == "replace":
            for span in own:
                yield Reach(span, delivery, delivery.lineage, Claim.COVERS)
        if is_edition and is_extract:
            # A window has no last day, so it also finds that a sale dated too late is gone.
            asked = Period(date.fromisoformat(delivery.since or str(date.min)), ALWAYS.end)
            # An extract with no dated row is more likely a table that is being loaded.
            yield Reach(asked, delivery, delivery.lineage, Claim.MOVED if own else Claim.LACKS)
        if delivery.returns_to:
            yield from (Reach(span, delivery, "", Claim.NOTHING) for span in own)
        if not delivery.is_guarded or not own:
            continue
        are_sales = rules.rows == "transactions"
        for counted, origins in recounts.renamed(editions, delivery).items():
            yield Reach(counted, delivery, "", Claim.NOTHING, origins)
        previous = editions.previous(delivery, among=spans)
        if previous and not is_extract and _meets(own + spans[previous.delivery], period):
            yield from _lost_from_edition(editions, spans, delivery, previous, are_sales)
        if delivery.round > first_round and (are_sales or number in editions.of_daily_flows):
            for other in _resent(editions, spans, delivery, period):
                yield from _lost_from_other(editions, spans, delivery, other, rules)


def _meets(spans: list[Period], period: Period) -> bool:
    return any(meet(span, period) for span in spans)


def _outside(
    editions: Editions, spans: dict[int, list[Period]], new: int, old: int
) -> list[Period]:
    """Return the periods of the old delivery's figures that the new one does not cover."""

    def is_outside(period: Period) -> bool:
        return not any(within(period, span) for span in spans[new])

    if not any(map(is_outside, spans[old])):
        return []
    return list(filter(is_outside, editions.periods(old)))


def _lost_from_edition(
    editions: Editions,
    spans: dict[int, list[Period]],
    new: Delivery,
    old: Delivery,
    are_sales: bool,
) -> Iterator[Reach]:
    lost = _outside(editions, spans, new.delivery, old.delivery)
    if not lost:
        return
    now, was = spans[new.delivery], spans[old.delivery]
    overlaps = any(_meets(was, span) for span in now)
    older = editions.previous(old, among=spans)
    # A file that has been growing from one first day is no rolling window.
    grew = older and spans[older.delivery][0].start == was[0].start
    grew = older and grew and spans[older.delivery][-1].end < was[-1].end
    has_moved_on = now[-1].end > was[-1].end and not (grew and overlaps)
    found = moves.find_moves(editions, old, new, lost, are_sales)
    is_corrected = overlaps or lost[0].start > editions.arrival(old)  # It could not be right.
    if has_moved_on and not moves.are_no_chance(found, editions.twins(new) == [old]):
        lost = [period for period in lost if period.start >= now[0].start]
        found = [move for move in found if move.was.start >= now[0].start]
    elif is_corrected and not has_moved_on and moves.have_all_moved(found):
        yield from (Reach(period, new, new.lineage, Claim.MOVED) for period in lost)
        return
    yield from (Reach(period, new, new.lineage, Claim.LACKS) for period in lost)
    # From one month to the next, a round amount often stays the same.
    if not has_moved_on or moves.are_telling(found) or moves.are_years(lost):
        yield from _moved_here(found, new, old, are_sales)


def _moved_here(
    found: list[moves.Move], new: Delivery, old: Delivery, are_sales: bool
) -> Iterator[Reach]:
    for period, origins in moves.arrivals(found, old, are_sales):
        yield Reach(period, new, old.lineage, Claim.NOTHING, origins)


def _resent(
    editions: Editions, spans: dict[int, list[Period]], new: Delivery, period: Period
) -> Iterator[Delivery]:
    """Yield the files of other names whose sales a delivery mostly repeats, on the days of both.

    A file with all of one other file's amounts repeats it too, whatever its days.
    """
    own, twins = editions.hulls[new.delivery], editions.twins(new)
    taken: list[Period] = []
    lineages = {new.lineage}
    for old in reversed(editions.deliveries.values()):
        if old.round >= new.round or old.lineage in lineages or old.delivery not in spans:
            continue
        was = editions.hulls[old.delivery]
        shared = Period(max(own.start, was.start), min(own.end, was.end))
        if shared.start > shared.end:
            is_resent = twins == [old] and editions.share_keys(new, old)
        elif not any(within(shared, span) for span in taken):
            lineages.add(old.lineage)
            if is_resent := editions.may_repeat(new, old) and _repeats(editions, new, old):
                taken = merged([*taken, shared])
        else:
            continue
        if is_resent and _meets([own, was], period):
            yield old


def _repeats(editions: Editions, new: Delivery, old: Delivery) -> bool:
    echo = editions.echo(new, old)
    if echo.is_resend or echo.is_relabelled_resend:
        return True
    if not echo.repeated and old not in editions.twins(new):
        return False
    shared = [p for p in editions.periods(old.delivery) if within(p, editions.hulls[new.delivery])]
    found = moves.find_moves(editions, old, new, shared, are_sales=True)
    moved = sum(move.rare for move in found if move.now)
    return (echo.repeated + moved) * 2 > echo.sales


def _lost_from_other(
    editions: Editions, spans: dict[int, list[Period]], new: Delivery, old: Delivery, rules: Rules
) -> Iterator[Reach]:
    lost = _outside(editions, spans, new.delivery, old.delivery)
    echo, doubted = editions.echo(new, old), lost
    if echo.restated < echo.sales and rules.revisions != "replace":
        doubted = editions.periods(old.delivery)
    found = moves.find_moves(editions, old, new, doubted, are_sales=True)
    beyond = set(lost)
    outer = [move for move in found if move.was in beyond]
    now, was = editions.hulls[new.delivery], editions.hulls[old.delivery]
    # Exports that overlap lose their first days, but never their last.
    is_rolling = now.end == was.end and editions.overlaps_its_predecessor(old, new)
    is_most = echo.repeated > sum(move.figures for move in outer) and not is_rolling
    is_whole = now.end <= was.end and echo.sales and (is_most or moves.have_all_moved(outer))
    is_moved = moves.are_no_chance(outer, editions.twins(new) == [old]) and moves.are_telling(outer)
    if not is_whole and not is_moved:  # It is a correction of some days, or the next export.
        lost, found = [], [move for move in found if move.was not in beyond]
    covered = spans[new.delivery] if echo.sales else []
    yield from (Reach(span, new, old.lineage, Claim.LACKS) for span in covered + lost)
    yield from _moved_here(found, new, old, are_sales=True)
