"""Running the rules for totals (totals.py) and overlaps (sources.py) on one feed's stored figures.

The series are compared first, and figures are fetched only for those that may overlap another. So
the millions of rows of an ordinary transaction source never leave DuckDB.
"""

from collections import defaultdict
from functools import cache
from typing import Any

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.series import Register, decode
from stocktake.warehouse.facts.states import HELD, RECOMPUTED, State
from stocktake.warehouse.facts.sums import of_feed
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.overlaps.candidates import (
    between_sources,
    sources_with_nested_periods,
    within_sources,
)
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure, ComparedSeries
from stocktake.warehouse.reconcile.overlaps.sources import Ranking, reconcile_overlaps
from stocktake.warehouse.reconcile.overlaps.totals import reconcile_totals

# Held, with no other figure counting in its place: a gap in the activity.
MISSING = f"(state IN {HELD} AND cause IS NULL)"
# In force, or missing.
LIVE = f"(state IS NULL OR {MISSING})"


def clear(db: Connection, feed: Feed, years: set[int]) -> None:
    """Undo what totals, overlaps and the activity steps did to some years of a feed."""
    db.execute(f"""
        DELETE FROM store.marked
        WHERE derived IN ('remainder', 'load', 'split') AND {of_feed(feed, years)};
        UPDATE store.marked SET state = NULL, cause = NULL
        WHERE state IN {RECOMPUTED} AND {of_feed(feed, years)};
        DELETE FROM store.disputes
        WHERE feed = {literal(feed.name)} AND year IN {tables.numbers(years)}
    """)


def reconcile_overlapping(
    db: Connection, history: History, feed: Feed, year_groups: list[set[int]]
) -> bool:
    """Reconcile totals and overlaps, one group of years at a time. No period may span two groups.

    Return whether any figures had to be compared.
    """
    live = f"{of_feed(feed, set().union(*year_groups))} AND {LIVE}"
    by_number = {
        number: ComparedSeries(number, source, feed, decode(meaning))
        for number, source, meaning in db.execute(
            f"SELECT series, source, meaning FROM store.series WHERE feed = {literal(feed.name)}"
        ).fetchall()
    }
    # For each year, its series, and whether each has a figure in force.
    present: dict[int, dict[ComparedSeries, bool]] = defaultdict(dict)
    for year, number, is_in_force in db.execute(f"""
        SELECT year, series, bool_or(state IS NULL) FROM store.sums WHERE {live} GROUP BY ALL
    """).fetchall():
        present[year][by_number[number]] = is_in_force
    periods = _periods(db, live)
    sources = {series.source for series in by_number.values()}
    rules = {source: history.rules(source, feed.name) for source in sources}
    ranking = Ranking(
        {source: each.priority or 0 for source, each in rules.items()},
        {-event.body["decision"]: event.position for event in history.decisions("set")},
    )
    transaction_sources = {source for source, each in rules.items() if each.rows == "transactions"}

    @cache  # Most years have the same series.
    def candidates(
        all_series: frozenset[ComparedSeries],
        in_force: frozenset[ComparedSeries],
        nested: frozenset[str],
    ) -> tuple[set[ComparedSeries], set[ComparedSeries]]:
        ordered = sorted(all_series, key=lambda series: series.number)
        within = within_sources(ordered, in_force, nested, transaction_sources)
        return within, between_sources(ordered)

    any_compared = False
    for years in year_groups:
        within, between = candidates(
            frozenset(series for year in years for series in present[year]),
            frozenset(s for year in years for s, in_force in present[year].items() if in_force),
            sources_with_nested_periods(each for year in years for each in periods[year]),
        )
        figures = _fetch(db, feed, years, within | between, by_number, with_arrivals=bool(between))
        if figures:
            figures += _reconcile(figures, history, ranking, between)
            _record(db, feed, figures)
            any_compared = True
    return any_compared


def _periods(db: Connection, live: str) -> dict[int, list[tuple[str, Period]]]:
    """Return each year's periods with their sources, leaving out sources with only single days."""
    periods = defaultdict(list)
    for year, source, start, end in db.execute(f"""
        SELECT DISTINCT year, source, period_start, period_end
        FROM store.facts JOIN (
            SELECT series, source FROM store.series WHERE source IN (
                SELECT source FROM store.sums JOIN store.series USING (series)
                WHERE {live} AND days > figures)
        ) USING (series) WHERE {live}
    """).fetchall():
        periods[year].append((source, Period(start, end)))
    return periods


def _fetch(
    db: Connection,
    feed: Feed,
    years: set[int],
    wanted: set[ComparedSeries],
    by_number: dict[int, ComparedSeries],
    with_arrivals: bool,
) -> list[ComparedFigure]:
    """Fetch some series' figures. `with_arrivals` also fills `first_round` and `changed_at`."""
    if not wanted:
        return []
    chosen = (
        f"{of_feed(feed, years)} AND series IN {tables.numbers(series.number for series in wanted)}"
    )
    rows = db.execute(f"""
        SELECT series, period_start, period_end, delivery, sum(value), max(notation),
               state IS NOT NULL AS held, max(admitted),
               (coalesce(min(sheet), ''), min("row"), min("column")) AS cell
        FROM store.facts WHERE {chosen} AND {LIVE} GROUP BY ALL
        ORDER BY delivery, period_start, period_end, cell, held
    """).fetchall()
    figures = [
        ComparedFigure(by_number[number], Period(start, end), *rest)
        for number, start, end, *rest in rows
    ]
    if with_arrivals:
        firsts = _first_arrivals(db, feed, years)
        for figure in figures:
            name = (figure.delivery, figure.series.number, *figure.period)
            figure.first_round, figure.changed_at = firsts.get(name, (0, 0))
    return figures


def _first_arrivals(
    db: Connection, feed: Feed, years: set[int]
) -> dict[tuple[Any, ...], tuple[int, int]]:
    """Return each figure's `first_round` and `changed_at`, by delivery, series and period.

    Both look back through replaced figures. So revising a figure does not make its source the
    newcomer in an overlap, and sending the same value again does not override a steward's entry.
    """
    rows = db.execute(f"""
        SELECT delivery, series, period_start, period_end,
               min(round) OVER (PARTITION BY source, key, period_start, period_end),
               min(position) OVER (PARTITION BY source, spelling, period_start, period_end, amount)
        FROM (SELECT delivery, series, period_start, period_end, sum(value) AS amount
              FROM store.facts
              WHERE {of_feed(feed, years)} AND (state IS NULL OR state = '{State.REPLACED}')
              GROUP BY ALL)
        JOIN store.series USING (series)
        JOIN (SELECT delivery, round, position FROM store.deliveries) USING (delivery)
    """).fetchall()
    return {row[:4]: row[4:] for row in rows}


def _reconcile(
    figures: list[ComparedFigure], history: History, ranking: Ranking, between: set[ComparedSeries]
) -> list[ComparedFigure]:
    """Reconcile totals within each source, then overlaps between sources. Return the remainders."""
    by_source: dict[tuple[str, str], list[ComparedFigure]] = defaultdict(list)
    for figure in figures:
        if figure.series.source != STEWARD:
            by_source[figure.series.source, figure.meaning.field].append(figure)
    remainders = []
    for (source, _), group in by_source.items():
        remainders += reconcile_totals(group, history.rules(source, group[0].series.feed.name))
    fields: dict[str, list[ComparedFigure]] = defaultdict(list)
    for figure in (*figures, *remainders):
        series = (figure.remainder_of or figure).series
        if series in between and figure.state is None and not figure.held:
            fields[series.meaning.field].append(figure)
    for group in fields.values():
        entered = any(figure.series.source == STEWARD for figure in group)
        if group[0].series.kind is not Kind.SAMPLE or entered:
            reconcile_overlaps(group, ranking)
    return remainders


def _record(db: Connection, feed: Feed, figures: list[ComparedFigure]) -> None:
    """Store the figures' new states, the remainders and the disputes."""
    register = Register(db)
    remainders: dict[str, list[ComparedFigure]] = defaultdict(list)
    for figure in figures:
        if figure.remainder_of:
            remainders[figure.series.source].append(figure)
    for source, group in remainders.items():
        numbers = register.series(source, feed, [figure.meaning for figure in group])
        for figure, number in zip(group, numbers, strict=True):
            figure.series.number = number

    outcomes, new_rows, disputes = [], [], []
    for figure in figures:
        start, end = figure.period
        name = {
            "delivery": figure.delivery,
            "series": figure.series.number,
            "period_start": start,
            "period_end": end,
        }
        outcome = name | {"state": figure.state, "cause": figure.cause}
        if figure.remainder_of:
            sheet, row, column = figure.cell
            cell = {"sheet": sheet or None, "row": row, "column": column, "year": end.year}
            new_rows.append(
                outcome | cell | {"value": f"{figure.value:.6f}", "derived": "remainder"}
            )
        elif figure.state:
            outcomes.append(outcome)
        disputes += [
            {"feed": feed.name, "year": end.year, **name, **vars(d)} for d in figure.disputes
        ]
    types = {"delivery": "INT", "series": "INT", "period_start": "DATE", "period_end": "DATE"}
    with tables.lent(db, "outcomes", outcomes, **types, state="VARCHAR", cause="INT"):
        changes = """
            SELECT fact, v.state, v.cause FROM store.facts f
            JOIN outcomes v USING (delivery, series, period_start, period_end) WHERE f.state IS NULL
        """
        amend(db, changes)
    tables.insert(db, "store.marked", new_rows)
    tables.insert(db, "store.disputes", disputes)
