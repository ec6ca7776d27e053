"""Running the rules for a balance on its stored figures, after those for totals and overlaps."""

from collections import defaultdict
from typing import Any

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import Period
from stocktake.contracts.reference.flows import TOTALS, flows_of
from stocktake.warehouse import tables
from stocktake.warehouse.activity.balances.account import Account, Entry
from stocktake.warehouse.activity.balances.signs import (
    check_exports,
    settle_directions,
    settle_stocks,
)
from stocktake.warehouse.activity.balances.sums import check_sums, drop_repeats
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.facts.sums import of_feed
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.overlaps.applying import LIVE
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure, ComparedSeries

NAME = {"delivery": "INT", "series": "INT", "period_start": "DATE", "period_end": "DATE"}


def settle(entries: list[Entry]) -> None:
    """Apply the rules to one source's figures for one period."""
    balance = Account(entries)
    settle_directions(balance)
    drop_repeats(balance)
    settle_stocks(balance)
    check_exports(balance)
    check_sums(balance)


def settle_balances(db: Connection, feed: Feed, years: set[int], parameters: object) -> bool:
    """Give all balances one convention of signs. A turned figure is stored beside its original."""
    balances = _fetch(db, feed, years)
    for entries in balances:
        settle(entries)
    outcomes: list[dict[str, Any]] = []
    disputes = []
    for entry in (entry for entries in balances for entry in entries):
        figure = entry.figure
        name = dict(zip(NAME, (figure.delivery, figure.series.number, *figure.period), strict=True))
        if state := figure.state or (State.SIGNED if entry.sign < 0 else None):
            outcomes.append(name | {"state": state, "cause": figure.cause})
        about = {"feed": feed.name, "year": figure.period.end.year, **name}
        disputes += [about | vars(dispute) for dispute in figure.disputes]
    tables.insert(db, "store.disputes", disputes)
    with tables.lent(db, "outcomes", outcomes, **NAME, state="VARCHAR", cause="INT"):
        own = f"store.facts f JOIN outcomes v USING ({', '.join(NAME)}) WHERE f.state IS NULL"
        db.execute(f"""
            CREATE TEMP TABLE turned AS
            SELECT delivery, sheet, "row", "column", period_start, period_end, year, series,
                   -value AS value, decision, 'signed' AS derived
            FROM {own} AND v.state = '{State.SIGNED}'
        """)
        changed = amend(db, f"SELECT fact, v.state, v.cause FROM {own}")
    db.execute("INSERT INTO store.marked BY NAME FROM turned; DROP TABLE turned")
    return changed


def _fetch(db: Connection, feed: Feed, years: set[int]) -> list[list[Entry]]:
    """Return the figures that are in force or missing, but not nil, by source and period."""
    totals = ", ".join(map(literal, flows_of(*TOTALS)))
    rows = db.execute(f"""
        SELECT series, source, meaning, period_start, period_end, delivery, sum(value),
               max(notation), state IS NOT NULL AS held, bool_or(derived = 'remainder')
        FROM store.facts JOIN store.series USING (series)
        WHERE {of_feed(feed, years)} AND {LIVE} AND period_start IS NOT NULL
          AND (value IS DISTINCT FROM 0 OR state IS NULL AND flow IN ({totals}))
        GROUP BY ALL ORDER BY delivery, period_start, min(sheet), min("row"), min("column"), held
    """).fetchall()
    balances: dict[tuple[str, Period], list[Entry]] = defaultdict(list)
    for number, source, meaning, start, end, delivery, value, notation, held, is_rest in rows:
        series, period = ComparedSeries(number, source, feed, decode(meaning)), Period(start, end)
        figure = ComparedFigure(series, period, delivery, None if held else value, notation, held)
        balances[source, period].append(Entry(figure, is_remainder=bool(is_rest)))
    return list(balances.values())
