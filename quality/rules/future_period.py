"""A figure for a period that has not begun: a mistyped year, or a forecast."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.rule import DeliveryRule
from stocktake.warehouse.events.findings import latest_today

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation


def not_over(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return the new figures whose periods are not over, each with the days until it begins."""
    today = f"DATE '{latest_today()}'"
    return evidence.frame(f"""
        SELECT p.source, {evidence.series_sql} AS series, period, point, delivery,
               start - {today} AS days_ahead
        FROM points p JOIN store.series s USING (series) JOIN periods USING (start, "end")
        WHERE p.{evidence.own} AND is_new AND "end" > {today} ORDER BY start, point
    """)


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnValuesToBeBetween

    yield ExpectColumnValuesToBeBetween(
        column="days_ahead", max_value=limit, description="A figure's period has begun."
    )


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterator[FailedCases]:
    for _, group in rows[failed].groupby("delivery"):
        yield FailedCases(group["source"].iloc[0], dict.fromkeys(group["point"].tolist()))


RULE = DeliveryRule(
    name="future_period",
    metric=not_over,
    columns=("days_ahead",),
    expectations=expectations,
    is_met=lambda rows, limit: rows["days_ahead"] <= limit,
    limit=0,
    causes=causes,
    message=lambda it: f"{it.stated}, but that period had not begun when the figure arrived.",
    fix=lambda it: "If the period is mistyped, correct it. If it is a forecast, reject it.",
    rank=5,
)
