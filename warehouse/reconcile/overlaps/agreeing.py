"""Totals that equal their parts, found in SQL, so that only the others' periods are fetched.

Ten million sales with a total for each day, or a census with one for each state, would otherwise
go through Python one by one. What is done here is what totals.py would do.
"""

from datetime import date

from stocktake.contracts.config.settings import Rules
from stocktake.warehouse import tables
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.facts.sums import in_years
from stocktake.warehouse.query import Connection
from stocktake.warehouse.reconcile.overlaps.figures import ComparedSeries
from stocktake.warehouse.reconcile.overlaps.rounding import FLOAT_NOISE
from stocktake.warehouse.reconcile.overlaps.totals import parts_of_totals


def skip_agreeing_totals(
    db: Connection, series: list[ComparedSeries], years: set[int], rules: Rules
) -> list[date]:
    """Skip the totals of each period in which all of them agree. Return the others' first days.

    The series are flows or stocks of one source and field, and no two of its periods overlap.
    """
    parts = parts_of_totals(series, rules)
    pairs = [{"total": t.number, "part": p.number} for t, own in parts.items() for p in own]
    in_force = f"store.facts WHERE {in_years(years)} AND state IS NULL"
    totals = f"{in_force} AND series IN {tables.numbers(total.number for total in parts)}"
    rows = db.execute(f"""
        SELECT period_start
        FROM (SELECT series, period_start, delivery, sum(value) AS stated
              FROM {totals} GROUP BY ALL)
        LEFT JOIN (
            SELECT total AS series, period_start, sum(value) AS added FROM (FROM {in_force})
            JOIN ({tables.select(pairs, {"total": "INT", "part": "INT"})}) ON series = part
            GROUP BY ALL
        ) USING (series, period_start)
        WHERE NOT coalesce(abs(stated - added) <= abs(stated) * {FLOAT_NOISE / 2}, false)
        UNION
        SELECT period_start FROM store.marked WHERE {in_years(years)} AND admitted IS NOT NULL
          AND series IN {tables.numbers(each.number for each in series)}
    """).fetchall()
    others = [day for (day,) in rows]
    settled = f"{totals} AND period_start NOT IN {tables.days(others)}"
    amend(db, f"SELECT fact, '{State.TOTAL}' AS state FROM {settled}")
    return others
