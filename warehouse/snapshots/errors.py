"""The open errors that make a snapshot provisional."""

from collections.abc import Iterable

from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.failure import Failure


def errors_within(
    db: Connection, failures: Iterable[Failure], years: tuple[int, int] | None
) -> list[str]:
    """Return the ids of the errors, but for those whose figures all lie outside the years.

    An error with no figures, or with one whose period is not known, may bear on any year.
    """
    outside = set()
    if years:
        query = """
            SELECT failure FROM (
                SELECT failure, period_start, period_end FROM store.held
                UNION ALL SELECT failure, period_start, period_end FROM store.doubts
            ) GROUP BY failure
            HAVING bool_and(coalesce(year(period_end) < ? OR year(period_start) > ?, false))
        """
        outside = {name for (name,) in db.execute(query, years).fetchall()}
    return [f.failure for f in failures if f.severity == "error" and f.failure not in outside]
