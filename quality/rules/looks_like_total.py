"""A row that equals the sum of the other rows, although its label does not say "total"."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.contracts.feed import Kind
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.rule import DeliveryRule, Suggestion
from stocktake.quality.wording import Suspect
from stocktake.warehouse.query import literal

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation

ROUNDING = 0.0005

# Rows are compared with those that differ from them in one label only.
QUERY = """
WITH rows AS (
    SELECT point, p.source, delivery, amount, is_new, start, period, s."{label}" AS value,
           hash(delivery, start, "end", p.measure, {others}) AS among
    FROM points p JOIN store.series s USING (series) JOIN periods USING (start, "end")
    WHERE p.{own} AND delivery > 0 AND amount > 0 AND NOT p.is_total AND NOT is_sum
      AND s."{label}" IS NOT NULL AND list_contains({added}::VARCHAR[], p.measure)
),
tested AS (
    SELECT *, abs(2 * amount - sum(amount) OVER same) <= {rounding} * amount AS adds_up,
           count(*) OVER same AS members
    FROM rows WINDOW same AS (PARTITION BY among) QUALIFY members >= 3
)
SELECT source, '{label} ' || value AS series,
       CASE WHEN min(start) = max(start) THEN min(period)
            ELSE arg_min(period, start) || ' to ' || arg_max(period, start) END AS period,
       count(*) AS figures, avg(adds_up::INT) AS share_equal_to_sum,
       '{label}' AS label, value, list(point ORDER BY point) FILTER (is_new) AS points
FROM tested GROUP BY source, delivery, value
-- Among three small numbers, one may well be the sum of the others by chance.
HAVING bool_or(is_new) AND (sum(members) > 3 OR max(amount) >= 100)
ORDER BY source, value, delivery
"""


def shares(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return, for each value of a free-text label in a delivery, how often it is such a sum."""
    import pandas as pd

    added = literal([m.name for m in evidence.feed.measures if m.kind is not Kind.SAMPLE])
    frames = []
    for label in evidence.feed.labels:
        if label.keyed and not label.vocabulary:
            others = ", ".join(f's."{name}"' for name in evidence.labels if name != label.name)
            query = QUERY.format(
                added=added,
                label=label.name,
                others=others or "NULL",
                own=evidence.own,
                rounding=ROUNDING,
            )
            frames.append(evidence.frame(query))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnValuesToBeBetween

    yield ExpectColumnValuesToBeBetween(
        column="share_equal_to_sum",
        min_value=0,
        max_value=limit,
        description="No region, supplier or other label is a total of the rest: at most "
        f"{limit:.0%} of its figures in a delivery equal the sum of the other rows.",
    )


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterator[FailedCases]:
    for case in rows[failed].to_dict("records"):
        points: dict[int, float | None] = dict.fromkeys(map(int, case["points"]), 0.0)
        about = {"label": case["label"], "value": case["value"]}
        yield FailedCases(case["source"], points, about=about, name=(*about.values(),))


def message(it: Suspect) -> str:
    return f"{it.stated}, the sum of the other rows. If it is their total, they count twice."


def fix(it: Suspect) -> str:
    return (
        f'If it is a total, map "{it.about["value"]}" to "total". '
        f"If it is a {it.about['label']}, accept it."
    )


RULE = DeliveryRule(
    name="looks_like_total",
    metric=shares,
    columns=("figures", "share_equal_to_sum"),
    expectations=expectations,
    is_met=lambda rows, limit: rows["share_equal_to_sum"].between(0, limit),
    limit=0.79,  # So that four figures in five fail.
    causes=causes,
    message=message,
    fix=fix,
    suggest=lambda it: Suggestion(it.about["label"], it.cell["label_written"], "total"),
    rank=10,
    needs_whole_delivery=True,
)
