"""Two figures of the same row, for the checks that compare them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.metrics.causes import by_cause
from stocktake.warehouse.query import literal

if TYPE_CHECKING:
    import pandas as pd

SHARED_CAUSE = 0.5  # If this share of a delivery's or a series' pairs fail, they are one item.


def pairs(evidence: Evidence, *measures: tuple[str, str]) -> pd.DataFrame:
    """Return the pairs of figures of the given measures, `first` and `second`, if either is new."""
    listed = ", ".join(f"({literal(first)}, {literal(second)})" for first, second in measures)
    return evidence.frame(f"""
        SELECT a.source, s.title AS series, period, a.amount AS first, b.amount AS second,
               a.point, b.point AS other, greatest(abs(a.delivery), abs(b.delivery)) AS delivery,
               a.subject, a.field, a.measure, coalesce(s.item, '') AS item
        FROM (VALUES {listed}) pairs (one, two)
        JOIN points a ON a.measure = one AND a.{evidence.own}
        JOIN points b ON b.measure = two
         AND (b.source, b.subject, b.start, b."end") = (a.source, a.subject, a.start, a."end")
        JOIN store.series s ON s.series = a.series
        JOIN periods ON (periods.start, periods."end") = (a.start, a."end")
        WHERE (a.is_new OR b.is_new) AND a.amount > 0 AND b.amount > 0 AND NOT a.is_total
        QUALIFY count(*) OVER (PARTITION BY a.point) = 1
            AND count(*) OVER (PARTITION BY b.point) = 1
        ORDER BY a.start, a.point
    """)


def grouped(rows: pd.DataFrame, failed: pd.Series) -> Iterator[tuple[pd.Series, FailedCases]]:
    """Yield the failed pairs by cause, each group with its first row."""
    groupings = [["delivery", "field"], ["delivery", "field", "subject"]]
    for indices in by_cause(rows, failed, groupings, SHARED_CAUSE):
        group = rows.loc[indices]
        first = group.iloc[0]
        points, others = group["point"].tolist(), group["other"].tolist()
        beside = {point: [other] for point, other in zip(points, others, strict=True)}
        yield first, FailedCases(first["source"], dict.fromkeys(points), beside, is_pair=True)
