"""Bringing what is in force up to the ledger's end.

A night's refresh, a steward's decision and a rebuild all run this code. They differ only in how
much of the ledger the warehouse has already taken in, and so in how much is settled again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.activity.derived import derive_loads, hold_unplaced, split_years
from stocktake.warehouse.activity.yearly import build_activity
from stocktake.warehouse.events.findings import holds_changed
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.facts.sums import sum_up
from stocktake.warehouse.hashing import canonical
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.overlaps.applying import clear, reconcile_overlapping
from stocktake.warehouse.reconcile.revisions.applying import (
    Scope,
    reconcile_repeats,
    reconcile_revisions,
)
from stocktake.warehouse.review import marks
from stocktake.warehouse.review.holds import apply_holds
from stocktake.warehouse.spans import ALWAYS, hull, meets_sql, merged

if TYPE_CHECKING:
    import pandas as pd

FUEL = "fuel_sales"
LISTED = ("delivery", "source", "feed", "file", "sha256", "round", "lineage", "since")

Origin = tuple[str, str]  # A source and its feed.


def catch_up(
    db: Connection,
    history: History,
    loaded: set[int],
    parameters: Callable[[], "pd.DataFrame"],
    parameters_changed: bool = False,
) -> dict[str, set[int]]:
    """Settle the deliveries just loaded and the decisions since last time.

    Return the years of each feed whose activity was made again.
    """
    done = tables.applied(db)
    settled = {
        n for (n,) in db.execute("SELECT delivery FROM store.deliveries WHERE is_read").fetchall()
    }
    _list_deliveries(db, history)
    origins = sorted({(d.source, d.feed) for d in history.deliveries.values()})
    rules = {origin: history.rules(*origin).model_dump(exclude_defaults=True) for origin in origins}
    before = {(source, feed): each for source, feed, each in done.get("rules", [])}
    decisions = _decisions_since(history, done.get("position", 0))
    holds = holds_changed(history, done.get("position", 0))

    stale: dict[str, list[Period]] = defaultdict(list)
    for origin, today in rules.items():
        # Changed label maps have had their deliveries read again; other rules need a replay.
        is_same = before.get(origin, today) | {"labels": {}} == today | {"labels": {}}
        again = [] if is_same else [ALWAYS]
        again += [_reach(e) for e in decisions if _bears_on(e, origin)]
        again += [finding.reach for finding in holds if finding.source == origin[0]]
        if period := _reconcile_source(db, history, origin, loaded, settled, again):
            stale[origin[1]].append(period)
    for event in decisions:
        if event.body["action"] == "set":
            stale[event.body["feed"]] += _enter(db, history, event)
    if parameters_changed:
        stale[FUEL].append(ALWAYS)

    made = {
        feed: _reconcile_feed(db, history, feed, periods, parameters)
        for feed, periods in stale.items()
    }
    listed = [[*origin, each] for origin, each in rules.items()]
    tables.note_applied(db, position=history.position, country=history.country, rules=listed)
    return {feed: years for feed, years in made.items() if years}


def _list_deliveries(db: Connection, history: History) -> None:
    rows = []
    for number, delivery in history.deliveries.items():
        reading, arrival = history.readings.get(number, {}), history.arrivals[number]
        left_out = reading.get("left_out", {})
        rows.append(
            {name: getattr(delivery, name) for name in LISTED}
            | {"position": arrival.position, "arrived_at": arrival.at}
            | {"is_read": "layout" in reading}
            | {"left_out": sum(left_out.values()), "left_out_reasons": canonical(left_out)}
        )
    tables.replace(db, "store.deliveries", rows)


def _decisions_since(history: History, position: int) -> list[Event]:
    """Return the decisions made or undone since a position."""
    by_number = {event.body["decision"]: event for event in history.of("decision")}
    new = [event for event in history.of("decision") if event.position > position]
    numbers = {event.body.get("undoes") or event.body["decision"] for event in new}
    return [by_number[number] for number in sorted(numbers)]


def _bears_on(event: Event, origin: Origin) -> bool:
    body = event.body
    on_figures = body.get("targets") or body["action"] == "withdraw"
    return bool(on_figures) and (body["source"], body["feed"]) == origin


def _reach(event: Event) -> Period:
    return marks.reach(event.body) if event.body.get("targets") else ALWAYS


def _reconcile_source(
    db: Connection,
    history: History,
    origin: Origin,
    loaded: set[int],
    settled: set[int],
    again: list[Period],
) -> Period | None:
    """Apply decisions, repeats and revisions to one source. Return the days that may have changed.

    New deliveries are applied to the verdicts that stand. Anything else, such as a decision or a
    file read again, clears the verdicts of its periods and replays their deliveries.
    """
    read = loaded | settled
    own = {
        n: d for n, d in history.deliveries.items() if (d.source, d.feed) == origin and n in read
    }
    new = loaded.intersection(own)
    if not new and not again:
        return None
    latest = max((own[number].round for number in settled.intersection(own)), default=0)
    if new & settled or any(own[number].round <= latest for number in new):
        again = [ALWAYS]
    withdrawn = history.withdrawn
    deliveries = {number: each for number, each in own.items() if number not in withdrawn}
    scope = Scope(origin[0], history.rules(*origin), deliveries, new - withdrawn, ALWAYS)
    if again:
        # A corrected period moves a figure, so its two places must be replayed together.
        moves = any(e.body.get("field") == "period" for e in marks.on_rows(history, *origin))
        period = ALWAYS if moves or new else hull(again) or ALWAYS
        scope = replace(scope, fresh=set(deliveries), period=period)
        _reset(db, own, period)
    if gone := withdrawn.intersection(own):
        rejected = f"""
            SELECT fact, '{State.REJECTED}' AS state FROM store.facts
            WHERE delivery IN {tables.numbers(gone)}
              AND coalesce(state, '') NOT IN ('{State.REJECTED}', '{State.SKIPPED}')
        """
        amend(db, rejected)
    apply_holds(db, history, scope)
    marks.apply_decisions(db, history, scope)
    if not again:
        scope = replace(scope, period=_extent(db, scope.fresh) or ALWAYS)
    reconcile_repeats(db, scope)
    reconcile_revisions(db, scope)
    return scope.period


def _extent(db: Connection, deliveries: Iterable[int]) -> Period | None:
    these = f"delivery IN {tables.numbers(deliveries)}"
    rows = db.execute(f"""
        SELECT first_day, last_day FROM store.spans WHERE {these} UNION ALL
        SELECT period_start, period_end FROM store.marked
        WHERE {these} AND derived = 'correction' AND period_start IS NOT NULL
    """).fetchall()
    return hull(Period(*row) for row in rows)


def _reset(db: Connection, deliveries: Iterable[int], period: Period) -> None:
    """Put figures back as their contract left them."""
    these = f"delivery IN {tables.numbers(deliveries)} AND {meets_sql(period)}"
    db.execute(f"""
        DELETE FROM store.marked WHERE {these} AND derived IS NOT NULL;
        UPDATE store.marked
        SET state = CASE WHEN fault IS NOT NULL THEN '{State.INVALID}' END,
            cause = NULL, decision = NULL, admitted = NULL
        WHERE {these} AND (state <> '{State.SKIPPED}' OR decision IS NOT NULL)
          AND NOT coalesce(state = '{State.INVALID}' AND cause IS NULL AND decision IS NULL, false)
    """)


def _enter(db: Connection, history: History, event: Event) -> list[Period]:
    """Store a steward's own figure, or remove it if it was undone. Return its period."""
    own = f"FROM store.marked WHERE delivery = {-int(event.body['decision'])}"
    if event in history.decisions("set"):
        from stocktake.warehouse.staging.entries import insert_entry

        insert_entry(db, history, event.body)
    periods = db.execute(f"SELECT period_start, period_end {own} AND year IS NOT NULL").fetchall()
    if event not in history.decisions("set"):
        db.execute(f"DELETE {own}")
    return [Period(*row) for row in periods]


def _reconcile_feed(
    db: Connection,
    history: History,
    name: str,
    periods: list[Period],
    parameters: Callable[[], "pd.DataFrame"],
) -> set[int]:
    """Settle totals and overlaps, and make the activity, in the years that some periods touch."""
    feed = FEEDS[name]
    years = {year for each in merged(periods) for year in range(each.start.year, each.end.year + 1)}
    if not years:
        return years
    clear(db, feed, years)
    sum_up(db, history, feed, years)
    stored = db.execute(f"""
        SELECT year, year(first_day) FROM store.sums
        WHERE series IN (SELECT series FROM store.series WHERE feed = {literal(name)})
        UNION SELECT year, year FROM store.activity WHERE feed = {literal(name)}
    """).fetchall()
    years &= {year for year, _ in stored}
    if crosses := any(first < year for year, first in stored):
        # Fiscal years chain the calendar years together.
        years = set(range(min(first for _, first in stored), max(year for year, _ in stored) + 1))
        clear(db, feed, years)
        sum_up(db, history, feed, years)
    if not years:
        return years
    slices = [years] if crosses else [{year} for year in sorted(years)]
    changed = [
        reconcile_overlapping(db, history, feed, slices),
        name == FUEL and hold_unplaced(db, feed, years, parameters()),
        derive_loads(db, feed, years),
    ]
    if crosses:
        split_years(db, feed, years)
    if crosses or any(changed):
        sum_up(db, history, feed, years)
    build_activity(db, history, feed, years)
    return years
