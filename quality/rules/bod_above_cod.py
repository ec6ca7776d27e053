"""Wastewater with more biochemical than chemical oxygen demand, which is impossible."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.metrics.pairs import grouped, pairs
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import Suspect, roughly

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation


def bod_and_cod(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return BOD beside COD, as concentrations and as loads."""
    rows = pairs(evidence, ("bod_mg_l", "cod_mg_l"), ("bod_kg", "cod_kg"))
    return rows.assign(
        bod=rows["first"],
        cod=rows["second"],
        unit=rows["measure"].map(evidence.units),
        bod_to_cod=rows["first"] / rows["second"],
    )


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations import expectations as gxe

    if limit == 1:
        yield gxe.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A="cod",
            column_B="bod",
            or_equal=True,
            description="COD is at least as large as BOD, which is a part of it.",
        )
    else:
        yield gxe.ExpectColumnValuesToBeBetween(
            column="bod_to_cod", max_value=limit, description=f"BOD is at most {limit:g} times COD."
        )


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> list[FailedCases]:
    return [cases for _, cases in grouped(rows, failed)]


def message(it: Suspect) -> str:
    name, other = ("BOD", "COD") if it.field.startswith("bod") else ("COD", "BOD")
    return (
        f"The {name} of {it.stated}, and its {other} is {roughly(it.amount * (it.other or 1))}. "
        "BOD is a part of COD, so it cannot be the larger."
    )


RULE = DeliveryRule(
    name="bod_above_cod",
    feeds=("wastewater",),
    metric=bod_and_cod,
    columns=("bod", "cod", "unit", "bod_to_cod"),
    expectations=expectations,
    is_met=lambda rows, limit: rows["bod_to_cod"] <= limit,
    limit=1,  # BOD divided by COD.
    causes=causes,
    message=message,
    fix=lambda it: "See whether the two were swapped, and correct the wrong one.",
    rank=30,
)
