"""A rate that is read several times a day, such as a plant's inflow in m3/h.

Validation gives each reading the amount of a whole day at that rate. Here each becomes its share of
the day, so that the readings add up to the day's amount, and samples beside them are flow-weighted:

    80, 120, 110 and 90 m3/h    a quarter of the day each    2,400 m3

A meter that usually logs every hour, or more often, is different: a reading stands for its own
interval only. A missing hour is then missing, and lowers the coverage. The days on which clocks
change have 23 and 25 hours.
"""

from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.warehouse.facts.states import State, sql_list
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.revisions.applying import Scope

HOURS = 24
_READINGS = "(meaning ->> 'readings')"
_COUNTED = f"coalesce(state, '') NOT IN {sql_list(State.INVALID, State.REJECTED, State.CORRECTED)}"


def metered_days(condition: str) -> str:
    """Return a query of the days of some meters: series that meet a condition and have timed rates.

    It has the `delivery`, `spelling`, `unit` and `day`, and the `parts` that a whole day has.
    """
    return f"""
        WITH meters AS (
            SELECT series, spelling, unit, {_READINGS} AS readings FROM store.series
            WHERE {condition} AND measure IS NOT NULL
            QUALIFY bool_or(readings = 'timed') OVER (PARTITION BY source, spelling, unit)
        ),
        days AS (
            SELECT delivery, spelling, unit, period_start AS day,
                   count(*) FILTER (derived IS DISTINCT FROM 'correction') AS rows,
                   count(value) FILTER ({_COUNTED}) AS known,
                   bool_or(readings = 'timed') AS is_timed
            FROM store.facts JOIN meters USING (series)
            WHERE period_start = period_end AND coalesce(derived, '') IN ('', 'correction', 'load')
            GROUP BY ALL HAVING bool_and(readings IS DISTINCT FROM 'untimed')
        )
        SELECT delivery, spelling, unit, day, quantile_disc(rows, 0.5) OVER meter AS usual,
               CASE WHEN usual < {HOURS} THEN greatest(known, 1)
                    WHEN rows % {HOURS} = 0 OR rows > usual * ({HOURS} + 1) / {HOURS} THEN
                        greatest(rows, known)
                    ELSE usual END AS parts
        FROM days WINDOW meter AS (PARTITION BY delivery, spelling, unit)
        QUALIFY bool_or(is_timed) OVER meter
    """


def share_days(db: Connection, scope: Scope) -> None:
    """Give each fresh reading of a rate its share of its day."""
    measures = FEEDS[scope.rules.feed].measures
    flows = ", ".join(literal(m.name) for m in measures if m.kind is Kind.FLOW) or "NULL"
    own = f"source = {literal(scope.source)} AND measure IN ({flows})"
    if not has_meters(db, own):
        return
    db.execute(f"""
        CREATE TEMP TABLE shares AS
        SELECT delivery AS file, series AS meter, day,
               (meaning ->> 'factor')::DOUBLE / parts AS share
        FROM ({metered_days(own)}) JOIN store.series USING (spelling, unit) WHERE {own}
    """)
    for table in ("plain", "marked"):
        db.execute(f"""
            UPDATE store.{table}
            SET reported = coalesce(reported, value), value = coalesce(reported, value) * share
            FROM shares WHERE {scope.fresh_sql} AND value IS NOT NULL
              AND delivery = file AND series = meter AND period_start = day AND period_end = day
        """)
    db.execute("DROP TABLE shares")


def has_meters(db: Connection, condition: str) -> bool:
    query = f"FROM store.series WHERE {condition} AND {_READINGS} = 'timed' LIMIT 1"
    return bool(db.execute(query).fetchall())
