"""Running the rules for totals (totals.py) and overlaps (sources.py) on one feed's stored figures.

The series are compared first, and figures are fetched only for those that may overlap another. So
the millions of rows of an ordinary transaction source never leave DuckDB.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from stocktake.contracts.config.settings import STEWARD, Rules
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.series import Register, decode
from stocktake.warehouse.facts.states import HELD, RECOMPUTED, State
from stocktake.warehouse.facts.sums import in_years, of_feed
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.overlaps.agreeing import skip_agreeing_totals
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

MANY_FIGURES = 5_000  # From here on, it pays to look for the totals that agree in SQL first.
FIGURES_AT_ONCE = 200_000


class _Candidates(NamedTuple):
    """The series of some years that may overlap others."""

    within: frozenset[ComparedSeries]  # Of their own source.
    between: frozenset[ComparedSeries]  # Of another.
    nested: frozenset[str]  # The sources whose periods overlap.


def clear(db: Connection, feed: Feed, years: set[int]) -> None:
    """Undo what totals, overlaps and the activity steps did to some years of a feed."""
    db.execute(f"""
        DELETE FROM store.marked
        WHERE derived IN ('remainder', 'load', 'split', 'signed') AND {of_feed(feed, years)};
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
            f"""SELECT series, source, meaning FROM store.series
            WHERE series IN (SELECT series FROM store.sums WHERE {live})"""
        ).fetchall()
    }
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
        every: frozenset[int], in_force: frozenset[int], nested: frozenset[str]
    ) -> _Candidates:
        ordered = [by_number[number] for number in sorted(every)]
        counting = {by_number[number] for number in in_force}
        within = within_sources(ordered, counting, nested, transaction_sources)
        return _Candidates(frozenset(within), frozenset(between_sources(ordered)), nested)

    # Many series that come and go are compared once, and year by year only if that finds any.
    ever, ever_nested = frozenset(by_number), frozenset[str]()
    for years in year_groups:
        ever_nested |= sources_with_nested_periods(each for y in years for each in periods[y])
    if not any(candidates(ever, ever, ever_nested)[:2]):
        return False
    # For each year: its series, those with a figure in force, and how many figures there are.
    present = {
        year: (every, in_force or (), figures)
        for year, every, in_force, figures in db.execute(f"""
            SELECT year, list(series), list(series) FILTER (state IS NULL), sum(figures)
            FROM store.sums WHERE {live} GROUP BY year
        """).fetchall()
    }
    alike: dict[_Candidates, list[set[int]]] = defaultdict(list)
    for years in year_groups:
        own = [present[year] for year in years & present.keys()]
        found = candidates(
            frozenset().union(*(every for every, _, _ in own)),
            frozenset().union(*(in_force for _, in_force, _ in own)),
            sources_with_nested_periods(each for year in years for each in periods[year]),
        )
        if found.within or found.between:
            alike[found].append(years)
    sizes = {year: figures for year, (*_, figures) in present.items()}
    for found, groups in alike.items():
        years = set().union(*groups)
        is_large = sum(sizes.get(year, 0) for year in years) >= MANY_FIGURES
        if not (wanted := _to_compare(db, found, years, rules, is_large)):
            continue
        for batch in _batches(groups, sizes):
            figures = _fetch(db, feed, set().union(*batch), wanted, by_number, bool(found.between))
            for years in batch:
                of_years = [each for each in figures if each.period.end.year in years]
                figures += _reconcile(of_years, rules, ranking, found.between)
            if figures:
                _record(db, feed, figures)
    return bool(alike)


def _to_compare(
    db: Connection, found: _Candidates, years: set[int], rules: dict[str, Rules], is_large: bool
) -> str:
    """Settle what SQL can. Return a condition for the facts that are left, or "" if none are."""
    groups: dict[tuple[str, str], list[ComparedSeries]] = defaultdict(list)
    for series in found.within | found.between:
        groups[series.source, series.meaning.field].append(series)
    conditions, whole = [], []
    for (source, _), group in groups.items():
        numbers = [series.number for series in group]
        is_simple = source not in found.nested and found.between.isdisjoint(group)
        if not (is_large and is_simple and group[0].kind is not Kind.SAMPLE):
            whole += numbers
        elif days := skip_agreeing_totals(db, group, years, rules[source]):
            own = f"series IN {tables.numbers(numbers)}"
            conditions.append(f"({own} AND period_start IN {tables.days(days)})")
    if whole:
        conditions.append(f"series IN {tables.numbers(whole)}")
    return " OR ".join(conditions)


def _batches(groups: list[set[int]], sizes: dict[int, int]) -> Iterator[list[set[int]]]:
    """Yield groups of years together, up to about `FIGURES_AT_ONCE` figures."""
    start = size = 0
    for end, years in enumerate(groups, 1):
        size += sum(sizes.get(year, 0) for year in years)
        if size >= FIGURES_AT_ONCE or end == len(groups):
            yield groups[start:end]
            start, size = end, 0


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
    wanted: str,
    by_number: dict[int, ComparedSeries],
    with_arrivals: bool,
) -> list[ComparedFigure]:
    """Fetch the `wanted` figures. `with_arrivals` also fills `first_round` and `changed_at`."""
    rows = db.execute(f"""
        SELECT series, period_start, period_end, delivery, sum(value), max(notation),
               state IS NOT NULL AS held, max(admitted),
               (coalesce(min(sheet), ''), min("row"), min("column")) AS cell
        FROM store.facts WHERE {in_years(years)} AND ({wanted}) AND {LIVE} GROUP BY ALL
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
    figures: list[ComparedFigure],
    rules: dict[str, Rules],
    ranking: Ranking,
    between: frozenset[ComparedSeries],
) -> list[ComparedFigure]:
    """Reconcile totals within each source, then overlaps between sources. Return the remainders."""
    by_source: dict[tuple[str, str], list[ComparedFigure]] = defaultdict(list)
    for figure in figures:
        if figure.series.source != STEWARD:
            by_source[figure.series.source, figure.meaning.field].append(figure)
    remainders = []
    for (source, _), group in by_source.items():
        remainders += reconcile_totals(group, rules[source])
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
