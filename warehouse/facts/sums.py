"""`store.sums`: the facts added up, so that no later step has to read millions of sales again.

A row stands for one delivery's facts of one series and fate in a year; in a source of single
sales, in a month. Whatever changes the facts of a year has that year summed again.
"""

from collections.abc import Iterable

from stocktake.contracts.feed import Feed
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection, literal

SHORT_DAYS = 20  # Sales over fewer days than this count in the month in which they start.


def in_years(years: Iterable[int]) -> str:
    listed = sorted(years)
    is_run = listed[-1] - listed[0] + 1 == len(listed)
    return f"year BETWEEN {listed[0]} AND {listed[-1]}" if is_run else f"year IN {tuple(listed)}"


def of_feed(feed: Feed, years: Iterable[int]) -> str:
    """Return the condition that a fact or a sum is of this feed and these years."""
    series = f"(SELECT series FROM store.series WHERE feed = {literal(feed.name)})"
    return f"{in_years(years)} AND series IN {series}"


def transaction_sources(history: History) -> set[str]:
    """Return the sources of single sales."""
    rules = history.last("settings").get("rules", {})
    return {source for source, own in rules.items() if own.get("rows") == "transactions"}


def sum_up(db: Connection, history: History, feed: Feed, years: set[int]) -> None:
    """Replace a feed's sums in some years."""
    db.execute(f"DELETE FROM store.sums WHERE {of_feed(feed, years)}")
    sources = ", ".join(map(literal, transaction_sources(history))) or "NULL"
    for table, fate in (("plain", ""), ("marked", "state, cause, derived, notation,")):
        db.execute(f"""
            INSERT INTO store.sums BY NAME
            SELECT * EXCLUDE (month, long_period) FROM (
                SELECT year, series, delivery, {fate}
                       CASE WHEN is_ledger THEN year(period_start) * 12 + month(period_start) END
                           AS month,
                       CASE WHEN is_ledger AND period_end - period_start >= {SHORT_DAYS}
                           THEN day(period_start) + 32 * (period_end - period_start) END
                           AS long_period,
                       long_period IS NULL AS is_short,
                       min(period_start) AS first_day, max(period_end) AS last_day,
                       count(*) AS figures, count(value) AS numbers, sum(value) AS amount,
                       sum(period_end - period_start + 1) AS days,
                       count(CASE WHEN value > 0 THEN 1 END) AS positives,
                       sum(CASE WHEN is_ledger AND value > 0 THEN ln(value::DOUBLE) END) AS logs
                FROM store.{table}
                JOIN (SELECT series, source IN ({sources}) AS is_ledger FROM store.series
                      WHERE feed = {literal(feed.name)}) USING (series)
                WHERE {in_years(years)} GROUP BY ALL
            )
        """)
