"""The periods that a delivery speaks for, whether or not it has rows in them.

A file covers the periods of its rows. A database extract covers all that its query asked for.
A file that is sent again may also lack periods that it used to have:

    was               is now            so
    2020 2021         2021 2022         it has moved on, and 2020 stands
    2020 2021 2022    2020 2022         2021 is lost: it stands, and a steward is told
    2, 15, 31 May     2, 13, 15 May     if the 13th has the 31st's amount, that sale has moved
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
from stocktake.warehouse.reconcile.revisions.editions import Editions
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
        previous = editions.previous(delivery, among=spans)
        if previous and not is_extract and _meets(spans[previous.delivery], period):
            yield from _lost_from_edition(editions, spans, delivery, previous)
        if rules.rows == "transactions" and delivery.round > first_round:
            for other in _resent(editions, spans, delivery, period):
                yield from _lost_from_other(editions, spans, delivery, other)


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
    editions: Editions, spans: dict[int, list[Period]], new: Delivery, old: Delivery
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
    reappear, are_distinctive = editions.reappear(old.delivery, lost, new.delivery)
    if has_moved_on and not (reappear and are_distinctive):
        lost, reappear = [period for period in lost if period.start >= now[0].start], False
    claim = Claim.MOVED if reappear and overlaps and not has_moved_on else Claim.LACKS
    yield from (Reach(period, new, new.lineage, claim) for period in lost)


def _resent(
    editions: Editions, spans: dict[int, list[Period]], new: Delivery, period: Period
) -> Iterator[Delivery]:
    """Yield the files of other names whose sales a delivery mostly repeats, on the days of both."""
    first, last = spans[new.delivery][0].start, spans[new.delivery][-1].end
    taken: list[Period] = []
    lineages = {new.lineage}
    for old in reversed(editions.deliveries.values()):
        if old.round >= new.round or old.lineage in lineages or old.delivery not in spans:
            continue
        was = spans[old.delivery]
        shared = Period(max(first, was[0].start), min(last, was[-1].end))
        if shared.start > shared.end or any(within(shared, span) for span in taken):
            continue
        lineages.add(old.lineage)
        if editions.share_keys(new, old) and editions.echo(new, old).is_resend:
            taken = merged([*taken, shared])
            if _meets(was, period):
                yield old


def _lost_from_other(
    editions: Editions, spans: dict[int, list[Period]], new: Delivery, old: Delivery
) -> Iterator[Reach]:
    lost = []
    if spans[new.delivery][-1].end <= spans[old.delivery][-1].end:
        lost = _outside(editions, spans, new.delivery, old.delivery)
    if lost and not editions.reappear(old.delivery, lost, new.delivery)[0]:
        lost = []  # It is a correction of some days.
    yield from (Reach(span, new, old.lineage, Claim.LACKS) for span in spans[new.delivery] + lost)
