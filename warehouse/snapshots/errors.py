"""The open errors that make a snapshot provisional."""

from collections.abc import Iterable

from stocktake.contracts.config.calculation import Calculation
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.failure import Failure


def errors_within(db: Connection, failures: Iterable[Failure], settings: Calculation) -> list[str]:
    """Return the ids of the errors, but for those whose figures all lie outside the years.

    An error with no figures, or with one whose period is not known, may bear on any year. So
    may one in a feed on which a method looks back.
    """
    outside, failures = set(), list(failures)
    if years := settings.years:
        query = """
            SELECT failure FROM (
                SELECT failure, period_start, period_end FROM store.held
                UNION ALL SELECT failure, period_start, period_end FROM store.doubts
            ) GROUP BY failure
            HAVING bool_and(coalesce(year(period_end) < ? OR year(period_start) > ?, false))
        """
        outside = {name for (name,) in db.execute(query, years).fetchall()}
    if outside:
        from stocktake.methods.engine.years import stock_feeds

        whole = stock_feeds(settings)
        outside -= {each.failure for each in failures if each.feed in whole}
    return [f.failure for f in failures if f.severity == "error" and f.failure not in outside]
