"""A jump whose size suggests a wrong unit or a misplaced decimal mark."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.metrics.slips import is_power_of_ten
from stocktake.quality.rule import DeliveryRule, Suggestion
from stocktake.quality.rules.jump import RULE as JUMP
from stocktake.quality.wording import ACCEPT, Suspect, number, roughly
from stocktake.warehouse.review.held import as_written

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation


def expectations(limit: float) -> Iterator[Expectation]:
    from great_expectations.expectations import ExpectColumnPairValuesAToBeGreaterThanB

    yield ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="allowed_ratio",
        column_B="ratio_to_history",
        or_equal=True,
        description=f"A figure is within {limit:g} times what its history suggests, or its "
        "series' own larger ratio. Of those that fail, only the ones off by about 10, 100, 1000, "
        "a million or the ratio of two units are reported as unit slips.",
    )


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> list[FailedCases]:
    from stocktake.quality.metrics import jumps

    return evidence.once(jumps.causes).slips


def message(it: Suspect) -> str:
    factor = it.about["factor"]
    size = f"{roughly(max(factor, 1 / factor))} times too {'large' if factor > 1 else 'small'}"
    return f"{it.stated}, which by its history is about {size}: perhaps {it.about['likely']}."


def fix(it: Suspect) -> str:
    if it.about.get("is_unsure"):
        return f"Its history is uneven or short, so ask the provider. {ACCEPT}"
    if it.figures > 1 and it.about.get("unit"):
        return f'Correct the unit to "{it.about["unit"]}". If they are right, accept them.'
    if it.figures > 1:
        return "Ask for the file again, or correct each figure. If they are right, accept them."
    return f"Correct it, probably to {number(it.amount / it.about['factor'])}. {ACCEPT}"


def suggest(it: Suspect) -> Suggestion | None:
    """Suggest the right unit for several figures, or the right number for one."""
    if it.figures > 1 and it.about.get("unit"):
        return Suggestion("unit", it.cell["unit"], it.about["unit"])
    if it.figures > 1 or it.about.get("is_unsure"):
        return None
    factor = it.about["factor"]
    written = it.cell["value"] if it.cell["reported"] is None else it.cell["reported"]
    digits = 15 if is_power_of_ten(factor) else 6  # Exact, if only the decimal mark moved.
    right = Decimal(f"{float(written) / factor:.{digits}g}")
    return Suggestion(it.field, as_written(it.cell), f"{right:f}")


RULE = DeliveryRule(
    name="unit_slip",
    metric=JUMP.metric,
    columns=JUMP.columns,
    expectations=expectations,
    is_met=JUMP.is_met,
    limit=1.8,  # A little under the smallest slip, which is pounds for kilograms.
    causes=causes,
    message=message,
    fix=fix,
    suggest=suggest,
    rank=20,
    runs_with=JUMP.name,
    spoils_history=True,
)
