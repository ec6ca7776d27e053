"""Finding the amounts that a later delivery gives under another date than an earlier one did.

A figure is *gone* if the later delivery has no row for its key and period. It has *moved* if that
delivery has its amount once more than the earlier one had, somewhere else.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.reconcile.revisions.editions import AS_SENT, FIGURES, Editions
from stocktake.warehouse.reconcile.revisions.versions import Origin
from stocktake.warehouse.spans import days

YEAR_DAYS = 365
TELLING_DIGITS = 3  # Equal amounts with fewer digits in all may well be chance.

QUERY = f"""
    WITH amounts AS (
        SELECT period_start, period_end, key, {{kind}} AS kind, value,
               min(spelling) FILTER (delivery = {{old}}) AS spelling,
               count(*) FILTER (delivery = {{old}} AND fault IS NULL) AS was,
               count(*) FILTER (delivery = {{new}}) AS sent
        FROM {FIGURES} WHERE delivery IN ({{older}}, {{old}}, {{new}}) AND {AS_SENT} GROUP BY ALL
    ),
    judged AS (
        SELECT *, sum(sent) OVER (PARTITION BY period_start, period_end, key) = 0 AS is_gone,
               count(*) FILTER (sent = 0 OR was > 0) OVER same = 1 AND was = 1 AS is_rare
        FROM amounts WINDOW same AS (PARTITION BY kind, value)
    ),
    gone AS (
        SELECT *, row_number() OVER (PARTITION BY kind, value ORDER BY period_start, key) AS nth
        FROM (SELECT *, unnest(range(was)) FROM judged
              SEMI JOIN doubted USING (period_start, period_end) WHERE is_gone)
    ),
    gained AS (
        SELECT *, row_number() OVER (PARTITION BY kind, value ORDER BY period_start, key) AS nth
        FROM (SELECT *, unnest(range(sent - was)) FROM judged
              SEMI JOIN gone USING (kind, value) WHERE value <> 0)
    )
    SELECT gone.period_start, gone.period_end, gained.period_start, gained.period_end,
           list(DISTINCT [coalesce(gained.key, gone.key), gone.spelling]),
           count(*) FILTER (value <> 0), coalesce(sum(abs(value)), 0), count(*) FILTER (is_rare),
           coalesce(sum(length(trim(replace(abs(value)::VARCHAR, '.', ''), '0')))
                    FILTER (nth = 1), 0)
    FROM gone LEFT JOIN (SELECT * EXCLUDE (is_rare) FROM gained) gained USING (kind, value, nth)
    GROUP BY ALL ORDER BY 1, 2, 3, 4
"""


class Move(NamedTuple):
    """The figures gone from one period that went to another, or to none."""

    was: Period
    now: Period | None
    keys: list[list[int]]  # Each one's later key, and its earlier spelling.
    figures: int  # Of those other than 0.
    amount: Decimal
    rare: int  # How many have an amount that the earlier editions had nowhere else.
    digits: int  # The significant digits of their different amounts.


def find_moves(
    editions: Editions, old: Delivery, new: Delivery, doubted: list[Period], are_sales: bool
) -> list[Move]:
    """Return what became of the figures that are gone from the `doubted` periods of `old`."""
    if not doubted:
        return []
    # Amounts that stay the same month after month are a habit. Year after year, they are doubted.
    older = None if are_years(doubted) else _before(editions, old)
    keys = editions.keys_of(old.delivery)
    is_renamed = len(keys & editions.keys_of(new.delivery)) * 2 <= len(keys)
    query = QUERY.format(
        kind="coalesce(item, field)" if are_sales or is_renamed else "key",
        older=(older or old).delivery,
        old=old.delivery,
        new=new.delivery,
    )
    rows = [{"period_start": start, "period_end": end} for start, end in doubted]
    with tables.lent(editions.db, "doubted", rows, period_start="DATE", period_end="DATE"):
        found = editions.db.execute(query).fetchall()
    return [
        Move(Period(*row[:2]), Period(*row[2:4]) if row[2] else None, *row[4:]) for row in found
    ]


def _before(editions: Editions, edition: Delivery) -> Delivery | None:
    """Return the last edition of an earlier time. One that was only revised shows no habit."""
    hulls = editions.hulls
    ended = {number for number, hull in hulls.items() if hull.end < hulls[edition.delivery].end}
    return editions.previous(edition, among=ended)


def are_years(periods: list[Period]) -> bool:
    return all(days(period) >= YEAR_DAYS for period in periods)


def have_all_moved(moves: list[Move]) -> bool:
    return any(move.now for move in moves) and not any(m.figures for m in moves if not m.now)


def are_no_chance(moves: list[Move], is_twin: bool) -> bool:
    """Tell whether most figures have moved, with amounts that are not the source's usual ones.

    `is_twin`: the later delivery has just the amounts of the earlier one, and of no other.
    """
    if is_twin and have_all_moved(moves):
        return True
    rare = sum(move.rare for move in moves if move.now)
    return rare * 2 > sum(move.figures for move in moves) and _has_most(moves, among=moves)


def are_telling(moves: list[Move]) -> bool:
    return sum(move.digits for move in moves if move.now) >= TELLING_DIGITS


def _has_most(moves: Iterable[Move], among: list[Move]) -> bool:
    return sum(m.amount for m in moves if m.now) * 2 > sum(move.amount for move in among)


def arrivals(
    moves: list[Move], old: Delivery, are_sales: bool
) -> Iterator[tuple[Period, dict[int, Origin]]]:
    """Yield each period that figures have moved to, with where each key's figure was.

    Sales move one by one. A table moves whole, even if some of its amounts were revised too.
    """
    by_origin = defaultdict(list)
    for move in moves:
        by_origin[move.was].append(move)
    for was, own in by_origin.items():
        for move in own:
            is_most = move.figures * 2 >= sum(m.figures for m in own) and _has_most([move], own)
            if move.now and (are_sales or is_most):
                keys = sorted(move.keys if are_sales else (k for m in own for k in m.keys))
                yield move.now, {key: Origin(old.delivery, spelt, was) for key, spelt in keys}
