"""Running the rules for repeats and revisions (rules.py) on one source's stored figures.

SQL finds the periods that more than one delivery covers, and only those are fetched into Python.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import State, sql_list
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.revisions.coverage import Claim, Reach, covered, reaches
from stocktake.warehouse.reconcile.revisions.editions import Editions
from stocktake.warehouse.reconcile.revisions.resending import MANY_FIGURES, replace_resent
from stocktake.warehouse.reconcile.revisions.restating import Restatement, Round
from stocktake.warehouse.reconcile.revisions.rules import revise
from stocktake.warehouse.reconcile.revisions.rulings import Rulings
from stocktake.warehouse.reconcile.revisions.versions import (
    CURRENT,
    DELIVERED,
    FAULTY,
    HELD_REVISION,
    USABLE,
    Change,
    KeyVersion,
    Origin,
)
from stocktake.warehouse.spans import ALWAYS, hull, meets_sql, merged
from stocktake.warehouse.tables import NO_GAP

__all__ = ["DELIVERED", "Scope", "days_with_data", "reconcile_repeats", "reconcile_revisions"]

FIGURES_AT_ONCE = 200_000
ENDED = sql_list(State.REPLACED, State.WITHDRAWN, State.CLOSED)


@dataclass(frozen=True)
class Scope:
    """The figures of one source that are to be reconciled."""

    source: str
    rules: Rules
    deliveries: dict[int, Delivery]  # All of the source's that were read and not withdrawn.
    fresh: set[int]  # Those whose figures in `period` are yet to be reconciled.
    period: Period

    @property
    def fresh_sql(self) -> str:
        """Return the condition that a fact is yet to be reconciled."""
        return f"delivery IN {tables.numbers(self.fresh)} AND {meets_sql(self.period)}"


def days_with_data(db: Connection, history: History, source: str, feed: str) -> list[Period]:
    """Return the date ranges that a source's deliveries cover, merged."""
    own = {n for n, d in history.deliveries.items() if (d.source, d.feed) == (source, feed)}
    spans = covered(db, own - history.withdrawn, history.rules(source, feed))
    return merged(span for each in spans.values() for span in each)


def reconcile_repeats(db: Connection, scope: Scope) -> None:
    """Hold the rows of a key that one delivery gives more than once.

    The source's `rows` setting can allow it: transactions are added, and with "repeated" equal rows
    count once. A meter's timed readings are never repeats, and untimed rates always are.
    """
    test = "= 'untimed'" if scope.rules.rows == "transactions" else "<> 'timed'"
    judged = f"""(
        FROM store.series
        WHERE source = {literal(scope.source)} AND coalesce(meaning ->> 'readings', '') {test}
    )"""
    equal = "count(DISTINCT value) <= 1 AND count(DISTINCT measure) = 1"
    counted = (
        "state IS NULL"
        if scope.rules.rows == "repeated"
        else f"(state IS NULL OR state IN {FAULTY})"
    )
    guarded = tables.numbers(n for n in scope.fresh if scope.deliveries[n].is_guarded)
    labels = f"CASE WHEN delivery IN {guarded} THEN loose_spelling ELSE spelling END"
    any_repeat = f"""
        SELECT 1 FROM store.facts JOIN {judged} USING (series) WHERE {scope.fresh_sql} AND {counted}
        GROUP BY delivery, period_start, period_end, {labels} HAVING count(*) > 1 LIMIT 1
    """
    if not db.execute(any_repeat).fetchall():
        return
    repeated = f"""
        WITH repeats AS (
            SELECT delivery, period_start, period_end, {labels} AS labels,
                   list(DISTINCT spelling) AS spellings,
                   arg_min(fact, (value IS NULL, sheet, "row", "column")) AS kept,
                   {equal if scope.rules.rows == "repeated" else "false"} AS is_equal
            FROM store.facts JOIN {judged} USING (series)
            WHERE {scope.fresh_sql} AND {counted} AND {DELIVERED}
              AND admitted IS DISTINCT FROM 'repeated_key'
            GROUP BY ALL HAVING count(*) > 1
        )
        SELECT fact, CASE WHEN is_equal THEN '{State.SAME}' ELSE '{State.REPEAT}' END AS state
        FROM (SELECT *, unnest(spellings) AS spelling FROM repeats)
        JOIN {judged} USING (spelling)
        JOIN store.facts USING (delivery, series, period_start, period_end)
        WHERE facts.state IS NULL AND {DELIVERED} AND NOT (is_equal AND fact = kept)
    """
    amend(db, repeated)


def reconcile_revisions(db: Connection, history: History, scope: Scope, is_replay: bool) -> Period:
    """Compare the fresh deliveries with the others, and store what they replace or withdraw.

    Return the period affected. New deliveries may withdraw figures beyond `scope.period`.
    """
    if not scope.deliveries:
        return scope.period
    editions = Editions(db, scope.source, FEEDS[scope.rules.feed], scope.deliveries)
    rulings = Rulings(history, scope.source)
    claims = list(
        reaches(editions, scope.fresh, scope.rules, scope.period if is_replay else ALWAYS)
    )
    if len(scope.deliveries) == 1 and not claims:
        return scope.period
    searched = scope.period if is_replay else hull([scope.period, *(r.span for r in claims)])
    affected = [scope.period]
    shared, sizes = _shared_periods(db, scope, searched or ALWAYS, claims)
    if scope.rules.rows != "transactions" and sum(sizes.values()) >= MANY_FIGURES:
        for period in replace_resent(db, scope.deliveries, scope.fresh, shared):
            affected.append(period)
            del shared[period]
    for batch in _batches(shared, sizes):
        changed, restated = [], []
        editions.turn_to(hull(batch) or ALWAYS)
        for period, versions in _versions(db, scope, list(batch)).items():
            for version in versions:
                version.is_added = rulings.is_added(version, period)
            earlier = [s for s in versions if s.delivery.delivery not in scope.fresh]
            arriving = [s for s in versions if s.delivery.delivery in scope.fresh]
            start_round = partial(Round, editions, scope.rules, rulings, period)
            found = revise(earlier, arriving, batch[period], start_round)
            restated += [_row(period, each) for each in found]
            changed += [(period, version) for version in versions if version.changed]
        _record(db, changed)
        tables.insert(db, "store.restated", restated)
        affected += {period for period, _ in changed}
    _close_invalid_periods(db, scope)
    return scope.period if is_replay else hull(affected) or ALWAYS


def _shared_periods(
    db: Connection, scope: Scope, searched: Period, claims: list[Reach]
) -> tuple[dict[Period, list[Reach]], dict[Period, int]]:
    """Return the periods that a fresh delivery shares with another, each with the claims on it.

    Also return how many figures each has.
    """
    rows = db.execute(f"""
        SELECT period_start, period_end, list(DISTINCT delivery), count(*) FROM store.facts
        WHERE delivery IN {tables.numbers(scope.deliveries)} AND {meets_sql(searched)}
          AND period_start IS NOT NULL
          AND ({USABLE} OR state IN {FAULTY} OR state = '{State.REJECTED}')
        GROUP BY ALL ORDER BY ALL
    """).fetchall()
    claimed: list[list[Reach]] = [[] for _ in rows]
    for reach in claims:
        at = bisect_left(rows, reach.span.start, key=lambda row: row[0])
        while at < len(rows) and rows[at][0] <= reach.span.end:
            if rows[at][1] <= reach.span.end:
                claimed[at].append(reach)
            at += 1
    shared, sizes = {}, {}
    for (start, end, deliveries, figures), own in zip(rows, claimed, strict=True):
        involved = {*deliveries, *(reach.delivery.delivery for reach in own)}
        is_doubted = any(reach.claim is Claim.NOTHING for reach in own)
        if is_doubted or (len(involved) > 1 and involved & scope.fresh):
            shared[Period(start, end)], sizes[Period(start, end)] = own, figures
    return shared, sizes


def _batches(
    shared: dict[Period, list[Reach]], sizes: dict[Period, int]
) -> Iterator[dict[Period, list[Reach]]]:
    """Yield periods in batches of about `FIGURES_AT_ONCE` figures, to limit the memory used."""
    batch: dict[Period, list[Reach]] = {}
    size = 0
    for period, own in shared.items():
        batch[period] = own
        size += sizes[period]
        if size > FIGURES_AT_ONCE:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch


def _versions(
    db: Connection, scope: Scope, periods: list[Period]
) -> dict[Period, list[KeyVersion]]:
    """Fetch what each delivery gives for each key in these periods."""
    rows = [{"period_start": start, "period_end": end} for start, end in periods]
    with tables.lent(db, "shared_periods", rows, period_start="DATE", period_end="DATE"):
        found = db.execute(f"""
            SELECT period_start, period_end, delivery, min(key), spelling, min(wording),
                   sum(value) FILTER ({USABLE}), min(measure), count(*) FILTER ({USABLE}),
                   bool_or(is_total), bool_or(coalesce({NO_GAP}, false)),
                   bool_or(coalesce({USABLE}, false)), bool_or(coalesce(state IN {FAULTY}, false)),
                   bool_or(admitted IS NOT DISTINCT FROM 'other_part'),
                   min(state) FILTER (state IN {HELD_REVISION}), min(cause)
            FROM store.facts SEMI JOIN shared_periods USING (period_start, period_end)
            JOIN store.series USING (series)
            WHERE delivery IN {tables.numbers(scope.deliveries)} AND {DELIVERED}
              AND ({USABLE} OR state IN {FAULTY} OR state = '{State.REJECTED}')
            GROUP BY period_start, period_end, delivery, spelling ORDER BY delivery, spelling
        """).fetchall()
        holds = db.execute(f"""
            SELECT owner, spelling, period_start, period_end, change, other_owner, other_spelling,
                   other_start, other_end, coalesce(label, '')
            FROM store.restated SEMI JOIN shared_periods USING (period_start, period_end)
            WHERE delivery IN {tables.numbers(scope.deliveries)} AND is_held
              AND other_owner IS NOT NULL
        """).fetchall()
    held_for = {
        tuple(held): (Change(change), Origin(owner, spelling, Period(first, last), label))
        for *held, change, owner, spelling, first, last, label in holds
    }
    versions = defaultdict(list)
    for start, end, delivery, *columns, state, cause in found:
        version = KeyVersion(scope.deliveries[delivery], *columns)
        version.state = State(state) if state else None  # type: ignore[call-arg]
        version.cause = cause
        if state or not version.is_live:
            version.held_for = held_for.get((delivery, version.spelling, start, end))
        versions[Period(start, end)].append(version)
    return versions


def _row(period: Period, found: Restatement) -> dict[str, object]:
    """Return a restatement as a row of `store.restated`."""
    figure, other = found.figure, found.other
    return {
        "delivery": found.by.delivery,
        "change": found.change,
        "is_held": found.is_held,
        "period_start": period.start,
        "period_end": period.end,
        "owner": figure.delivery.delivery,
        "spelling": figure.spelling,
        "other_owner": other and other.delivery,
        "other_spelling": other and other.spelling,
        "other_start": other and other.period.start,
        "other_end": other and other.period.end,
        "label": (other and other.label) or None,
        "measure": figure.measure,
        **{name: f"{n:f}" for name, n in zip(("was", "now", "would"), found.sums, strict=True)},
    }


def _record(db: Connection, changed: list[tuple[Period, KeyVersion]]) -> None:
    """Store the new states. A faulty row keeps its own state, until its version ends."""
    rows = [
        {
            "delivery": version.delivery.delivery,
            "spelling": version.spelling,
            "period_start": start,
            "period_end": end,
            "new_state": version.state,
            "cause": version.cause,
        }
        for (start, end), version in changed
    ]
    types = {"delivery": "INT", "spelling": "BIGINT", "period_start": "DATE", "period_end": "DATE"}
    with tables.lent(db, "outcomes", rows, **types, new_state="VARCHAR", cause="INT"):
        revised = f"""
            SELECT fact, v.cause, CASE
                WHEN new_state IN {ENDED}
                    THEN CASE WHEN {CURRENT} THEN new_state ELSE '{State.CLOSED}' END
                WHEN state IN {FAULTY} THEN state
                ELSE new_state END AS state
            FROM outcomes v JOIN store.series s ON s.spelling = v.spelling
            JOIN store.facts f ON f.delivery = v.delivery AND f.series = s.series
             AND f.period_start = v.period_start AND f.period_end = v.period_end
            WHERE {DELIVERED} AND ({USABLE} OR state IN {FAULTY})
        """
        amend(db, revised)


def _close_invalid_periods(db: Connection, scope: Scope) -> None:
    """Close the rows whose period could not be read, once their file is sent again.

    They have no period by which a revision could find them. So they close when a later, full
    edition of the file covers any of the days that theirs did, or if theirs had no valid period.
    """
    db.execute(f"""
        UPDATE store.marked f SET state = '{State.CLOSED}', cause = revised.by
        FROM (
            SELECT old.delivery, min(new.delivery) AS by
            FROM store.deliveries old
            JOIN store.deliveries new USING (source, lineage)
            LEFT JOIN store.spans was ON was.delivery = old.delivery
            LEFT JOIN store.spans now ON now.delivery = new.delivery
            WHERE new.delivery IN {tables.numbers(scope.fresh)} AND new.round > old.round
              AND old.delivery IN {tables.numbers(scope.deliveries)} AND new.since IS NULL
              AND (was.delivery IS NULL
                   OR (was.first_day <= now.last_day AND now.first_day <= was.last_day))
            GROUP BY ALL
        ) revised
        WHERE f.delivery = revised.delivery AND f.period_start IS NULL
          AND f.state = '{State.INVALID}'
    """)
