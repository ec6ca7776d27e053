"""The figures in force, brought to years: all that the methods see."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from stocktake.contracts.feed import Feed, Kind, Measure
from stocktake.contracts.figures import NOTHING_THERE, Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.sums import of_feed
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.reconcile.overlaps.applying import LIVE
from stocktake.warehouse.reconcile.relations import meeting, place_of_labels
from stocktake.warehouse.reconcile.revisions.applying import days_with_data
from stocktake.warehouse.spans import calendar_year, days, shared_days

NO_GAP = f"regexp_full_match(notation, '(({'|'.join(sorted(NOTHING_THERE))}),?)+')"
KNOWN = f"(state IS NULL AND (value IS NOT NULL OR {NO_GAP}))"
SCALED = "scaled"
HALF_A_YEAR = 0.51

Name = tuple[int, int]  # A year and a key.


@dataclass(eq=False)
class YearlyKey:
    """One year of one key: its labels and field."""

    year: int
    labels: dict[str, str | None]
    field: str
    is_known: bool
    sources: set[str] = dataclasses.field(default_factory=set)
    # By measure and the labels that are in no key.
    amounts: dict[tuple[Any, ...], Any] = dataclasses.field(default_factory=dict)
    notations: set[str] = dataclasses.field(default_factory=set)
    known_rows: int = 0
    rows: int = 0
    coverage: float = 0
    filled: str | None = None


def build_activity(db: Connection, history: History, feed: Feed, years: set[int]) -> None:
    """Replace a feed's activity in some years."""
    live = _live("store.facts", feed, years)
    subjects, by_source = _sum(db, feed, _live("store.sums", feed, years))
    kinds = {measure.field: measure.kind for measure in feed.measures}
    of_kind = {k: {n: s for n, s in subjects.items() if kinds[s.field] is k} for k in Kind}
    if of_kind[Kind.FLOW]:
        _cover_flows(db, history, feed, live, of_kind[Kind.FLOW], by_source)
        _scale(history, feed, list(of_kind[Kind.FLOW].values()))
    if of_kind[Kind.STOCK]:
        _average_stocks(db, feed, live, of_kind[Kind.STOCK])
    for measure in feed.measures:
        if measure.kind is Kind.SAMPLE and of_kind[Kind.SAMPLE]:
            _average_samples(db, measure, live, of_kind[Kind.SAMPLE])
    db.execute(f"""
        DELETE FROM store.activity
          WHERE feed = {literal(feed.name)} AND year IN {tables.numbers(years)}
    """)
    tables.insert(db, "store.activity", [row for s in subjects.values() for row in _rows(feed, s)])


def _live(table: str, feed: Feed, years: set[int]) -> str:
    """Return what is in force or missing. A held total is no gap: its parts say what is."""
    return f"""(
        FROM {table}
        JOIN (SELECT series, source, key, subject, field, is_total FROM store.series) USING (series)
        WHERE {of_feed(feed, years)} AND {LIVE} AND (state IS NULL OR NOT is_total)
    )"""


def _sum(
    db: Connection, feed: Feed, sums: str
) -> tuple[dict[Name, YearlyKey], dict[tuple[int, int, str], list[int]]]:
    """Return the subjects with their sums, and each source's known rows and all rows in them."""
    keyed = [label.name for label in feed.labels if label.keyed]
    unkeyed = [label.name for label in feed.labels if not label.keyed]
    labels = ", ".join(f'"{name}"' for name in feed.label_names)
    subjects: dict[Name, YearlyKey] = {}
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
        if name not in subjects:
            own = {label: row[label] for label in keyed}
            subjects[name] = YearlyKey(row["year"], own, row["field"], row["is_known"])
        subject = subjects[name]
        subject.sources.add(row["source"])
        if row["amount"] is not None:
            part = (row["measure"], *(row[label] for label in unkeyed))
            subject.amounts[part] = subject.amounts.get(part, 0) + row["amount"]
        keys = (row["notations"], "NE" if row["has_held"] else None)
        subject.notations.update(key for each in keys if each for key in each.split(","))
        subject.known_rows += row["known_rows"]
        subject.rows += row["rows"]
        counts = by_source[*name, row["source"]]
        counts[:] = counts[0] + row["known_rows"], counts[1] + row["rows"]
    return subjects, by_source


def _cover_flows(
    db: Connection,
    history: History,
    feed: Feed,
    live: str,
    flows: dict[Name, YearlyKey],
    by_source: dict[tuple[int, int, str], list[int]],
) -> None:
    """Give each flow the share of its year that has data."""
    sources = {source for subject in flows.values() for source in subject.sources}
    ledgers = {s for s in sources if history.rules(s, feed.name).rows == "transactions"}
    runs = {source: days_with_data(db, history, source, feed.name) for source in ledgers}

    @cache
    def in_year(source: str, year: int) -> int:
        return sum(shared_days(run, calendar_year(year)) for run in runs[source])

    for (year, key, source), (known, rows) in by_source.items():
        if source in ledgers and (year, key) in flows:
            flows[year, key].coverage += in_year(source, year) * known / rows
    if sources - ledgers:
        for year, key, known_days in db.execute(f"""
            SELECT year, key, sum(covered::DECIMAL(18, 9))::DOUBLE FROM (
                SELECT year, key, (period_end - period_start + 1)
                       * count(*) FILTER {KNOWN} / count(*) AS covered
                FROM {live} WHERE source IN ({", ".join(map(literal, sources - ledgers))})
                GROUP BY year, key, period_start, period_end
            ) GROUP BY ALL
        """).fetchall():
            if (year, key) in flows:
                flows[year, key].coverage += known_days
    for subject in flows.values():
        subject.coverage = min(1, subject.coverage / days(calendar_year(subject.year)))


def _scale(history: History, feed: Feed, flows: list[YearlyKey]) -> None:
    """Scale part years where asked, unless the rest of the year may stand under a wider label."""
    sources = {source for subject in flows for source in subject.sources}
    scaled = {s for s in sources if history.rules(s, feed.name).part_years == "scale"}
    if not scaled:
        return
    overlapping = _meeting(feed, [subject for subject in flows if subject.amounts])
    for subject in flows:
        # Two labels that meet and fill more than a year between them stand side by side.
        relieved = any(
            other.coverage != subject.coverage or other.coverage <= HALF_A_YEAR
            for other in overlapping.get(subject, ())
        )
        if 0 < subject.coverage < 1 and subject.sources <= scaled and not relieved:
            subject.amounts = {p: float(v) / subject.coverage for p, v in subject.amounts.items()}
            subject.filled = SCALED


def _meeting(
    feed: Feed, subjects: list[YearlyKey], without: str = ""
) -> dict[YearlyKey, list[YearlyKey]]:
    """Return the subjects of the same year and field whose labels agree wherever both give one."""
    return meeting(
        {
            s: ((str(s.year),), (s.field,), *place_of_labels(feed, s.labels | {without: None}))
            for s in subjects
        }
    )


def _average_stocks(db: Connection, feed: Feed, live: str, stocks: dict[Name, YearlyKey]) -> None:
    """Sum each stock at each date, and average over the dates at which its herd was counted.

    Lambs that only June's census lists are half a year's lambs, and a herd split by region in June
    alone is not counted twice. A date at which a figure is suppressed or held is left out.
    """
    counted: dict[YearlyKey, set[Period]] = defaultdict(set)
    gaps: dict[YearlyKey, set[Period]] = defaultdict(set)
    for year, key, start, end, is_known in db.execute(f"""
        SELECT year, key, period_start, period_end, bool_or(coalesce({KNOWN}, false))
        FROM {live} GROUP BY ALL
    """).fetchall():
        if subject := stocks.get((year, key)):
            (counted if is_known else gaps)[subject].add(Period(start, end))
    refining = next((label.name for label in feed.labels if label.refines), "")
    known = [subject for subject in stocks.values() if subject.is_known]
    overlapping = _meeting(feed, known)
    herds = _meeting(feed, known, without=refining) if refining else overlapping
    for subject in stocks.values():
        dates = set().union(*(counted[other] for other in herds.get(subject, ()))) - gaps[subject]
        dates = dates.union(*(counted[other] for other in (subject, *overlapping.get(subject, ()))))
        subject.amounts = {part: amount / len(dates) for part, amount in subject.amounts.items()}
        subject.coverage = subject.known_rows / subject.rows


def _average_samples(
    db: Connection, measure: Measure, live: str, samples: dict[Name, YearlyKey]
) -> None:
    """Average samples, weighted by the flow on their own rows if each has one."""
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
        subject = samples[year, key]
        subject.amounts = dict.fromkeys(subject.amounts, mean)
        subject.coverage = subject.known_rows / subject.rows


def _rows(feed: Feed, subject: YearlyKey) -> Iterator[dict[str, Any]]:
    unkeyed = [label.name for label in feed.labels if not label.keyed]
    usual = next(measure.name for measure in feed.measures if measure.field == subject.field)
    for (measure, *others), amount in list(subject.amounts.items()) or [((usual,), None)]:
        yield {
            "feed": feed.name,
            "year": subject.year,
            "item": subject.labels[feed.item],
            "name": measure,
            "value": None if amount is None else float(amount),
            "unit": feed.measure(measure).unit,
            "coverage": round(subject.coverage, 12),
            "notation": ",".join(sorted(subject.notations)) or "NE" if amount is None else None,
            "filled": subject.filled,
            "is_known": subject.is_known,
            **subject.labels,
            **dict(zip(unkeyed, others, strict=False)),
        }
