"""A figure far from what its history suggests."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import ACCEPT, Suspect, roughly

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation


def ratios(evidence: Evidence, limit: float) -> pd.DataFrame:
    from stocktake.quality.metrics import jumps

    return jumps.ratios_to_history(evidence, limit)


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnPairValuesAToBeGreaterThanB

    yield ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="allowed_ratio",
        column_B="ratio_to_history",
        or_equal=True,
        description=f"A figure is within {limit:g} times what its history suggests, up or down. "
        "A series that is short or changes a lot is allowed a larger ratio. The first figure back "
        "at the usual level may fail too.",
    )


def is_within_allowed(rows: pd.DataFrame, limit: float) -> pd.Series:
    return rows["allowed_ratio"] >= rows["ratio_to_history"]


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> list[FailedCases]:
    from stocktake.quality.metrics import jumps

    return evidence.once(jumps.causes).jumps


def message(it: Suspect) -> str:
    more = ""
    if "series" in it.about:
        more = f" {it.about['series']:,} series moved that way at about the same time."
    elif "times" in it.about:
        more = f" Its series jumped {it.about['times']:,} times."
    elif "small" in it.about:
        more = (
            f" It is the largest of the small jumps, each under {it.about['small']:.0%} of the "
            "sum that it is part of."
        )
    if not it.expected:
        return f"{it.stated}, which is far from its history.{more}"
    return f"{it.stated}, where its history suggests about {roughly(it.expected)}.{more}"


def fix(it: Suspect) -> str:
    if it.about and it.figures > 1:
        return "Look through them, and correct any wrong one by its row. Then accept the rest."
    if it.expected and it.amount == 0:
        return f"If the figure is not known, correct it to NE. {ACCEPT}"
    return f"Check it with the provider, and correct it. {ACCEPT}"


RULE = DeliveryRule(
    name="jump",
    metric=ratios,
    columns=("figure", "expected", "unit", "ratio_to_history", "allowed_ratio"),
    expectations=expectations,
    is_met=is_within_allowed,
    limit=1.5,
    causes=causes,
    message=message,
    fix=fix,
    rank=60,
)
