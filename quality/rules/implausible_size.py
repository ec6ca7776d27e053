"""A sum far from what the country could have, or a plant larger than any. It needs no history."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.contracts.reference.sizes import YEAR
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import ACCEPT, Suspect, roughly

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation


def ratios(evidence: Evidence, limit: float) -> pd.DataFrame:
    from stocktake.quality.metrics import sizes

    return sizes.ratios_to_size(evidence, limit)


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnPairValuesAToBeGreaterThanB

    yield ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="allowed_ratio",
        column_B="ratio_to_size",
        or_equal=True,
        description=f"A national sum is at most {limit:g} times what the country could have in "
        f"{YEAR}, or more in other years. With no unit stated, it is not far below that either. No "
        "plant is over twice as large as the world's largest.",
    )


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterator[FailedCases]:
    from stocktake.quality.metrics import sizes

    return sizes.causes(evidence, rows, failed)


def message(it: Suspect) -> str:
    about = it.about
    amount, size = (f"{roughly(about[name])} {about['unit']}" for name in ("amount", "size"))
    if about["side"] == "plant":
        return (
            f"{it.stated}, which is more than any plant in the world could take. It reaches "
            f"{amount}, and the largest have about {size}."
        )
    stated = f"{it.stated}. The national figure for {about['series']} in {about['period']} is then"
    if about["side"] == "above":
        return f"{stated} {amount}, where no more than about {size} is expected of this country."
    return f"{stated} {amount}, where the country has about {size}. The file states no unit."


def fix(it: Suspect) -> str:
    if it.about["side"] == "below":
        return (
            "If its figures are in hundreds or thousands, correct the unit. If it covers only a "
            "part of the country, accept this."
        )
    if it.about["side"] == "plant":
        return "Check the number, its unit and its period. If it stands for many plants, accept it."
    return f"Check the number and its unit, and that it is of this country alone. {ACCEPT}"


RULE = DeliveryRule(
    name="implausible_size",
    feeds=("fuel_sales", "livestock", "poultry", "wastewater"),
    metric=ratios,
    columns=("amount", "size", "unit", "ratio_to_size", "allowed_ratio"),
    expectations=expectations,
    is_met=lambda rows, limit: rows["allowed_ratio"] >= rows["ratio_to_size"],
    limit=5,
    causes=causes,
    message=message,
    fix=fix,
    rank=25,
    spoils_history=True,
)
