"""Applying the rules for totals and overlaps to the stored figures of one feed.

Series are compared first, and only the figures of those that meet another are fetched. So a
ledger of plain sales is never brought into Python.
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
from stocktake.warehouse.facts.states import HELD, State
from stocktake.warehouse.facts.sums import of_feed
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.overlaps.candidates import (
    between_sources,
    mixed_sources,
    within_sources,
)
from stocktake.warehouse.reconcile.overlaps.sources import Ranking, reconcile_overlaps
from stocktake.warehouse.reconcile.overlaps.totals import reconcile_totals
from stocktake.warehouse.reconcile.revisions.applying import OVERLAPPING
from stocktake.warehouse.reconcile.standing import PlacedSeries, StandingFigure

MISSING = f"(state IN {HELD} AND cause IS NULL)"
LIVE = f"(state IS NULL OR {MISSING})"


def clear(db: Connection, feed: Feed, years: set[int]) -> None:
    """Undo all that followed from the standing figures of some years."""
    db.execute(f"""
        DELETE FROM store.marked
        WHERE derived IN ('remainder', 'load', 'split') AND {of_feed(feed, years)};
        UPDATE store.marked SET state = NULL, cause = NULL
        WHERE state IN {OVERLAPPING} AND {of_feed(feed, years)};
        DELETE FROM store.disputes
        WHERE feed = {literal(feed.name)} AND year IN {tables.numbers(years)}
    """)


def reconcile_overlapping(
    db: Connection, history: History, feed: Feed, slices: list[set[int]]
) -> bool:
    """Settle totals and overlaps in sets of years, which no period crosses.

    Tell whether any figure met another.
    """
    live = f"{of_feed(feed, set().union(*slices))} AND {LIVE}"
    lines = {
        number: PlacedSeries(number, source, feed, decode(meaning))
        for number, source, meaning in db.execute(
            f"SELECT series, source, meaning FROM store.series WHERE feed = {literal(feed.name)}"
        ).fetchall()
    }
    present: dict[int, dict[PlacedSeries, bool]] = defaultdict(dict)
    for year, number, stands in db.execute(f"""
        SELECT year, series, bool_or(state IS NULL) FROM store.sums WHERE {live} GROUP BY ALL
    """).fetchall():
        present[year][lines[number]] = stands
    periods = _periods(db, live)
    rules = {s: history.rules(s, feed.name) for s in {line.source for line in lines.values()}}
    ranking = Ranking(
        {source: own.priority or 0 for source, own in rules.items()},
        {-event.body["decision"]: event.position for event in history.decisions("set")},
    )
    ledgers = {source for source, own in rules.items() if own.rows == "transactions"}

    @cache  # Most years have the same lines.
    def entangled(
        here: frozenset[PlacedSeries], standing: frozenset[PlacedSeries], mixed: frozenset[str]
    ) -> tuple[set[PlacedSeries], set[PlacedSeries]]:
        ordered = sorted(here, key=lambda line: line.number)
        return within_sources(ordered, standing, mixed, ledgers), between_sources(ordered)

    any_met = False
    for these in slices:
        within, between = entangled(
            frozenset(line for year in these for line in present[year]),
            frozenset(line for year in these for line, stands in present[year].items() if stands),
            mixed_sources(each for year in these for each in periods[year]),
        )
        if figures := _fetch(db, feed, these, within | between, lines, dated=bool(between)):
            figures += _reconcile(figures, history, ranking, between)
            _record(db, feed, figures)
            any_met = True
    return any_met


def _periods(db: Connection, live: str) -> dict[int, list[tuple[str, Period]]]:
    """Return each year's periods, in the sources that have any longer than a day."""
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
    wanted: set[PlacedSeries],
    lines: dict[int, PlacedSeries],
    dated: bool,
) -> list[StandingFigure]:
    if not wanted:
        return []
    chosen = (
        f"{of_feed(feed, years)} AND series IN {tables.numbers(line.number for line in wanted)}"
    )
    rows = db.execute(f"""
        SELECT series, period_start, period_end, delivery, sum(value), max(notation),
               state IS NOT NULL AS held, max(admitted),
               (coalesce(min(sheet), ''), min("row"), min("column")) AS cell
        FROM store.facts WHERE {chosen} AND {LIVE} GROUP BY ALL
        ORDER BY delivery, period_start, period_end, cell, held
    """).fetchall()
    figures = [
        StandingFigure(lines[number], Period(start, end), *rest)
        for number, start, end, *rest in rows
    ]
    if dated:
        firsts = _first_stated(db, feed, years)
        for figure in figures:
            name = (figure.delivery, figure.line.number, *figure.period)
            figure.since, figure.changed = firsts.get(name, (0, 0))
    return figures


def _first_stated(
    db: Connection, feed: Feed, years: set[int]
) -> dict[tuple[Any, ...], tuple[int, int]]:
    """Return since when each figure's key has stood, and since when its value: a revision keeps
    its place among sources, and a value sent again is no news."""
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
    figures: list[StandingFigure], history: History, ranking: Ranking, between: set[PlacedSeries]
) -> list[StandingFigure]:
    """Give figures their states, and return the remainders."""
    own: dict[tuple[str, str], list[StandingFigure]] = defaultdict(list)
    for figure in figures:
        if figure.line.source != STEWARD:
            own[figure.line.source, figure.line.series.field].append(figure)
    remainders = []
    for (source, _), group in own.items():
        remainders += reconcile_totals(group, history.rules(source, group[0].line.feed.name))
    fields: dict[str, list[StandingFigure]] = defaultdict(list)
    for figure in (*figures, *remainders):
        line = (figure.left_of or figure).line
        if line in between and figure.state is None and not figure.held:
            fields[line.series.field].append(figure)
    for group in fields.values():
        entered = any(figure.line.source == STEWARD for figure in group)
        if group[0].line.kind is not Kind.SAMPLE or entered:
            reconcile_overlaps(group, ranking)
    return remainders


def _record(db: Connection, feed: Feed, figures: list[StandingFigure]) -> None:
    register = Register(db)
    remainders: dict[str, list[StandingFigure]] = defaultdict(list)
    for figure in figures:
        if figure.left_of:
            remainders[figure.line.source].append(figure)
    for source, group in remainders.items():
        numbers = register.series(source, feed, [figure.line.series for figure in group])
        for figure, number in zip(group, numbers, strict=True):
            figure.line.number = number

    verdicts, added, disputes = [], [], []
    for figure in figures:
        start, end = figure.period
        name = {
            "delivery": figure.delivery,
            "series": figure.line.number,
            "period_start": start,
            "period_end": end,
        }
        verdict = name | {"state": figure.state, "cause": figure.cause}
        if figure.left_of:
            sheet, row, column = figure.cell
            cell = {"sheet": sheet or None, "row": row, "column": column, "year": end.year}
            added.append(verdict | cell | {"value": f"{figure.value:.6f}", "derived": "remainder"})
        elif figure.state:
            verdicts.append(verdict)
        disputes += [
            {"feed": feed.name, "year": end.year, **name, **vars(d)} for d in figure.disputes
        ]
    types = {"delivery": "INT", "series": "INT", "period_start": "DATE", "period_end": "DATE"}
    with tables.lent(db, "verdicts", verdicts, **types, state="VARCHAR", cause="INT"):
        judged = """
            SELECT fact, v.state, v.cause FROM store.facts f
            JOIN verdicts v USING (delivery, series, period_start, period_end) WHERE f.state IS NULL
        """
        amend(db, judged)
    tables.insert(db, "store.marked", added)
    tables.insert(db, "store.disputes", disputes)
