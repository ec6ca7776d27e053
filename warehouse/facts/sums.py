"""`store.sums`: the facts added up, so that later steps need not read millions of sales again.

There is one row per delivery, series, state and year, or per month in a transaction source. Any
code that changes a year's facts must call `sum_up` for that year afterwards.
"""

from collections.abc import Iterable

from stocktake.contracts.feed import Feed
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection, literal

SHORT_DAYS = 20  # A transaction of up to this many days is summed into the month it starts in.


def in_years(years: Iterable[int]) -> str:
    """Return the condition that a row is of one of these years."""
    listed = sorted(years)
    is_run = listed[-1] - listed[0] + 1 == len(listed)
    return f"year BETWEEN {listed[0]} AND {listed[-1]}" if is_run else f"year IN {tuple(listed)}"


def of_feed(feed: Feed, years: Iterable[int]) -> str:
    """Return the condition that a fact or a sum is of this feed and these years."""
    series = f"(SELECT series FROM store.series WHERE feed = {literal(feed.name)})"
    return f"{in_years(years)} AND series IN {series}"


def transaction_sources(history: History) -> set[str]:
    """Return the sources with `rows = "transactions"`."""
    rules = history.last("settings").get("rules", {})
    return {source for source, own in rules.items() if own.get("rows") == "transactions"}


def sum_up(
    db: Connection, history: History, feed: Feed, years: set[int], series: str = "true"
) -> None:
    """Replace a feed's sums in some years. `series` is a condition on `store.series`."""
    own = f"FROM store.series WHERE feed = {literal(feed.name)} AND {series}"
    db.execute(
        f"DELETE FROM store.sums WHERE {in_years(years)} AND series IN (SELECT series {own})"
    )
    sources = ", ".join(map(literal, transaction_sources(history))) or "NULL"
    for table, marks in (("plain", ""), ("marked", "state, cause, derived, notation,")):
        db.execute(f"""
            INSERT INTO store.sums BY NAME
            SELECT * EXCLUDE (month, long_period) FROM (
                SELECT year, series, delivery, {marks}
                       CASE WHEN is_transaction
                           THEN year(period_start) * 12 + month(period_start) END AS month,
                       CASE WHEN is_transaction AND period_end - period_start >= {SHORT_DAYS}
                           THEN day(period_start) + 32 * (period_end - period_start) END
                           AS long_period,
                       long_period IS NULL AS is_short,
                       min(period_start) AS first_day, max(period_end) AS last_day,
                       count(*) AS figures, count(value) AS numbers, sum(value) AS amount,
                       sum(period_end - period_start + 1) AS days,
                       count(CASE WHEN value > 0 THEN 1 END) AS positives,
                       sum(CASE WHEN is_transaction AND value > 0 THEN ln(value::DOUBLE) END)
                           AS logs
                FROM store.{table}
                JOIN (SELECT series, source IN ({sources}) AS is_transaction {own}) USING (series)
                WHERE {in_years(years)} GROUP BY ALL
            )
        """)
