"""A feed's points in order of series and time, and the names that go with them.

A census has millions of points. So these tables have numbers only, and names are categories.
"""

from datetime import date, timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.quality.evidence import Evidence

EPOCH = date(1970, 1, 1)


def timelines(evidence: Evidence, by: Literal["source", "time_series"]) -> pd.DataFrame:
    """Return the points of each source or series that has new ones. `day` is since `EPOCH`."""
    return evidence.frame(f"""
        SELECT point, time_series, series AS series_id, delivery, grain::SMALLINT AS grain,
               (start - DATE '{EPOCH}')::INT AS day, ("end" - start)::SMALLINT AS more_days,
               (year(start) * 12 + month(start) - 1)::SMALLINT AS month, amount, written, was, size,
               is_new, is_total, is_spoiled, is_sum, is_whole
        FROM points WHERE {evidence.own} AND {by} IN (SELECT {by} FROM points WHERE is_new)
        ORDER BY time_series, day, more_days
    """)


def series_columns(evidence: Evidence, rows: pd.DataFrame, *names: str) -> dict[str, Any]:
    """Return some columns of `_series`, for rows that have a `series_id`."""
    series = evidence.once(_series, lasting=True)
    places = series.index.get_indexer(pd.Index(rows["series_id"]))
    return {name: series[name].array.take(places) for name in names}


def period_names(rows: pd.DataFrame) -> Any:
    codes, periods = pd.factorize(rows["day"].astype(np.int64) * 2**16 + rows["more_days"])
    names = [
        describe(Period(EPOCH + timedelta(day), EPOCH + timedelta(day + more)))
        for day, more in (divmod(int(each), 2**16) for each in periods)
    ]
    return pd.Categorical(names).take(codes)


def group_numbers(*columns: Any) -> NDArray[np.int32]:
    """Return the same number, from 0 up, for the rows that are equal in all of some columns."""
    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        if len(values) > 1:
            numbers = pd.factorize(numbers * len(values) + codes)[0] if numbers.any() else codes
    return numbers.astype(np.int32)


def _series(evidence: Evidence) -> pd.DataFrame:
    rows = evidence.frame(f"""
        SELECT s.series AS series_id, source, {evidence.series_sql} AS series, title, subject,
               field, measure, unit, coalesce(item, '') AS item,
               (meaning ->> 'factor')::DOUBLE AS unit_size, {evidence.labels_sql}
        FROM store.series s SEMI JOIN scoped USING (series) WHERE {evidence.own}
    """).set_index("series_id")
    rows["own_unit"] = rows["measure"].map(evidence.units)
    rows["shown_unit"] = rows["unit"].where(rows["unit"] != "", rows["own_unit"])
    return rows.astype(dict.fromkeys(rows.columns.drop(["subject", "unit_size"]), "category"))
