"""Working out which figures are in force, up to the end of the event log.

1. For each source: apply holds and stewards' decisions, then repeats and revisions.
2. For each feed: reconcile totals and overlaps, run the feed's own steps, derive loads and
   calendar years, and build the yearly activity.

A nightly refresh, a steward's decision and a full rebuild all run this code. They differ only in
how many of the events the warehouse has already applied, and so in how many periods are redone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.activity.derived import derive_loads, split_years
from stocktake.warehouse.activity.feed_steps import FEED_STEPS
from stocktake.warehouse.activity.meters import share_days
from stocktake.warehouse.activity.yearly import build_activity
from stocktake.warehouse.events.findings import holds_changed
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import RECOMPUTED, State
from stocktake.warehouse.facts.sums import sum_up
from stocktake.warehouse.hashing import canonical
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.raw.names import copies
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

DELIVERY_COLUMNS = ("delivery", "source", "feed", "file", "sha256", "round", "lineage", "since")

Origin = tuple[str, str]  # A source and its feed.


def catch_up(
    db: Connection,
    history: History,
    loaded: set[int],
    parameters: Callable[[], "pd.DataFrame"],
    parameters_changed: bool = False,
) -> dict[str, set[int]]:
    """Reconcile the deliveries just `loaded`, and the decisions made since the last call.

    Return, for each feed, the years whose activity was rebuilt.
    """
    done = tables.applied(db)
    loaded_before = {
        n for (n,) in db.execute("SELECT delivery FROM store.deliveries WHERE is_read").fetchall()
    }
    _list_deliveries(db, history)
    origins = sorted({(d.source, d.feed) for d in history.deliveries.values()})
    rules = {origin: history.rules(*origin).model_dump(exclude_defaults=True) for origin in origins}
    before = {(source, feed): each for source, feed, each in done.get("rules", [])}
    decisions = _decisions_since(history, done.get("position", 0))
    # A new spelling also bears on the labels that stewards have entered or corrected.
    spellings = (e for e in history.of("respelled") if e.position > done.get("position", 0))
    respelled = {event.body["feed"] for event in spellings}
    entries = [e for e in history.decisions("set") if e.body["feed"] in respelled]
    decisions += [event for event in entries if event not in decisions]
    holds = holds_changed(history, done.get("position", 0))

    # For each feed, the periods whose totals, overlaps and activity are out of date.
    stale: dict[str, list[Period]] = defaultdict(list)
    for origin, today in rules.items():
        # A change of label maps has already reloaded its deliveries. Any other needs a replay.
        is_same = before.get(origin, today) | {"labels": {}} == today | {"labels": {}}
        to_replay = [] if is_same and origin[1] not in respelled else [ALWAYS]
        to_replay += [_affected_period(e) for e in decisions if _affects(e, origin)]
        to_replay += [finding.reach for finding in holds if finding.source == origin[0]]
        if period := _reconcile_source(db, history, origin, loaded, loaded_before, to_replay):
            stale[origin[1]].append(period)
    for event in decisions:
        if event.body["action"] == "set":
            stale[event.body["feed"]] += _apply_entry(db, history, event)
    if parameters_changed:
        for feed in FEED_STEPS:
            stale[feed].append(ALWAYS)

    rebuilt = {
        feed: _reconcile_feed(db, history, feed, periods, parameters)
        for feed, periods in stale.items()
    }
    listed = [[*origin, each] for origin, each in rules.items()]
    tables.note_applied(db, position=history.position, country=history.country, rules=listed)
    return {feed: years for feed, years in rebuilt.items() if years}


def _list_deliveries(db: Connection, history: History) -> None:
    """Fill `store.deliveries` from the event log."""
    rows = []
    for number, delivery in history.deliveries.items():
        reading, arrival = history.readings.get(number, {}), history.arrivals[number]
        left_out = reading.get("left_out", {})
        rows.append(
            {name: getattr(delivery, name) for name in DELIVERY_COLUMNS}
            | {"position": arrival.position, "arrived_at": arrival.at}
            | {"is_read": "layout" in reading}
            | {"left_out": sum(left_out.values()), "left_out_reasons": canonical(left_out)}
        )
    tables.replace(db, "store.deliveries", rows)
    tables.replace(db, "store.copies", list(copies(history)))


def _decisions_since(history: History, position: int) -> list[Event]:
    """Return the decisions made or undone after a position in the event log."""
    by_number = {event.body["decision"]: event for event in history.of("decision")}
    new = [event for event in history.of("decision") if event.position > position]
    numbers = {event.body.get("undoes") or event.body["decision"] for event in new}
    return [by_number[number] for number in sorted(numbers)]


def _affects(event: Event, origin: Origin) -> bool:
    """Tell whether a decision changes delivered figures of this source."""
    body = event.body
    on_figures = any(map(body.get, ("targets", "restates", "delivery", "deliveries")))
    return on_figures and (body["source"], body["feed"]) == origin


def _affected_period(event: Event) -> Period:
    if restated := event.body.get("restates"):
        periods = (Period(*map(date.fromisoformat, figure[2:4])) for figure in restated)
        return hull(periods) or ALWAYS
    return marks.reach(event.body) if event.body.get("targets") else ALWAYS


def _reconcile_source(
    db: Connection,
    history: History,
    origin: Origin,
    loaded: set[int],
    loaded_before: set[int],
    to_replay: list[Period],
) -> Period | None:
    """Apply decisions, repeats and revisions to one source. Return the period affected.

    Usually the new deliveries are just applied on top of the stored states. Anything else, such as
    a decision or a reloaded file, resets the states in the periods `to_replay` and applies all the
    source's deliveries again there.
    """
    read = loaded | loaded_before
    own = {
        n: d for n, d in history.deliveries.items() if (d.source, d.feed) == origin and n in read
    }
    new = loaded.intersection(own)
    if not new and not to_replay:
        return None
    latest = max((own[number].round for number in loaded_before.intersection(own)), default=0)
    # A delivery that was loaded again, or out of order, may change what later ones replaced.
    if new & loaded_before or any(own[number].round <= latest for number in new):
        to_replay = [ALWAYS]
    withdrawn = history.withdrawn
    counted = {n for n in own if "layout" in history.readings.get(n, {})} - withdrawn
    deliveries = {number: each for number, each in own.items() if number in counted}
    scope = Scope(origin[0], history.rules(*origin), deliveries, new & counted, ALWAYS)
    if to_replay:
        # Correcting a period moves a figure, so its old and new periods are replayed together.
        corrects_a_period = any(
            e.body.get("field") == "period" for e in marks.on_rows(history, *origin)
        )
        period = ALWAYS if corrects_a_period or new else hull(to_replay) or ALWAYS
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
    share_days(db, scope)
    if not to_replay:
        scope = replace(scope, period=_extent(db, scope.fresh) or ALWAYS)
    reconcile_repeats(db, scope)
    return reconcile_revisions(db, history, scope, is_replay=bool(to_replay))


def _extent(db: Connection, deliveries: Iterable[int]) -> Period | None:
    """Return the period that some deliveries span, with any corrections of their periods."""
    these = f"delivery IN {tables.numbers(deliveries)}"
    rows = db.execute(f"""
        SELECT first_day, last_day FROM store.spans WHERE {these} UNION ALL
        SELECT period_start, period_end FROM store.marked
        WHERE {these} AND derived = 'correction' AND period_start IS NOT NULL
    """).fetchall()
    return hull(Period(*row) for row in rows)


def _reset(db: Connection, deliveries: Iterable[int], period: Period) -> None:
    """Return figures to the state that validation gave them, and delete those derived from them."""
    these = f"delivery IN {tables.numbers(deliveries)} AND {meets_sql(period)}"
    db.execute(f"""
        DELETE FROM store.restated WHERE {these};
        DELETE FROM store.marked WHERE {these} AND derived IS NOT NULL;
        UPDATE store.marked
        SET state = CASE WHEN fault IS NOT NULL THEN '{State.INVALID}' END,
            cause = NULL, decision = NULL, admitted = NULL
        WHERE {these} AND (state <> '{State.SKIPPED}' OR decision IS NOT NULL)
          AND NOT coalesce(state = '{State.INVALID}' AND cause IS NULL AND decision IS NULL, false)
    """)


def _apply_entry(db: Connection, history: History, event: Event) -> list[Period]:
    """Store a figure that a steward entered, or delete it if that was undone. Return its period."""
    own = f"FROM store.marked WHERE delivery = {-int(event.body['decision'])}"
    if event in history.decisions("set"):
        from stocktake.warehouse.staging.entries import insert_entry

        db.execute(f"DELETE {own}")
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
    """Reconcile a feed and rebuild its activity in the years of some periods. Return the years."""
    feed = FEEDS[name]
    years = {year for each in merged(periods) for year in range(each.start.year, each.end.year + 1)}
    if not years:
        return years
    clear(db, feed, years)
    sum_up(db, history, feed, years)
    stored = db.execute(f"""
        SELECT year, year(first_day) FROM store.sums
        WHERE series IN (SELECT series FROM store.series WHERE feed = {literal(name)})
        UNION SELECT year, year FROM store.yearly WHERE feed = {literal(name)}
    """).fetchall()
    years &= {year for year, _ in stored}
    if has_fiscal_years := any(first < year for year, first in stored):
        # A fiscal year links two calendar years, so all years are redone together.
        years = set(range(min(first for _, first in stored), max(year for year, _ in stored) + 1))
        clear(db, feed, years)
        sum_up(db, history, feed, years)
    if not years:
        return years
    year_groups = [years] if has_fiscal_years else [{year} for year in sorted(years)]
    changed = [
        reconcile_overlapping(db, history, feed, year_groups),
        *(step(db, feed, years, parameters()) for step in FEED_STEPS.get(name, ())),
        derive_loads(db, feed, years),
    ]
    if has_fiscal_years:
        split_years(db, feed, years)
    if has_fiscal_years or any(changed):
        touched = f"SELECT series FROM store.marked WHERE state IN {RECOMPUTED} OR derived NOT NULL"
        sum_up(db, history, feed, years, f"series IN ({touched})")
    build_activity(db, history, feed, years)
    return years
