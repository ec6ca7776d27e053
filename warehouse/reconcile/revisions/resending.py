"""Periods that a large file gives again, figure for figure as they were.

A census is sent again whole when one year of it changes. Its other years are replaced here, in SQL,
as rules.py would replace them, so that only the year that changed is fetched.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.query import Connection
from stocktake.warehouse.reconcile.revisions.coverage import Claim, Reach
from stocktake.warehouse.reconcile.revisions.versions import CURRENT, DELIVERED, FAULTY, USABLE
from stocktake.warehouse.spans import ALWAYS, hull, meets_sql

MANY_FIGURES = 20_000  # For fewer, the rules are as quick.


def replace_resent(
    db: Connection,
    deliveries: Mapping[int, Delivery],
    fresh: set[int],
    claims: Mapping[Period, list[Reach]],
) -> set[Period]:
    """Replace each edition by the next, in the periods where nothing else happens. Return those.

    `claims` has the periods to look at. The source is not one of transactions.
    """
    figures = f"""
        (FROM store.facts WHERE delivery IN {tables.numbers(deliveries)} AND {DELIVERED}
           AND {meets_sql(hull(claims) or ALWAYS)})
    """
    contents: dict[Period, dict[int, object]] = defaultdict(dict)
    for start, end, number, is_sound, content in db.execute(f"""
        SELECT period_start, period_end, delivery, bool_and({CURRENT} AND admitted IS NULL),
               (count(*), sum(hash(series, value::DOUBLE, notation)))
        FROM {figures} WHERE {USABLE} OR state IN {FAULTY} OR state = '{State.REJECTED}'
        GROUP BY ALL
    """).fetchall():
        contents[Period(start, end)][number] = content if is_sound else None
    rows, resent = [], set()
    for period, reaches in claims.items():
        own = contents[period]
        editions = sorted((deliveries[number] for number in own), key=lambda each: each.round)
        is_same = len(own) > 1 and len(set(own.values())) == 1 and None not in own.values()
        only_covered = all(r.claim is Claim.COVERS and r.delivery.delivery in own for r in reaches)
        follow = all(
            old.round < new.round and new.delivery in fresh and not new.returns_to
            for old, new in pairwise(editions)
        )
        if is_same and only_covered and follow and not editions[0].returns_to:
            resent.add(period)
            days = {"period_start": period.start, "period_end": period.end}
            rows += [
                days | {"delivery": a.delivery, "by": b.delivery} for a, b in pairwise(editions)
            ]
    if rows:
        types = {"period_start": "DATE", "period_end": "DATE", "delivery": "INT", "by": "INT"}
        replaced = f"""
            SELECT fact, '{State.REPLACED}' AS state, "by" AS cause FROM {figures}
            JOIN ({tables.select(rows, types)}) USING (delivery, period_start, period_end)
            WHERE {CURRENT}
        """
        amend(db, replaced)
    return resent
