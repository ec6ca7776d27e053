"""A row whose label doesn't say that it is a total, though it is the sum of the others."""

from collections.abc import Iterator

import pandas as pd

from stocktake.contracts.feed import Kind
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.warehouse.query import literal

ROUNDING = 0.0005

QUERY = """
WITH rows AS (
    SELECT point, p.source, delivery, amount, is_new, s."{label}" AS value,
           hash(delivery, start, "end", p.measure, {others}) AS among
    FROM points p JOIN store.series s USING (series)
    WHERE p.{own} AND delivery > 0 AND amount > 0 AND NOT p.is_total AND NOT is_sum
      AND s."{label}" IS NOT NULL AND p.measure IN ({added})
),
tested AS (
    SELECT *, abs(2 * amount - sum(amount) OVER same) <= {rounding} * amount AS adds_up,
           count(*) OVER same AS members
    FROM rows WINDOW same AS (PARTITION BY among) QUALIFY members >= 3
)
SELECT source, '{label}' AS label, value, list(point ORDER BY point) FILTER (is_new) AS points,
       -- Among three small numbers, one may well be the sum of the others by chance.
       CASE WHEN sum(members) > 3 OR max(amount) >= 100 THEN avg(adds_up::INT) ELSE 0 END
           AS looks_like_total
FROM tested GROUP BY source, delivery, value HAVING bool_or(adds_up) AND bool_or(is_new)
ORDER BY source, value, delivery
"""


def cases(evidence: Evidence) -> pd.DataFrame:
    """Return the free labels that ever are such a sum, with the share of tables where they are."""
    added = ", ".join(literal(m.name) for m in evidence.feed.measures if m.kind is not Kind.SAMPLE)
    frames = []
    for label in evidence.feed.labels:
        if added and label.keyed and not label.vocabulary:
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


def leads(
    evidence: Evidence, rows: pd.DataFrame, failed: dict[str, pd.Series]
) -> Iterator[FailedCases]:
    for case in rows[failed["looks_like_total"]].to_dict("records"):
        points: dict[int, float | None] = dict.fromkeys(map(int, case["points"]), 0.0)
        about = {"label": case["label"], "value": case["value"]}
        yield FailedCases(
            "looks_like_total", case["source"], points, about=about, name=(*about.values(),)
        )
