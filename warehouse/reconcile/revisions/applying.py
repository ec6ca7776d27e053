"""Applying the rules for repeats and revisions to the stored figures of one source."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import State, sql_list
from stocktake.warehouse.query import Connection
from stocktake.warehouse.reconcile.revisions.rules import DeliveredKey, revise
from stocktake.warehouse.spans import meets_sql, merged, within

FIGURES_AT_ONCE = 200_000
# Between two sales of one delivery, a day without any has data. After a longer gap than this,
# a mistyped year is likelier than a year of no sales.
LONGEST_GAP_DAYS = 366

FAULTY = sql_list(State.INVALID, State.FLAGGED, State.REPEAT)
KEPT_BACK = sql_list(State.CONFLICT, State.OTHER_PART, State.WAITING)
OVERLAPPING = sql_list(State.TOTAL, State.DISPUTED, State.OUTRANKED, State.SPLIT, State.NO_SECTOR)
ENDED = sql_list(State.REPLACED, State.WITHDRAWN, State.CLOSED)
STANDING = f"(state IS NULL OR state IN {OVERLAPPING})"
USABLE = f"({STANDING} OR state IN {KEPT_BACK})"
DELIVERED = "(derived IS NULL OR derived = 'correction')"


@dataclass(frozen=True)
class Scope:
    """The figures of one source that are to be settled."""

    source: str
    rules: Rules
    deliveries: dict[int, Delivery]  # All that are read and not withdrawn.
    fresh: set[int]  # Those whose figures in `period` have no verdict yet.
    period: Period

    @property
    def fresh_sql(self) -> str:
        return f"delivery IN {tables.numbers(self.fresh)} AND {meets_sql(self.period)}"


def days_with_data(db: Connection, history: History, source: str, feed: str) -> list[Period]:
    """Return the runs of days that a source's deliveries cover between them."""
    own = {n for n, d in history.deliveries.items() if (d.source, d.feed) == (source, feed)}
    spans = _covered(db, own - history.withdrawn, history.rules(source, feed))
    return merged(span for each in spans.values() for span in each)


def _covered(db: Connection, deliveries: Iterable[int], rules: Rules) -> dict[int, list[Period]]:
    """Return the runs of days that each of some deliveries covers."""
    stated = defaultdict(list)
    query = f"FROM store.spans WHERE delivery IN {tables.numbers(deliveries)} ORDER BY ALL"
    for number, start, end in db.execute(query).fetchall():
        stated[number].append(Period(start, end))
    gap = LONGEST_GAP_DAYS if rules.rows == "transactions" else 0
    return {number: merged(periods, gap) for number, periods in stated.items()}


def reconcile_repeats(db: Connection, scope: Scope) -> None:
    """Hold a key that one delivery states twice, unless its source says what that means."""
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
    """Let the fresh deliveries replace, withdraw or conflict with others."""
    if len(scope.deliveries) < 2:
        return
    replace = scope.rules.revisions == "replace"
    revisers = _revisers(db, scope, replace)
    for covering in _contested(db, scope, revisers):
        changed = []
        for period, statements in _statements(db, scope, list(covering)).items():
            standing = [s for s in statements if s.delivery.delivery not in scope.fresh]
            arriving = [s for s in statements if s.delivery.delivery in scope.fresh]
            revise(standing, arriving, covering[period], replace)
            changed += [(period, statement) for statement in statements if statement.changed]
        _record(db, changed)
    _close_unplaced(db, scope)


def _revisers(db: Connection, scope: Scope, replace: bool) -> list[tuple[Period, Delivery]]:
    """Return the spans of the fresh deliveries that end rows by not having them."""
    first: dict[str, int] = {}
    for delivery in scope.deliveries.values():
        first.setdefault(delivery.lineage, delivery.delivery)
    chosen = {n for n in scope.fresh if replace or first[scope.deliveries[n].lineage] != n}
    spans = _covered(db, chosen, scope.rules)
    return [(span, scope.deliveries[number]) for number, own in spans.items() for span in own]


def _contested(
    db: Connection, scope: Scope, revisers: list[tuple[Period, Delivery]]
) -> Iterator[dict[Period, list[Delivery]]]:
    """Yield, a bounded lot at a time, the periods on which two deliveries bear, with revisers."""
    rows = db.execute(f"""
        SELECT period_start, period_end, list(DISTINCT delivery), count(*) FROM store.facts
        WHERE delivery IN {tables.numbers(scope.deliveries)} AND {meets_sql(scope.period)}
          AND period_start IS NOT NULL
          AND ({USABLE} OR state IN {FAULTY} OR state = '{State.REJECTED}')
        GROUP BY ALL ORDER BY ALL
    """).fetchall()
    lot: dict[Period, list[Delivery]] = {}
    size = 0
    for start, end, deliveries, figures in rows:
        period = Period(start, end)
        covering = [delivery for span, delivery in revisers if within(period, span)]
        bearing = {*deliveries, *(delivery.delivery for delivery in covering)}
        if len(bearing) > 1 and bearing & scope.fresh:
            lot[period] = covering
            size += figures
        if size > FIGURES_AT_ONCE:
            yield lot
            lot, size = {}, 0
    if lot:
        yield lot


def _statements(
    db: Connection, scope: Scope, periods: list[Period]
) -> dict[Period, list[DeliveredKey]]:
    rows = [{"period_start": start, "period_end": end} for start, end in periods]
    with tables.lent(db, "contested", rows, period_start="DATE", period_end="DATE"):
        found = db.execute(f"""
            SELECT period_start, period_end, delivery, min(key), spelling,
                   sum(value) FILTER ({USABLE}), min(measure), bool_or(coalesce({USABLE}, false)),
                   bool_or(coalesce(state IN {FAULTY}, false)),
                   bool_or(admitted IS NOT DISTINCT FROM 'other_part'),
                   min(state) FILTER (state IN {KEPT_BACK}), min(cause)
            FROM store.facts SEMI JOIN contested USING (period_start, period_end)
            JOIN store.series USING (series)
            WHERE delivery IN {tables.numbers(scope.deliveries)} AND {DELIVERED}
              AND ({USABLE} OR state IN {FAULTY} OR state = '{State.REJECTED}')
            GROUP BY period_start, period_end, delivery, spelling ORDER BY delivery, spelling
        """).fetchall()
    statements = defaultdict(list)
    for start, end, delivery, *columns, state, cause in found:
        stated = DeliveredKey(scope.deliveries[delivery], *columns)
        stated.state = State(state) if state else None  # type: ignore[call-arg]
        stated.cause = cause
        statements[Period(start, end)].append(stated)
    return statements


def _record(db: Connection, changed: list[tuple[Period, DeliveredKey]]) -> None:
    rows = [
        {
            "d": s.delivery.delivery,
            "s": s.spelling,
            "a": start,
            "z": end,
            "to": s.state,
            "by": s.cause,
        }
        for (start, end), s in changed
    ]
    types = {"d": "INT", "s": "BIGINT", "a": "DATE", "z": "DATE", "to": "VARCHAR", "by": "INT"}
    with tables.lent(db, "verdicts", rows, **types):
        revised = f"""
            SELECT fact, v."by" AS cause, CASE
                WHEN v."to" IN {ENDED}
                    THEN CASE WHEN {STANDING} THEN v."to" ELSE '{State.CLOSED}' END
                WHEN state IN {FAULTY} THEN state
                ELSE v."to" END AS state
            FROM verdicts v JOIN store.series s ON s.spelling = v.s
            JOIN store.facts f ON f.delivery = v.d AND f.series = s.series
             AND f.period_start = v.a AND f.period_end = v.z
            WHERE {DELIVERED} AND ({USABLE} OR state IN {FAULTY})
        """
        amend(db, revised)


def _close_unplaced(db: Connection, scope: Scope) -> None:
    """Close the rows with a refused period, once their file is sent again for the same days."""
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
