"""A month, quarter or year that is missing from a source, or from one of its regular series."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stocktake.quality.evidence import Evidence
from stocktake.quality.metrics import presence
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import ASK_OR_ENTER, Absence

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation


def expected_figures(evidence: Evidence, limit: float) -> pd.DataFrame:
    from stocktake.quality.metrics import gaps

    return gaps.series_by_period(evidence)


def expectations(limit: float) -> Iterator[Expectation]:
    yield presence.expectation("Each regular series", limit)


def message(it: Absence) -> str:
    return it.stated


RULE = DeliveryRule(
    name="missing_period",
    metric=expected_figures,
    columns=presence.COLUMNS,
    expectations=expectations,
    is_met=presence.is_met,
    limit=0,  # Periods in a row that may be missing.
    causes=presence.causes,
    message=message,
    fix=lambda it: f"{ASK_OR_ENTER} If there was nothing to report, accept this.",
    rank=80,
    needs_whole_delivery=True,
)
