"""The activity: the figures in force, turned into one value per key and year for the methods.

A measure's `Kind` decides how:

    flow      diesel sold: 10 t in January, 11 t in February    21 t, with a coverage of 59/365
    stock     sheep: 1,200 in June, 800 in December             1,000 head
    sample    days alive: 35 for 900 birds, 45 for 100          36 days

A held or suppressed figure is missing, not zero, and so lowers the coverage.

All of it is one statement of SQL, so that a census of millions of figures never leaves DuckDB.
"""

from typing import NamedTuple

from stocktake.contracts.feed import Feed, Kind
from stocktake.warehouse import tables
from stocktake.warehouse.activity.meters import has_meters, metered_days
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.sums import in_years
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.reconcile.label_paths import find_overlaps, paths_of_labels
from stocktake.warehouse.reconcile.overlaps.applying import LIVE
from stocktake.warehouse.reconcile.revisions.applying import days_with_data
from stocktake.warehouse.spans import calendar_year, shared_days
from stocktake.warehouse.tables import NO_GAP

# A notation key such as NO says that there is nothing to count, so it leaves no gap.
KNOWN = f"(state IS NULL AND (value IS NOT NULL OR {NO_GAP}))"
KNOWN_ROWS = f"sum(CASE WHEN state IS NOT NULL THEN 0 WHEN {NO_GAP} THEN figures ELSE numbers END)"
SCALED = "scaled"
HALF_A_YEAR = 0.51  # July to December is a little over half.


class _Way(NamedTuple):
    """How the years of one kind of measure are made, in SQL.

    `joins` follow the table `keys`, which has a row per year and key. The rest are expressions.
    """

    value: str
    coverage: str
    filled: str = "NULL"
    joins: str = ""


def build_activity(db: Connection, history: History, feed: Feed, years: set[int]) -> None:
    """Replace a feed's activity in some years."""
    db.execute(f"DELETE FROM store.yearly WHERE feed = {literal(feed.name)} AND {in_years(years)}")
    kinds = {measure.field: measure.kind for measure in feed.measures}
    for kind in dict.fromkeys(kinds.values()):
        scope = _Scope(db, history, feed, years, [name for name in kinds if kinds[name] is kind])
        way = {Kind.FLOW: _flows, Kind.STOCK: _stocks, Kind.SAMPLE: _samples}[kind](scope)
        if way:
            db.execute(f"INSERT INTO store.yearly BY NAME {_activity(scope, way)}")


class _Scope(NamedTuple):
    """Some years of those fields of a feed that are of one kind."""

    db: Connection
    history: History
    feed: Feed
    years: set[int]
    fields: list[str]

    @property
    def series(self) -> str:
        """Return a subquery of its series. Those with equal labels have one `place` in their order.

        A key may be written in capitals or not. Each year it takes the first labels that it has.
        """
        labels = _columns(self.feed.label_names)
        return f"""(
            SELECT series, key, field, measure, is_known, is_total, {labels},
                   dense_rank() OVER (ORDER BY {labels}, key) AS place
            FROM store.series WHERE {self._own}
        )"""

    def live(self, table: str, placed: str = "") -> str:
        """Return a subquery of the facts or sums that are in force or missing.

        A held total is left out, since it is its parts that show whether anything is missing.
        """
        series = f"""(
            SELECT series, source, key, subject, field, spelling, unit, is_total FROM store.series
            WHERE {self._own}
        )"""
        return f"""(
            FROM store.{table} JOIN {placed or series} USING (series)
            WHERE {in_years(self.years)} AND {LIVE} AND (state IS NULL OR NOT is_total)
        )"""

    @property
    def _own(self) -> str:
        return f"feed = {literal(self.feed.name)} AND field IN ({_texts(self.fields)})"


def _activity(scope: _Scope, way: _Way) -> str:
    """Return a query of each key's rows: one per measure, or one with a notation key."""
    feed = scope.feed
    # A label that is not part of the key, such as a fuel's `basis`, keeps its amounts apart.
    unkeyed = "".join(f', "{label.name}"' for label in feed.labels if not label.keyed)
    # One that is part of this feed's key and not of another's is stored with the rest of its kind.
    both = "".join(f', "{e.name}"' for e in feed.labels if e.keyed and e.name in tables.UNKEYED)
    usual = {measure.field: measure.name for measure in reversed(feed.measures)}
    units = {measure.name: measure.unit for measure in feed.measures}
    return f"""
        WITH placed AS MATERIALIZED {scope.series},
        parts AS (
            SELECT year, key, measure{unkeyed}, min(place) AS place,
                   sum(amount) FILTER (state IS NULL) AS amount, sum(figures)::BIGINT AS rows,
                   {KNOWN_ROWS}::BIGINT AS known_rows,
                   string_agg(CASE WHEN state IS NOT NULL THEN 'NE'
                                   WHEN numbers < figures THEN notation END, ',') AS notations
            FROM {scope.live("sums", "placed")} GROUP BY ALL
        ),
        keys AS (
            SELECT year, key, min(place) AS place, sum(known_rows) / sum(rows) AS known_share,
                   count(amount) > 0 AS has_amount, string_agg(notations, ',') AS notations
            FROM parts GROUP BY ALL
        ),
        made AS (
            SELECT keys.year, keys.place, measure{unkeyed}, amount IS NULL AS is_bare, notations,
                   {way.value} AS value, {way.coverage} AS share, {way.filled} AS filled
            FROM keys LEFT JOIN (
                SELECT year, key, measure{unkeyed}, amount FROM parts WHERE amount IS NOT NULL
            ) USING (year, key) {way.joins}
        )
        SELECT {literal(feed.name)} AS feed, year, series{both}{unkeyed},
               coalesce(measure, {_mapped("field", usual)}) AS name, value, filled,
               {_mapped("name", units)} AS unit,
               CASE WHEN share IN (0, 1) THEN share ELSE printf('%.12f', share)::DOUBLE END
                   AS coverage,
               CASE WHEN is_bare THEN CASE WHEN ',' IN coalesce(notations, '')
                   THEN array_to_string(list_sort(list_distinct(split(notations, ','))), ',')
                   ELSE coalesce(notations, 'NE') END END AS notation
        FROM (FROM made ORDER BY year, place)
        JOIN (SELECT place, field{both}, min(series) AS series FROM placed GROUP BY ALL)
        USING (place)
    """


def _flows(scope: _Scope) -> _Way | None:
    """Sum each flow. Its coverage is the share of the year's days that have data."""
    db, history, feed = scope.db, scope.history, scope.feed
    query = f"SELECT DISTINCT source FROM {scope.live('sums')} ORDER BY 1"
    rules = {source: history.rules(source, feed.name) for (source,) in db.execute(query).fetchall()}
    if not rules:
        return None
    sales = [source for source, own in rules.items() if own.rows == "transactions"]
    queries = [_days_of_sales(scope, sales)] if sales else []
    if others := [source for source in rules if source not in sales]:
        queries.append(_days_of_periods(scope, others))
    covered = " UNION ALL ".join(queries)
    if has_meters(db, meters := f"feed = {literal(feed.name)}"):
        covered = f"""
            SELECT year, key, source, coalesce(metered.days, usual.days) AS days
            FROM ({covered}) usual FULL JOIN ({_days_of_meters(scope, meters)}) metered
            USING (year, key, source)
        """
    shares = f"""(
        SELECT year, key, least(1, sum(days) / dayofyear(make_date(year, 12, 31))) AS share
        FROM ({covered}) GROUP BY year, key
    )"""
    if scaled := [source for source, own in rules.items() if own.part_years == "scale"]:
        return _Way(
            f"{_as_float('amount')} / CASE WHEN is_scaled THEN share ELSE 1 END",
            "share",
            f"CASE WHEN is_scaled THEN '{SCALED}' END",
            f"JOIN {_part_years(scope, shares, scaled)} USING (year, key)",
        )
    return _Way(_as_float("amount"), "share", joins=f"JOIN {shares} USING (year, key)")


def _days_of_sales(scope: _Scope, sources: list[str]) -> str:
    """A source of transactions covers the days that its files span, less its held rows' share."""
    rows = [
        {"source": source, "year": year, "spanned": sum(shared_days(run, whole) for run in runs)}
        for source in sources
        for runs in [days_with_data(scope.db, scope.history, source, scope.feed.name)]
        for year, whole in ((year, calendar_year(year)) for year in scope.years)
    ]
    spanned = tables.select(rows, {"source": "VARCHAR", "year": "INT", "spanned": "INT"})
    return f"""
        SELECT year, key, source, min(spanned) * {KNOWN_ROWS} / sum(figures) AS days
        FROM {scope.live("sums")} JOIN ({spanned}) USING (source, year) GROUP BY ALL
    """


def _days_of_periods(scope: _Scope, sources: list[str]) -> str:
    return f"""
        SELECT year, key, source, sum(covered::DECIMAL(18, 9))::DOUBLE AS days FROM (
            SELECT year, key, min(source) AS source, (period_end - period_start + 1)
                   * count(*) FILTER {KNOWN} / count(*) AS covered
            FROM {scope.live("facts")} WHERE source IN ({_texts(sources)})
            GROUP BY year, key, period_start, period_end
        ) GROUP BY ALL
    """


def _days_of_meters(scope: _Scope, meters: str) -> str:
    """Where a rate is read through the day, a day that lacks readings is partly covered."""
    return f"""
        SELECT year, key, source, sum(covered::DECIMAL(18, 9))::DOUBLE AS days FROM (
            SELECT year, key, source, count(parts) > 0 AS is_metered,
                   (period_end - period_start + 1) * count(*) FILTER {KNOWN}
                   / coalesce(min(parts) * count(DISTINCT spelling), count(*)) AS covered
            FROM {scope.live("facts")}
            LEFT JOIN (SELECT *, day AS period_start, day AS period_end
                       FROM ({metered_days(meters)}))
                USING (delivery, spelling, unit, period_start, period_end)
            GROUP BY year, key, source, period_start, period_end
        ) GROUP BY ALL HAVING bool_or(is_metered)
    """


def _part_years(scope: _Scope, shares: str, sources: list[str]) -> str:
    """Add `is_scaled` to the shares: true for a part year of sources with `part_years = "scale"`.

    A key is not scaled if an overlapping key may have the rest of its year. With half a year given
    by region and the other half nationally, scaling both would double the total. But overlapping
    keys with the same coverage, of over half a year, must share some days. So they run side by
    side, and neither continues the other.
    """
    return f"""(
        WITH flows AS (FROM {shares} JOIN keys USING (year, key))
        SELECT year, key, share, share > 0 AND share < 1 AND is_asked AND NOT EXISTS (
            FROM ({_overlaps(scope)}) pairs JOIN flows o ON o.place = pairs.other
            WHERE pairs.place = f.place AND o.year = f.year AND f.has_amount AND o.has_amount
              AND (o.share <> f.share OR o.share <= {HALF_A_YEAR})
        ) AS is_scaled
        FROM flows f JOIN (
            SELECT year, key, bool_and(source IN ({_texts(sources)})) AS is_asked
            FROM {scope.live("sums")} GROUP BY ALL
        ) USING (year, key)
    )"""


def _stocks(scope: _Scope) -> _Way | None:
    """Average each stock over the dates on which its herd was counted.

    Lambs that only June's census lists are averaged over June and December, if the other sheep were
    counted at both. Likewise, a herd that is split by region only in June is not counted twice. A
    date on which the key's own figure is suppressed or held is left out.
    """
    years = scope.db.execute(f"""
        SELECT year, sum(days) < sum(figures) * (max(last_day) - min(first_day) + 1)
        FROM {scope.live("sums")} GROUP BY year
    """).fetchall()
    if not years:
        return None
    if not (with_several_dates := {year for year, has_several in years if has_several}):
        return _Way(_as_float("amount"), "known_share")
    scope = scope._replace(years=with_several_dates)
    refining = next((label.name for label in scope.feed.labels if label.refines), "")
    pairs = _overlaps(scope, "is_known", herds_without=refining)
    dates = f"""
        WITH counts AS (
            FROM (SELECT year, key, period_start, period_end,
                         bool_or(coalesce({KNOWN}, false)) AS is_counted
                  FROM {scope.live("facts")} GROUP BY ALL)
            JOIN (SELECT year, key, place FROM keys) USING (year, key)
        )
        SELECT year, place, count(*) AS dates FROM (
            SELECT year, place, period_start, period_end FROM (
                SELECT year, place, period_start, period_end, is_counted, NOT is_counted AS is_gap
                FROM counts
                UNION ALL
                SELECT year, pairs.place, period_start, period_end, is_overlap, false
                FROM ({pairs}) pairs JOIN counts ON counts.place = other AND is_counted
            ) GROUP BY ALL HAVING bool_or(is_counted) OR NOT bool_or(is_gap)
        ) GROUP BY ALL
    """
    joins = f"LEFT JOIN ({dates}) USING (year, place)"
    return _Way(_as_float("amount", over="coalesce(dates, 1)"), "known_share", joins=joins)


def _samples(scope: _Scope) -> _Way | None:
    """Average samples, weighted by the flow on the same row if every sample has one."""
    query = f"SELECT DISTINCT field FROM {scope.live('sums')}"
    if not (fields := sorted(field for (field,) in scope.db.execute(query).fetchall())):
        return None
    weights = {measure.field: measure.weighted_by or "" for measure in scope.feed.measures}
    usable = "state IS NULL AND value IS NOT NULL"
    flows = scope._replace(fields=[weights[field] for field in fields])
    means = f"""
        SELECT s.year, s.key, CASE WHEN count(w.value) = count(*) AND sum(w.value) > 0
            THEN sum((s.value::DOUBLE * w.value)::DECIMAL(38, 6)) / sum(w.value)
            ELSE avg(s.value) END AS mean
        FROM (FROM {scope.live("facts")} WHERE {usable}) s
        LEFT JOIN (FROM {flows.live("facts")} WHERE {usable}) w
          ON w.delivery = s.delivery AND w.sheet IS NOT DISTINCT FROM s.sheet AND w."row" = s."row"
         AND w.subject = s.subject AND w.period_start = s.period_start
         AND w.field = {_mapped("s.field", {field: weights[field] for field in fields})}
        GROUP BY ALL
    """
    coverage = "CASE WHEN has_amount THEN known_share ELSE 0 END"
    return _Way("mean", coverage, joins=f"LEFT JOIN ({means}) USING (year, key)")


def _overlaps(scope: _Scope, condition: str = "true", herds_without: str = "") -> str:
    """Return a query of each `place` with every `other` that overlaps it, in the same field.

    With `herds_without`, it also has those that overlap if that label is ignored. `is_overlap` is
    false for them.
    """
    feed = scope.feed
    query = f"""
        SELECT DISTINCT place, field, {_columns(feed.label_names)} FROM {scope.series}
        WHERE series IN (SELECT series FROM store.sums WHERE {in_years(scope.years)})
          AND {condition}
    """
    keys = records(scope.db, query)
    pairs: dict[tuple[int, int], bool] = {}
    for without in dict.fromkeys((herds_without, "")):
        paths = {
            key["place"]: ((key["field"],), *paths_of_labels(feed, key | {without: None}))
            for key in keys
        }
        for place, others in find_overlaps(paths).items():
            pairs |= {(place, other): not without for other in others}
    rows = [{"place": a, "other": b, "is_overlap": is_so} for (a, b), is_so in pairs.items()]
    return tables.select(rows, {"place": "BIGINT", "other": "BIGINT", "is_overlap": "BOOLEAN"})


def _as_float(amount: str, over: str = "1") -> str:
    """Return a decimal, divided by a count, as the nearest float. A cast may miss that by a bit."""
    digits = f"(replace({amount}::VARCHAR, '.', '') || '000000')::HUGEINT // {over}"
    return f"""(CASE WHEN abs({amount}) < 1000000000
        THEN round({amount}::DOUBLE * 1e6) / (1e6 * {over})
        ELSE ({digits} || 'e-12')::DOUBLE END)"""


def _mapped(column: str, values: dict[str, str]) -> str:
    cases = (f"WHEN {literal(old)} THEN {literal(new)}" for old, new in values.items())
    return f"CASE {column} {' '.join(cases)} END"


def _columns(names: tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _texts(texts: list[str]) -> str:
    return ", ".join(map(literal, texts))
