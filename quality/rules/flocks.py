"""The flock that the birds processed imply, against the census of the same birds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.warehouse.query import literal

DAYS_PER_YEAR = 365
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


def cases(evidence: Evidence) -> pd.DataFrame:
    """Return the years and species that have both, with the larger over the smaller."""
    rows = evidence.frame(QUERY)
    ages = evidence.parameters()
    ages = ages[ages["name"] == "days_alive"].sort_values("origin")  # The country's come first.
    usual = rows["item"].map(ages.groupby("item")["value"].first()).astype(float)
    rows["days_alive"] = rows["days_alive"].astype(float).fillna(usual)
    rows["flock"] = rows["birds"] * rows["days_alive"] / DAYS_PER_YEAR
    ratio = rows["flock"] / rows["census"]
    return rows.assign(flock_and_census=np.maximum(ratio, 1 / ratio))


def leads(
    evidence: Evidence, rows: pd.DataFrame, failed: dict[str, pd.Series]
) -> Iterator[FailedCases]:
    """Yield a lead per species and census source: its years share a cause."""
    found: dict[tuple[str, str], FailedCases] = {}
    for case in rows[failed["flock_and_census"]].to_dict("records"):
        points = evidence.db.execute(f"""
            SELECT point, p.source, p.measure, amount FROM points p JOIN store.series USING (series)
            WHERE year("end") = {int(case["year"])} AND item = {literal(case["item"])}
              AND p.measure IN ('birds', 'head') AND NOT p.is_total ORDER BY point
        """).fetchall()
        birds = [point for point, _, measure, _ in points if measure == "birds"]
        for point, source, measure, amount in points:
            if measure == "head":
                lead = found.setdefault(
                    (source, case["item"]), FailedCases("flock_and_census", source)
                )
                lead.points[point] = amount * case["flock"] / case["census"]
                lead.beside[point] = birds
    yield from found.values()
