"""The activity: the figures in force, turned into one value per key and year for the methods.

A measure's `Kind` decides how:

    flow      diesel sold: 10 t in January, 11 t in February    21 t, with a coverage of 59/365
    stock     sheep: 1,200 in June, 800 in December             1,000 head
    sample    days alive: 35 for 900 birds, 45 for 100          36 days

A held or suppressed figure is missing, not zero, and so lowers the coverage.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from stocktake.contracts.feed import Feed, Kind, Measure
from stocktake.contracts.figures import NOTHING_THERE, Period
from stocktake.warehouse import tables
from stocktake.warehouse.activity.meters import has_meters, metered_days
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.sums import of_feed
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.reconcile.label_paths import find_overlaps, paths_of_labels
from stocktake.warehouse.reconcile.overlaps.applying import LIVE
from stocktake.warehouse.reconcile.revisions.applying import days_with_data
from stocktake.warehouse.spans import calendar_year, days, shared_days

# A notation key such as NO says that there is nothing to count, so it leaves no gap.
NO_GAP = f"regexp_full_match(notation, '(({'|'.join(sorted(NOTHING_THERE))}),?)+')"
KNOWN = f"(state IS NULL AND (value IS NOT NULL OR {NO_GAP}))"
SCALED = "scaled"
HALF_A_YEAR = 0.51  # July to December is a little over half.

YearAndKey = tuple[int, int]


@dataclass(eq=False)
class YearlyKey:
    """One year's figures of one key, that is, of one field and set of mapped labels."""

    year: int
    labels: dict[str, str | None]
    field: str
    is_known: bool
    sources: set[str] = dataclasses.field(default_factory=set)
    # By measure, and by the labels that are not part of the key, such as a fuel's `basis`.
    amounts: dict[tuple[Any, ...], Any] = dataclasses.field(default_factory=dict)
    notations: set[str] = dataclasses.field(default_factory=set)
    known_rows: int = 0
    rows: int = 0
    coverage: float = 0
    filled: str | None = None


def build_activity(db: Connection, history: History, feed: Feed, years: set[int]) -> None:
    """Replace a feed's activity in some years."""
    live = _live("store.facts", feed, years)
    yearly_keys, by_source = _sum(db, feed, _live("store.sums", feed, years))
    kinds = {measure.field: measure.kind for measure in feed.measures}
    of_kind = {k: {n: s for n, s in yearly_keys.items() if kinds[s.field] is k} for k in Kind}
    if of_kind[Kind.FLOW]:
        _set_flow_coverage(db, history, feed, live, of_kind[Kind.FLOW], by_source)
        _scale_part_years(history, feed, list(of_kind[Kind.FLOW].values()))
    if of_kind[Kind.STOCK]:
        _average_stocks(db, feed, live, of_kind[Kind.STOCK])
    for measure in feed.measures:
        if measure.kind is Kind.SAMPLE and of_kind[Kind.SAMPLE]:
            _average_samples(db, measure, live, of_kind[Kind.SAMPLE])
    db.execute(f"""
        DELETE FROM store.activity
          WHERE feed = {literal(feed.name)} AND year IN {tables.numbers(years)}
    """)
    tables.insert(
        db, "store.activity", [row for s in yearly_keys.values() for row in _rows(feed, s)]
    )


def _live(table: str, feed: Feed, years: set[int]) -> str:
    """Return a subquery of the facts or sums that are in force or missing.

    A held total is left out, since it is its parts that show whether anything is missing.
    """
    return f"""(
        FROM {table}
        JOIN (SELECT series, source, key, subject, field, is_total FROM store.series) USING (series)
        WHERE {of_feed(feed, years)} AND {LIVE} AND (state IS NULL OR NOT is_total)
    )"""


def _sum(
    db: Connection, feed: Feed, sums: str
) -> tuple[dict[YearAndKey, YearlyKey], dict[tuple[int, int, str], list[int]]]:
    """Add up the figures of each year and key.

    Also return, by year, key and source, the number of rows with a known amount and of all rows.
    """
    keyed = [label.name for label in feed.labels if label.keyed]
    unkeyed = [label.name for label in feed.labels if not label.keyed]
    labels = ", ".join(f'"{name}"' for name in feed.label_names)
    yearly_keys: dict[YearAndKey, YearlyKey] = {}
    by_source: dict[tuple[int, int, str], list[int]] = defaultdict(lambda: [0, 0])
    for row in records(
        db,
        f"""
        SELECT sums.*, source, key, field, measure, is_known, {labels} FROM (
            SELECT year, series, sum(amount) FILTER (state IS NULL) AS amount, sum(figures) AS rows,
                   sum(CASE WHEN state IS NOT NULL THEN 0 WHEN {NO_GAP} THEN figures
                       ELSE numbers END) AS known_rows,
                   string_agg(DISTINCT notation, ',') FILTER (state IS NULL AND numbers < figures)
                       AS notations,
                   count(state) > 0 AS has_held
            FROM {sums} GROUP BY year, series
        ) sums JOIN store.series USING (series) ORDER BY year, {labels}
        """,
    ):
        name = (row["year"], row["key"])
        if name not in yearly_keys:
            own = {label: row[label] for label in keyed}
            yearly_keys[name] = YearlyKey(row["year"], own, row["field"], row["is_known"])
        yearly = yearly_keys[name]
        yearly.sources.add(row["source"])
        if row["amount"] is not None:
            part = (row["measure"], *(row[label] for label in unkeyed))
            yearly.amounts[part] = yearly.amounts.get(part, 0) + row["amount"]
        keys = (row["notations"], "NE" if row["has_held"] else None)
        yearly.notations.update(key for each in keys if each for key in each.split(","))
        yearly.known_rows += row["known_rows"]
        yearly.rows += row["rows"]
        counts = by_source[*name, row["source"]]
        counts[:] = counts[0] + row["known_rows"], counts[1] + row["rows"]
    return yearly_keys, by_source


def _set_flow_coverage(
    db: Connection,
    history: History,
    feed: Feed,
    live: str,
    flows: dict[YearAndKey, YearlyKey],
    by_source: dict[tuple[int, int, str], list[int]],
) -> None:
    """Set each flow's coverage: the share of the year's days that have data."""
    sources = {source for yearly in flows.values() for source in yearly.sources}
    transaction_sources = {s for s in sources if history.rules(s, feed.name).rows == "transactions"}
    covered = {
        source: days_with_data(db, history, source, feed.name) for source in transaction_sources
    }

    @cache
    def in_year(source: str, year: int) -> int:
        return sum(shared_days(run, calendar_year(year)) for run in covered[source])

    meters = f"feed = {literal(feed.name)}"
    metered = _metered_coverage(db, meters, live) if has_meters(db, meters) else {}
    for (year, key, source), (known, rows) in by_source.items():
        if (year, key) not in flows:
            continue
        if (year, key, source) in metered:
            flows[year, key].coverage += metered[year, key, source]
        elif source in transaction_sources:
            flows[year, key].coverage += in_year(source, year) * known / rows
    if others := sources - transaction_sources:
        for year, key, source, known_days in db.execute(f"""
            SELECT year, key, source, sum(covered::DECIMAL(18, 9))::DOUBLE FROM (
                SELECT year, key, min(source) AS source, (period_end - period_start + 1)
                       * count(*) FILTER {KNOWN} / count(*) AS covered
                FROM {live} WHERE source IN ({", ".join(map(literal, others))})
                GROUP BY year, key, period_start, period_end
            ) GROUP BY ALL
        """).fetchall():
            if (year, key) in flows and (year, key, source) not in metered:
                flows[year, key].coverage += known_days
    for yearly in flows.values():
        yearly.coverage = min(1, yearly.coverage / days(calendar_year(yearly.year)))


def _metered_coverage(db: Connection, meters: str, live: str) -> dict[tuple[int, int, str], float]:
    """Return the days with data, by year, key and source, where a rate is read through the day."""
    rows = db.execute(f"""
        SELECT year, key, source, sum(covered::DECIMAL(18, 9))::DOUBLE FROM (
            SELECT year, key, source, count(parts) > 0 AS is_metered,
                   (period_end - period_start + 1) * count(*) FILTER {KNOWN}
                   / coalesce(min(parts) * count(DISTINCT spelling), count(*)) AS covered
            FROM {live} f JOIN (SELECT series, spelling, unit FROM store.series) USING (series)
            LEFT JOIN (SELECT *, day AS period_start, day AS period_end
                       FROM ({metered_days(meters)}))
                USING (delivery, spelling, unit, period_start, period_end)
            GROUP BY year, key, source, period_start, period_end
        ) GROUP BY ALL HAVING bool_or(is_metered)
    """).fetchall()
    return {row[:3]: row[3] for row in rows}


def _scale_part_years(history: History, feed: Feed, flows: list[YearlyKey]) -> None:
    """Scale a part year up to a whole one, for sources with `part_years = "scale"`.

    A key is not scaled if an overlapping key may have the rest of its year. With half a year given
    by region and the other half nationally, scaling both would double the total.
    """
    sources = {source for yearly in flows for source in yearly.sources}
    scaled = {s for s in sources if history.rules(s, feed.name).part_years == "scale"}
    if not scaled:
        return
    overlapping = _overlapping(feed, [yearly for yearly in flows if yearly.amounts])
    for yearly in flows:
        # Overlapping keys with the same coverage, of over half a year, must share some days. So
        # they run side by side, and neither continues the other.
        may_be_continued = any(
            other.coverage != yearly.coverage or other.coverage <= HALF_A_YEAR
            for other in overlapping.get(yearly, ())
        )
        if 0 < yearly.coverage < 1 and yearly.sources <= scaled and not may_be_continued:
            yearly.amounts = {p: float(v) / yearly.coverage for p, v in yearly.amounts.items()}
            yearly.filled = SCALED


def _overlapping(
    feed: Feed, yearly_keys: list[YearlyKey], without: str = ""
) -> dict[YearlyKey, list[YearlyKey]]:
    """Return each key's overlapping keys of the same year and field. `without` is ignored."""
    return find_overlaps(
        {
            s: ((str(s.year),), (s.field,), *paths_of_labels(feed, s.labels | {without: None}))
            for s in yearly_keys
        }
    )


def _average_stocks(
    db: Connection, feed: Feed, live: str, stocks: dict[YearAndKey, YearlyKey]
) -> None:
    """Average each stock over the dates on which its herd was counted.

    Lambs that only June's census lists are averaged over June and December, if the other sheep were
    counted at both. Likewise, a herd that is split by region only in June is not counted twice. A
    date on which the key's own figure is suppressed or held is left out.
    """
    counted: dict[YearlyKey, set[Period]] = defaultdict(set)
    gaps: dict[YearlyKey, set[Period]] = defaultdict(set)
    for year, key, start, end, is_known in db.execute(f"""
        SELECT year, key, period_start, period_end, bool_or(coalesce({KNOWN}, false))
        FROM {live} GROUP BY ALL
    """).fetchall():
        if yearly := stocks.get((year, key)):
            (counted if is_known else gaps)[yearly].add(Period(start, end))
    refining = next((label.name for label in feed.labels if label.refines), "")
    known = [yearly for yearly in stocks.values() if yearly.is_known]
    overlapping = _overlapping(feed, known)
    herds = _overlapping(feed, known, without=refining) if refining else overlapping
    for yearly in stocks.values():
        dates = set().union(*(counted[other] for other in herds.get(yearly, ()))) - gaps[yearly]
        dates = dates.union(*(counted[other] for other in (yearly, *overlapping.get(yearly, ()))))
        yearly.amounts = {part: amount / len(dates) for part, amount in yearly.amounts.items()}
        yearly.coverage = yearly.known_rows / yearly.rows


def _average_samples(
    db: Connection, measure: Measure, live: str, samples: dict[YearAndKey, YearlyKey]
) -> None:
    """Average samples, weighted by the flow on the same row if every sample has one."""
    for year, key, mean in db.execute(f"""
        WITH usable AS (FROM {live} WHERE state IS NULL AND value IS NOT NULL)
        SELECT s.year, s.key, CASE WHEN count(w.value) = count(*) AND sum(w.value) > 0
            THEN sum((s.value::DOUBLE * w.value)::DECIMAL(38, 6)) / sum(w.value)
            ELSE avg(s.value) END
        FROM (FROM usable WHERE field = {literal(measure.field)}) s
        LEFT JOIN (FROM usable WHERE field = {literal(measure.weighted_by)}) w
          ON w.delivery = s.delivery AND w.sheet IS NOT DISTINCT FROM s.sheet AND w."row" = s."row"
         AND w.subject = s.subject AND w.period_start = s.period_start
        GROUP BY ALL
    """).fetchall():
        yearly = samples[year, key]
        yearly.amounts = dict.fromkeys(yearly.amounts, mean)
        yearly.coverage = yearly.known_rows / yearly.rows


def _rows(feed: Feed, yearly: YearlyKey) -> Iterator[dict[str, Any]]:
    """Yield a key's rows of `store.activity`: one per measure, or one with a notation key."""
    unkeyed = [label.name for label in feed.labels if not label.keyed]
    usual = next(measure.name for measure in feed.measures if measure.field == yearly.field)
    for (measure, *others), amount in list(yearly.amounts.items()) or [((usual,), None)]:
        yield {
            "feed": feed.name,
            "year": yearly.year,
            "item": yearly.labels[feed.item],
            "name": measure,
            "value": None if amount is None else float(amount),
            "unit": feed.measure(measure).unit,
            "coverage": round(yearly.coverage, 12),
            "notation": ",".join(sorted(yearly.notations)) or "NE" if amount is None else None,
            "filled": yearly.filled,
            "is_known": yearly.is_known,
            **yearly.labels,
            **dict(zip(unkeyed, others, strict=False)),
        }
