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
ROWS = """
SELECT point, p.source, delivery, amount, is_new, start, "end", s."{label}" AS value,
       hash(delivery, start, "end", p.measure, others) AS among
FROM points p JOIN (SELECT *, hash({others}) AS others FROM store.series) s USING (series)
WHERE p.{own} AND delivery > 0 AND amount > 0 AND NOT p.is_total AND NOT is_sum
  AND s."{label}" IS NOT NULL AND list_contains({added}::VARCHAR[], p.measure)
"""
QUERY = """
WITH sums AS (
    SELECT among, sum(amount) AS total, count(*) AS members FROM ({rows})
    GROUP BY among HAVING members >= 3
)
SELECT source, '{label} ' || value AS series,
       CASE WHEN min(start) = max(start) THEN arg_min(period, start)
            ELSE arg_min(period, start) || ' to ' || arg_max(period, start) END AS period,
       count(*) AS figures,
       avg((abs(2 * amount - total) <= {rounding} * amount)::INT) AS share_equal_to_sum,
       '{label}' AS label, value, delivery
FROM ({rows}) JOIN sums USING (among) JOIN periods USING (start, "end")
GROUP BY source, delivery, value
-- Among three small numbers, one may well be the sum of the others by chance.
HAVING bool_or(is_new) AND (sum(members) > 3 OR max(amount) >= 100)
ORDER BY source, value, delivery
"""


def shares(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return, for each value of a free-text label in a delivery, how often it is such a sum."""
    import pandas as pd

    frames = [
        evidence.frame(QUERY.format(rows=_rows(evidence, n), label=n, rounding=ROUNDING))
        for n in (each.name for each in evidence.feed.labels if each.keyed and not each.vocabulary)
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _rows(evidence: Evidence, label: str) -> str:
    added = literal([m.name for m in evidence.feed.measures if m.kind is not Kind.SAMPLE])
    others = ", ".join(f'"{name}"' for name in evidence.labels if name != label)
    return ROWS.format(added=added, label=label, others=others or "NULL", own=evidence.own)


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
        query = f"""
            SELECT point FROM ({_rows(evidence, case["label"])})
            WHERE is_new AND value = ? AND delivery = ? ORDER BY point
        """
        found = evidence.db.execute(query, [case["value"], case["delivery"]]).fetchall()
        points: dict[int, float | None] = {point: 0.0 for (point,) in found}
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
