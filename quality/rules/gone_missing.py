"""A supplier, processor, plant or region that used to report and no longer does."""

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


def expected_providers(evidence: Evidence, limit: float) -> pd.DataFrame:
    from stocktake.quality.metrics import gaps

    return gaps.providers_by_period(evidence)


def expectations(limit: float) -> Iterator[Expectation]:
    yield presence.expectation("Each regular supplier, processor, plant or region", limit)


def message(it: Absence) -> str:
    if "label" not in it.about:  # The item stands for many providers.
        return it.stated
    return (
        f'The {it.about["label"]} "{it.about["value"]}" was in {it.source} before, and has no '
        f"figures for {it.when}. Nothing is counted for it."
    )


def fix(it: Absence) -> str:
    gone = "it has closed or has a new name" if "label" in it.about else "they have all closed"
    return f"{ASK_OR_ENTER} If {gone}, accept this."


RULE = DeliveryRule(
    name="gone_missing",
    metric=expected_providers,
    columns=presence.COLUMNS,
    expectations=expectations,
    is_met=presence.is_met,
    limit=0,  # Periods in a row that may be missing.
    causes=presence.causes,
    message=message,
    fix=fix,
    rank=90,
    runs_with="missing_period",
    needs_whole_delivery=True,
)
