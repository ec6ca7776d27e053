"""A weight and a count of birds processed that give an impossible weight per bird."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from stocktake.contracts.text import read_rows
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.metrics.pairs import grouped, pairs
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import Suspect, roughly

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation

OTHER = "other birds"


def ranges() -> dict[str, tuple[float, float]]:
    """Return the least and the most kg that a bird of each kind weighs."""
    rows = read_rows(Path(__file__).with_name("bird_weights.csv"))
    return {r["species"] or OTHER: (float(r["least_kg"]), float(r["most_kg"])) for r in rows}


def _widened(limit: float) -> dict[str, tuple[float, float]]:
    # A limit far below 1 would reverse the two ends.
    return {k: (a / limit, max(b * limit, a / limit)) for k, (a, b) in ranges().items()}


def weights(evidence: Evidence, limit: float) -> pd.DataFrame:
    rows = pairs(evidence, ("weight_kg", "birds"))
    return rows.assign(
        kind=rows["item"].where(rows["item"].isin(list(ranges())), OTHER),
        weight_kg=rows["first"],
        birds=rows["second"],
        kg_per_bird=rows["first"] / rows["second"],
    )


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnValuesToBeBetween
    from great_expectations.expectations.row_conditions import Column

    for kind, (least, most) in _widened(limit).items():
        yield ExpectColumnValuesToBeBetween(
            column="kg_per_bird",
            min_value=least,
            max_value=most,
            row_condition=Column("kind") == kind,
            description=f"For {kind}, a bird weighs {roughly(least)} to {roughly(most)} kg.",
        )


def is_in_range(rows: pd.DataFrame, limit: float) -> pd.Series:
    ends = rows["kind"].map(_widened(limit))
    return rows["kg_per_bird"].between(ends.str[0], ends.str[1])


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterator[FailedCases]:
    by_kind = ranges()
    for first, cases in grouped(rows, failed):
        yield replace(cases, about={"range": by_kind[first["kind"]]})


def message(it: Suspect) -> str:
    ratio = it.other or 1
    each, name = (ratio, "count") if it.field == "birds" else (1 / ratio, "weight")
    least, most = it.about["range"]
    return (
        f"The {name} of {it.stated}, which makes {roughly(each)} kg a bird; such birds weigh "
        f"{least:g} to {most:g} kg."
    )


RULE = DeliveryRule(
    name="weight_per_bird",
    feeds=("poultry",),
    metric=weights,
    columns=("kind", "weight_kg", "birds", "kg_per_bird"),
    expectations=expectations,
    is_met=is_in_range,
    limit=1,  # Widens each range by this factor, at both ends.
    causes=causes,
    message=message,
    fix=lambda it: "Check the units of the count and the weight, and correct the wrong one.",
    rank=40,
)
