"""Figures that are calculated from those in force: loads, and the calendar years of fiscal years.

Both are stored with `derived` set, and are made again whenever their year is reconciled.
"""

from dataclasses import replace

from stocktake.contracts.feed import Feed, Kind, Measure
from stocktake.warehouse import tables
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.series import Register, decode
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.facts.sums import of_feed
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.overlaps.applying import LIVE

MG_PER_L_TO_KG_PER_M3 = 0.001


def derive_loads(db: Connection, feed: Feed, years: set[int]) -> bool:
    """Calculate loads from volumes and concentrations, for each measure that declares a `load`.

    1,000 m3 at 300 mg/L is 300 kg. The concentration is the sample on the volume's own row, or else
    the mean of the samples in its period, or else the mean of its year. A volume gets no load if
    one was reported, or if its period's samples are all held. Return whether the feed has both
    volumes and samples.
    """
    found = False
    for measure in feed.measures:
        if measure.load and _pair_volumes_with_loads(db, feed, measure, years):
            _insert_loads(db, feed, measure, years)
            db.execute("DROP TABLE loads")
            found = True
    return found


def _pair_volumes_with_loads(db: Connection, feed: Feed, sample: Measure, years: set[int]) -> bool:
    """Create the temporary table `loads`, which pairs each series of volumes with one for its load.

    Return False, and create nothing, if the feed has no volumes or no samples.
    """
    rows = db.execute(f"""
        SELECT series, source, meaning FROM store.series
        WHERE feed = {literal(feed.name)} AND measure = {literal(sample.weighted_by)}
          AND series IN (SELECT series FROM store.facts WHERE {of_feed(feed, years)})
          AND EXISTS (FROM store.series WHERE feed = {literal(feed.name)}
                      AND measure = {literal(sample.name)})
        ORDER BY source, series
    """).fetchall()
    if not rows:
        return False
    register, pairs = Register(db), []
    for source in dict.fromkeys(row[1] for row in rows):
        own = [row for row in rows if row[1] == source]
        loads = [
            replace(
                decode(meaning), field=sample.load or "", measure=sample.load, unit="", factor=1.0
            )
            for _, _, meaning in own
        ]
        numbers = register.series(source, feed, loads)
        pairs += [{"series": row[0], "load": n} for row, n in zip(own, numbers, strict=True)]
    db.execute("CREATE TEMP TABLE loads (series INTEGER, load INTEGER)")
    tables.insert(db, "loads", pairs)
    return True


def _insert_loads(db: Connection, feed: Feed, sample: Measure, years: set[int]) -> None:
    same_labels = " AND ".join(
        f'lower(a."{label.name}") = lower(b."{label.name}")'
        if label.required
        else f'coalesce(lower(a."{label.name}") = lower(b."{label.name}"), true)'
        for label in feed.labels
    )
    periods_overlap = "o.period_start <= v.period_end AND o.period_end >= v.period_start"
    db.execute(f"""
        INSERT INTO store.marked BY NAME
        WITH live AS (FROM store.facts WHERE {of_feed(feed, years)} AND {LIVE}),
        related AS (
            SELECT a.series, b.series AS other, b.measure = {literal(sample.name)} AS is_sample
            FROM loads JOIN store.series a USING (series) JOIN store.series b ON {same_labels}
            WHERE b.feed = a.feed AND b.measure IN ({literal(sample.name)}, {literal(sample.load)})
        ),
        volumes AS (
            FROM live SEMI JOIN loads USING (series) WHERE state IS NULL AND value IS NOT NULL
        ),
        others AS (
            SELECT r.series, r.is_sample, o.* EXCLUDE (series, fact)
            FROM related r JOIN live o ON o.series = r.other
            WHERE o.value IS NOT NULL OR o.state IS NOT NULL
        ),
        -- Periods are matched once each, since a meter may have many figures in a day.
        sampled AS (
            SELECT series, year, period_start, period_end, bool_or(NOT is_sample) AS is_reported,
                   sum(value) FILTER (state IS NULL) AS total,
                   count(value) FILTER (state IS NULL) AS samples
            FROM others GROUP BY ALL
        ),
        own AS (
            SELECT v.series, v.period_start, v.period_end, bool_or(is_reported) AS is_reported,
                   sum(total) / nullif(sum(samples), 0) AS mean
            FROM (SELECT DISTINCT series, year, period_start, period_end FROM volumes) v
            JOIN sampled o ON o.series = v.series AND o.year = v.year AND {periods_overlap}
            GROUP BY ALL
        ),
        beside AS (
            SELECT v.fact, avg(o.value) AS mean FROM volumes v JOIN others o
              ON o.series = v.series AND o.delivery = v.delivery AND o."row" = v."row"
             AND o.sheet IS NOT DISTINCT FROM v.sheet AND o.year = v.year AND {periods_overlap}
            WHERE o.state IS NULL GROUP BY v.fact
        ),
        yearly AS (
            SELECT series, year, avg(value) AS mean FROM others
            WHERE is_sample AND state IS NULL GROUP BY ALL
        )
        SELECT delivery, sheet, "row", "column", period_start, period_end, year, load AS series,
               decision, 'load' AS derived,
               (value::DOUBLE * coalesce(beside.mean, own.mean, yearly.mean)
                * {MG_PER_L_TO_KG_PER_M3})::VARCHAR::DECIMAL(38, 6) AS value
        FROM volumes JOIN loads USING (series) JOIN yearly USING (series, year)
        LEFT JOIN own USING (series, period_start, period_end) LEFT JOIN beside USING (fact)
        WHERE is_reported IS NULL OR (NOT is_reported AND own.mean IS NOT NULL)
    """)


def split_years(db: Connection, feed: Feed, years: set[int]) -> None:
    """Split each flow that spans several calendar years among them, by days.

    365 t from July 2022 to June 2023 become 184 t in 2022 and 181 t in 2023. A stock or a sample is
    not split: it belongs to the year in which its period ends.
    """
    flows = ", ".join(literal(m.name) for m in feed.measures if m.kind is Kind.FLOW) or "NULL"
    crossing = f"""state IS NULL AND year(period_start) < year AND {of_feed(feed, years)}
        AND series IN (SELECT series FROM store.series WHERE measure IN ({flows}))"""
    db.execute(f"""
        INSERT INTO store.marked BY NAME
        WITH pieces AS (
            SELECT *, greatest(period_start, make_date(part, 1, 1)) AS first_day,
                   least(period_end, make_date(part, 12, 31)) AS last_day
            FROM (SELECT *, unnest(range(year(period_start), year + 1)) AS part
                  FROM store.facts WHERE {crossing})
        ),
        -- Each piece is the difference of two running sums, so that rounding loses nothing.
        shares AS (
            SELECT *, period_end - period_start + 1 AS days,
                   CASE WHEN last_day = period_end THEN value ELSE
                       (value * (last_day - period_start + 1) / days)::DECIMAL(38, 6) END
                   - (value * (first_day - period_start) / days)::DECIMAL(38, 6) AS share
            FROM pieces
        )
        SELECT delivery, sheet, "row", "column", first_day AS period_start, last_day AS period_end,
               part AS year, series, share AS value, notation, decision, 'split' AS derived
        FROM shares
    """)
    amend(db, f"SELECT fact, '{State.SPLIT}' AS state FROM store.facts WHERE {crossing}")
