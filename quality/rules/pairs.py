"""Figures that cannot both be right: BOD and COD, birds and their weight."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from stocktake.contracts.text import read_rows
from stocktake.quality.causes import by_cause
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.warehouse.query import literal

RULES = ("bod_above_cod", "weight_per_bird")
PAIRS = {
    "wastewater": (("bod_mg_l", "cod_mg_l"), ("bod_kg", "cod_kg")),
    "poultry": (("weight_kg", "birds"),),
}
HALF = 0.5


def cases(evidence: Evidence) -> pd.DataFrame:
    """Return the pairs of which one is new, each with how far its ratio is beyond the possible."""
    pairs = ", ".join(f"({literal(a)}, {literal(b)})" for a, b in PAIRS[evidence.feed.name])
    rows = evidence.frame(f"""
        SELECT a.point, b.point AS other, a.source, greatest(a.delivery, b.delivery) AS delivery,
               a.subject, a.field, coalesce(s.item, '') AS item, a.amount / b.amount AS ratio
        FROM (VALUES {pairs}) pairs (one, two)
        JOIN points a ON a.measure = one AND a.{evidence.own}
        JOIN points b ON b.measure = two
         AND (b.source, b.subject, b.start, b."end") = (a.source, a.subject, a.start, a."end")
        JOIN store.series s ON s.series = a.series
        WHERE (a.is_new OR b.is_new) AND a.amount > 0 AND b.amount > 0 AND NOT a.is_total
        QUALIFY count(*) OVER (PARTITION BY a.point) = 1
            AND count(*) OVER (PARTITION BY b.point) = 1
        ORDER BY a.start, a.point
    """)
    if evidence.feed.name == "wastewater":
        return rows.assign(bod_above_cod=rows["ratio"])
    weights = read_rows(Path(__file__).with_name("bird_weights.csv"))
    by_species = {
        row["species"]: (float(row["least_kg"]), float(row["most_kg"])) for row in weights
    }
    ranges = [by_species.get(item, by_species[""]) for item in rows["item"]]
    rows[["least", "most"]] = np.array(ranges).reshape(-1, 2)
    beyond = np.maximum(rows["ratio"] / rows["most"], rows["least"] / rows["ratio"])
    return rows.assign(weight_per_bird=beyond)


def leads(
    evidence: Evidence, rows: pd.DataFrame, failed: dict[str, pd.Series]
) -> Iterator[FailedCases]:
    [rule] = set(RULES) & set(rows)
    groupings = [["delivery", "field"], ["delivery", "field", "subject"]]
    for group in by_cause(rows, failed[rule], groupings, HALF):
        first = group.iloc[0]
        points, others = group["point"].tolist(), group["other"].tolist()
        beside = {point: [other] for point, other in zip(points, others, strict=True)}
        about = {"range": [first["least"], first["most"]]} if "least" in group else {}
        yield FailedCases(rule, first["source"], dict.fromkeys(points), beside, about=about)
