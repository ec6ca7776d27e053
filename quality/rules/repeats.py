"""Last period's figures, or last year's, sent again as new ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stocktake.quality.evidence import Evidence, FailedCases

NEARLY_ALL = 0.9
LEAST_CHANCE = 1e-4
PROVIDERS = ("supplier", "processor", "plant", "region")
EARLIER = {"last": "the period before", "year": "the same period a year before"}

QUERY = """
WITH compared AS (
    SELECT *, amount = lag(amount) OVER (PARTITION BY line ORDER BY start) AS as_last,
           CASE WHEN grain IN (30, 91, 182) THEN
               amount = lag(amount) OVER (PARTITION BY line, month(start) ORDER BY start) END
               AS as_year
    FROM points WHERE {own} AND amount <> 0 AND NOT is_total AND NOT is_sum
      AND source IN (SELECT source FROM points WHERE is_new)
),
-- How often figures stay the same anyway: on their line, and in their source's other periods.
by_line AS (
    SELECT line, count(as_last) AS steps, count(*) FILTER (as_last OR as_year) AS stays
    FROM compared GROUP BY line
),
by_period AS (
    SELECT source, field, start, avg(share) OVER (PARTITION BY source, field
        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW) AS habit
    FROM (SELECT source, field, start, avg((as_last OR coalesce(as_year, false))::INT) AS share
          FROM compared WHERE as_last IS NOT NULL GROUP BY ALL)
)
SELECT point, p.source, delivery, start, year(start) AS year, p.field, as_last,
       coalesce(as_year, false) AS as_year, {labels},
       length(trim(replace(printf('%.11e', abs(written))[:13], '.', ''), '0')) AS digits,
       greatest(habit, (stays - (as_last OR coalesce(as_year, false))::INT)
           / greatest(steps - 1, 1)) AS habit
FROM compared p JOIN by_line USING (line) JOIN by_period USING (source, field, start)
JOIN store.series s USING (series) WHERE is_new AND as_last IS NOT NULL ORDER BY start, point
"""


def cases(evidence: Evidence) -> pd.DataFrame:
    """Return the new figures. Where a table or a provider's part of it repeats, each has the odds
    against that being chance, as a power of ten: a round or a steady figure says little."""
    rows = evidence.frame(QUERY.format(own=evidence.own, labels=evidence.labels_sql))
    rows = rows.assign(sent_again=0.0, earlier="", part="")
    says = np.minimum(
        (rows["digits"] - 2).clip(lower=0), -np.log10(rows["habit"].clip(lower=LEAST_CHANCE))
    )
    parts = [[], *([name] for name in PROVIDERS if name in evidence.labels)]
    for earlier in EARLIER:
        same = rows[f"as_{earlier}"].astype(bool)
        for part in parts if same.any() else ():
            table = [rows[name] for name in ("delivery", "start", *part)]
            odds = says.where(same, 0).groupby(table).transform("sum")
            share = same.groupby(table).transform("mean")
            found = same & (share >= NEARLY_ALL) & (rows["sent_again"] == 0)
            rows.loc[found, "sent_again"] = odds[found]
            rows.loc[found, "earlier"] = earlier
            rows.loc[found, "part"] = rows.loc[found, part[0]] if part else ""
    return rows


def leads(
    evidence: Evidence, rows: pd.DataFrame, failed: dict[str, pd.Series]
) -> Iterator[FailedCases]:
    again = rows[failed["sent_again"]]
    when = again["start"].astype(str).where(again["earlier"] == "last", again["year"].astype(str))
    for _, group in again.groupby(["delivery", "earlier", "part", when]):
        first = group.iloc[0]
        about = {"earlier": EARLIER[first["earlier"]]}
        yield FailedCases(
            "sent_again", first["source"], dict.fromkeys(group["point"].tolist()), about=about
        )
