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


def repeats(evidence: Evidence, limit: float) -> pd.DataFrame:
    from stocktake.quality.metrics import repeats

    return repeats.repeats(evidence)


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
    from stocktake.quality.metrics.repeats import PERIOD_BEFORE

    again = rows[failed]
    when = again["day"].where(again["same_as"] == PERIOD_BEFORE, again["month"] // 12)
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
    limit=10**-3.9,  # Just above the least for one figure, so that one with many digits can fail.
    causes=causes,
    message=message,
    fix=lambda it: "Ask for the right ones. If nothing changed, accept this.",
    rank=50,
    needs_whole_delivery=True,
)
