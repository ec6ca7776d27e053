"""Running the rules for repeats and revisions (rules.py) on one source's stored figures.

SQL finds the periods that more than one delivery covers, and only those are fetched into Python.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import RECOMPUTED, State, sql_list
from stocktake.warehouse.query import Connection
from stocktake.warehouse.reconcile.revisions.rules import KeyVersion, revise
from stocktake.warehouse.spans import meets_sql, merged, within

FIGURES_AT_ONCE = 200_000
# A delivery of transactions also covers the days between its sales, unless the gap is longer than
# this. A mistyped year is then more likely than a year with no sales.
LONGEST_GAP_DAYS = 366

# Held for something in the row or its own file.
FAULTY = sql_list(State.INVALID, State.FLAGGED, State.REPEAT)
# Held by the rules for revisions, although the row itself is valid.
HELD_REVISION = sql_list(State.CONFLICT, State.OTHER_PART, State.WAITING)
ENDED = sql_list(State.REPLACED, State.WITHDRAWN, State.CLOSED)
# In force as far as revisions go. Totals and overlaps are worked out again afterwards.
CURRENT = f"(state IS NULL OR state IN {RECOMPUTED})"
USABLE = f"({CURRENT} OR state IN {HELD_REVISION})"
# From a file, or a steward's correction of such a figure, and not calculated from others.
DELIVERED = "(derived IS NULL OR derived = 'correction')"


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
    spans = _covered(db, own - history.withdrawn, history.rules(source, feed))
    return merged(span for each in spans.values() for span in each)


def _covered(db: Connection, deliveries: Iterable[int], rules: Rules) -> dict[int, list[Period]]:
    """Return the date ranges that each of these deliveries covers."""
    stated = defaultdict(list)
    query = f"FROM store.spans WHERE delivery IN {tables.numbers(deliveries)} ORDER BY ALL"
    for number, start, end in db.execute(query).fetchall():
        stated[number].append(Period(start, end))
    gap = LONGEST_GAP_DAYS if rules.rows == "transactions" else 0
    return {number: merged(periods, gap) for number, periods in stated.items()}


def reconcile_repeats(db: Connection, scope: Scope) -> None:
    """Hold the rows of a key that one delivery gives more than once.

    The source's `rows` setting can allow it: transactions are added, and with "repeated" equal rows
    count once.
    """
    if scope.rules.rows == "transactions":
        return
    equal = "count(DISTINCT value) <= 1 AND count(DISTINCT measure) = 1"
    counted = (
        "state IS NULL"
        if scope.rules.rows == "repeated"
        else f"(state IS NULL OR state IN {FAULTY})"
    )
    repeated = f"""
        WITH repeats AS (
            SELECT delivery, period_start, period_end, spelling,
                   arg_min(fact, (value IS NULL, sheet, "row", "column")) AS kept,
                   {equal if scope.rules.rows == "repeated" else "false"} AS is_equal
            FROM store.facts JOIN store.series USING (series)
            WHERE {scope.fresh_sql} AND {counted} AND {DELIVERED}
              AND admitted IS DISTINCT FROM 'repeated_key'
            GROUP BY ALL HAVING count(*) > 1
        )
        SELECT fact, CASE WHEN is_equal THEN '{State.SAME}' ELSE '{State.REPEAT}' END AS state
        FROM repeats JOIN store.series USING (spelling)
        JOIN store.facts USING (delivery, series, period_start, period_end)
        WHERE facts.state IS NULL AND {DELIVERED} AND NOT (is_equal AND fact = kept)
    """
    amend(db, repeated)


def reconcile_revisions(db: Connection, scope: Scope) -> None:
    """Compare the fresh deliveries with the others, and store what they replace or withdraw."""
    if len(scope.deliveries) < 2:
        return
    replace = scope.rules.revisions == "replace"
    revisers = _revisers(db, scope, replace)
    for covering in _shared_periods(db, scope, revisers):
        changed = []
        for period, versions in _versions(db, scope, list(covering)).items():
            earlier = [s for s in versions if s.delivery.delivery not in scope.fresh]
            arriving = [s for s in versions if s.delivery.delivery in scope.fresh]
            revise(earlier, arriving, covering[period], replace)
            changed += [(period, version) for version in versions if version.changed]
        _record(db, changed)
    _close_invalid_periods(db, scope)


def _revisers(db: Connection, scope: Scope, replace: bool) -> list[tuple[Period, Delivery]]:
    """Return the fresh deliveries that withdraw the rows they leave out, with each range covered.

    Those are the later editions of a file or extract, or all deliveries if the source is set to
    `revisions = "replace"`.
    """
    first: dict[str, int] = {}
    for delivery in scope.deliveries.values():
        first.setdefault(delivery.lineage, delivery.delivery)
    chosen = {n for n in scope.fresh if replace or first[scope.deliveries[n].lineage] != n}
    spans = _covered(db, chosen, scope.rules)
    return [(span, scope.deliveries[number]) for number, own in spans.items() for span in own]


def _shared_periods(
    db: Connection, scope: Scope, revisers: list[tuple[Period, Delivery]]
) -> Iterator[dict[Period, list[Delivery]]]:
    """Yield the periods that a fresh delivery shares with another, each with its revisers.

    They come in batches of about `FIGURES_AT_ONCE` figures, to limit the memory used.
    """
    rows = db.execute(f"""
        SELECT period_start, period_end, list(DISTINCT delivery), count(*) FROM store.facts
        WHERE delivery IN {tables.numbers(scope.deliveries)} AND {meets_sql(scope.period)}
          AND period_start IS NOT NULL
          AND ({USABLE} OR state IN {FAULTY} OR state = '{State.REJECTED}')
        GROUP BY ALL ORDER BY ALL
    """).fetchall()
    batch: dict[Period, list[Delivery]] = {}
    size = 0
    for start, end, deliveries, figures in rows:
        period = Period(start, end)
        covering = [delivery for span, delivery in revisers if within(period, span)]
        involved = {*deliveries, *(delivery.delivery for delivery in covering)}
        if len(involved) > 1 and involved & scope.fresh:
            batch[period] = covering
            size += figures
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
            SELECT period_start, period_end, delivery, min(key), spelling,
                   sum(value) FILTER ({USABLE}), min(measure), bool_or(coalesce({USABLE}, false)),
                   bool_or(coalesce(state IN {FAULTY}, false)),
                   bool_or(admitted IS NOT DISTINCT FROM 'other_part'),
                   min(state) FILTER (state IN {HELD_REVISION}), min(cause)
            FROM store.facts SEMI JOIN shared_periods USING (period_start, period_end)
            JOIN store.series USING (series)
            WHERE delivery IN {tables.numbers(scope.deliveries)} AND {DELIVERED}
              AND ({USABLE} OR state IN {FAULTY} OR state = '{State.REJECTED}')
            GROUP BY period_start, period_end, delivery, spelling ORDER BY delivery, spelling
        """).fetchall()
    versions = defaultdict(list)
    for start, end, delivery, *columns, state, cause in found:
        version = KeyVersion(scope.deliveries[delivery], *columns)
        version.state = State(state) if state else None  # type: ignore[call-arg]
        version.cause = cause
        versions[Period(start, end)].append(version)
    return versions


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
