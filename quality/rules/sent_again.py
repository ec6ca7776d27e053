"""The figures of the period before, or of the year before, sent again as new ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import Suspect, roughly

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation

NEARLY_ALL = 0.9  # The share of a table's figures that must repeat.
LEAST_CHANCE = 1e-4  # No single figure's repeat is taken to be less likely than this.
PROVIDERS = ("supplier", "processor", "plant", "region")
EARLIER = {"as_last": "the period before", "as_year": "the same period a year before"}

QUERY = """
WITH compared AS (
    SELECT *, amount = lag(amount) OVER (PARTITION BY time_series ORDER BY start) AS as_last,
           CASE WHEN grain IN (30, 91, 182) THEN
               amount = lag(amount) OVER (PARTITION BY time_series, month(start) ORDER BY start)
           END AS as_year
    FROM points WHERE {own} AND amount <> 0 AND NOT is_total AND NOT is_sum
      AND source IN (SELECT source FROM points WHERE is_new)
),
-- How often figures stay the same anyway: in their series, and in their source's other periods.
by_series AS (
    SELECT time_series, count(as_last) AS steps, count(*) FILTER (as_last OR as_year) AS stays
    FROM compared GROUP BY time_series
),
by_period AS (
    SELECT source, field, start, avg(share) OVER (PARTITION BY source, field
        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW) AS habit
    FROM (SELECT source, field, start, avg((as_last OR coalesce(as_year, false))::INT) AS share
          FROM compared WHERE as_last IS NOT NULL GROUP BY ALL)
)
SELECT p.source, {series} AS series, period, written AS figure, point, delivery, start,
       year(start) AS year, as_last, coalesce(as_year, false) AS as_year, {labels},
       length(trim(replace(printf('%.11e', abs(written))[:13], '.', ''), '0')) AS digits,
       greatest(habit, (stays - (as_last OR coalesce(as_year, false))::INT)
           / greatest(steps - 1, 1)) AS repeat_rate,
       -- The odds against this figure repeating by chance, as a power of ten.
       least(greatest(digits - 2, 0), -log10(greatest(repeat_rate, {least_chance}))) AS odds
FROM compared p JOIN by_series USING (time_series) JOIN by_period USING (source, field, start)
JOIN store.series s USING (series) JOIN periods USING (start, "end")
WHERE is_new AND as_last IS NOT NULL ORDER BY start, point
"""


def repeats(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return the new figures, each with the chance that its table repeats by coincidence.

    A table is a delivery's figures for one period, or one provider's part of them. The chance is 1
    where it does not repeat. Round figures and those that seldom change lower it very little.
    """
    query = QUERY.format(
        own=evidence.own,
        labels=evidence.labels_sql,
        series=evidence.series_sql,
        least_chance=LEAST_CHANCE,
    )
    rows = evidence.frame(query).assign(table_odds=0.0, same_as="", part="")
    parts = [[], *([name] for name in PROVIDERS if name in evidence.labels)]
    for column, earlier in EARLIER.items():
        same = rows[column].astype(bool)
        for part in parts if same.any() else ():
            table = [rows[name] for name in ("delivery", "start", *part)]
            odds = rows["odds"].where(same, 0).groupby(table).transform("sum")
            share = same.groupby(table).transform("mean")
            found = same & (share >= NEARLY_ALL) & (rows["table_odds"] == 0)
            rows.loc[found, "table_odds"] = odds[found]
            rows.loc[found, "same_as"] = earlier
            rows.loc[found, "part"] = rows.loc[found, part[0]] if part else ""
    return rows.assign(chance_of_coincidence=10 ** -rows["table_odds"])


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnValuesToBeBetween

    yield ExpectColumnValuesToBeBetween(
        column="chance_of_coincidence",
        min_value=limit,
        description="A period's figures do not repeat those of the period or the year before, "
        f"unless the chance of a coincidence is at least 1 in {roughly(1 / limit)}.",
    )


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterator[FailedCases]:
    """Yield one group for each repeated period, or for each repeated year."""
    again = rows[failed]
    is_of_period = again["same_as"] == EARLIER["as_last"]
    when = again["start"].astype(str).where(is_of_period, again["year"].astype(str))
    for _, group in again.groupby(["delivery", "same_as", "part", when]):
        first = group.iloc[0]
        points = dict.fromkeys(group["point"].tolist())
        yield FailedCases(first["source"], points, about={"earlier": first["same_as"]})


def message(it: Suspect) -> str:
    return (
        f"{it.stated}, exactly as in {it.about['earlier']}, so old figures may have been sent "
        "again."
    )


RULE = DeliveryRule(
    name="sent_again",
    metric=repeats,
    columns=("figure", "same_as", "chance_of_coincidence"),
    expectations=expectations,
    is_met=lambda rows, limit: rows["chance_of_coincidence"] >= limit,
    limit=10**-3.9,  # Just above `LEAST_CHANCE`, so that one figure with many digits can fail.
    causes=causes,
    message=message,
    fix=lambda it: "Ask for the right ones. If nothing changed, accept this.",
    rank=50,
    needs_whole_delivery=True,
)
