"""A census of meat birds that is far from the flock implied by the birds processed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from stocktake.methods.constants import DAYS_PER_YEAR
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import Suspect, roughly
from stocktake.warehouse.query import literal

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation

MEAT_BIRDS = "('broilers', 'turkeys', 'ducks', 'geese')"  # A census of "chickens" has hens too.

QUERY = f"""
WITH yearly AS (
    SELECT year, item,
           sum(value) FILTER (feed = 'livestock') AS census,
           sum(value) FILTER (name = 'birds') AS birds,
           avg(value) FILTER (name = 'days_alive') AS days_alive
    FROM store.activity WHERE feed IN ('livestock', 'poultry') AND item IN {MEAT_BIRDS}
    GROUP BY ALL HAVING min(coverage) FILTER (name IN ('birds', 'head')) > 0.99
)
SELECT year, item, census, birds, days_alive FROM yearly WHERE census > 0 AND birds > 0
  AND (year, item) IN (SELECT year("end"), item FROM points JOIN store.series USING (series)
                       WHERE is_new AND points.measure IN ('birds', 'head'))
ORDER BY ALL
"""


def flocks(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return the census beside the implied flock, for each year and species that has both."""
    rows = evidence.frame(QUERY)
    ages = evidence.parameters()
    ages = ages[ages["name"] == "days_alive"].sort_values("origin")  # The country's come first.
    usual = rows["item"].map(ages.groupby("item")["value"].first()).astype(float)
    rows["days_alive"] = rows["days_alive"].astype(float).fillna(usual)
    rows["flock"] = rows["birds"] * rows["days_alive"] / DAYS_PER_YEAR
    return rows.assign(
        source="all sources",
        series=rows["item"],
        period=rows["year"],
        flock_to_census=rows["flock"] / rows["census"],
    )


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnValuesToBeBetween

    yield ExpectColumnValuesToBeBetween(
        column="flock_to_census",
        min_value=1 / limit,
        max_value=limit,
        description="The flock implied by the birds processed (birds × days alive / 365) is "
        f"within {limit:g} times the census, up or down.",
    )


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterable[FailedCases]:
    """Return one group per species and census source, with all the years that failed."""
    found: dict[tuple[str, str], FailedCases] = {}
    for case in rows[failed].to_dict("records"):
        points = evidence.db.execute(f"""
            SELECT point, p.source, p.measure, amount FROM points p JOIN store.series USING (series)
            WHERE year("end") = {int(case["year"])} AND item = {literal(case["item"])}
              AND p.measure IN ('birds', 'head') AND NOT p.is_total ORDER BY point
        """).fetchall()
        birds = [point for point, _, measure, _ in points if measure == "birds"]
        for point, source, measure, amount in points:
            if measure == "head":
                cases = found.setdefault((source, case["item"]), FailedCases(source))
                cases.points[point] = amount * case["flock"] / case["census"]
                cases.beside[point] = birds
    return found.values()


def message(it: Suspect) -> str:
    return (
        f"{it.stated} in the census, but the birds processed that year and their age at slaughter "
        f"imply about {roughly(it.expected or 0)} alive."
    )


RULE = DeliveryRule(
    name="flock_and_census",
    feeds=("poultry",),
    compares_with=("livestock",),
    metric=flocks,
    columns=("birds", "days_alive", "flock", "census", "flock_to_census"),
    expectations=expectations,
    is_met=lambda rows, limit: rows["flock_to_census"].between(1 / limit, limit),
    limit=2,
    causes=causes,
    message=message,
    fix=lambda it: (
        "Check that the census counts birds alive, not birds raised in the year, and that all "
        "processors report. If both are right, accept this."
    ),
    rank=70,
    needs_whole_delivery=True,
)
