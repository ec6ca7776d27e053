"""Running a check's expectations with Great Expectations, which takes seconds to import."""

from collections.abc import Hashable
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context import AbstractDataContext
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from stocktake.quality.results import Validation
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.wording import number, roughly

IDENTITY = ("source", "series", "period")  # The columns that say which case a row is.
SAMPLE_ROWS = 20
SAMPLE_CHARACTERS = 200  # Of a cell.


def new_context() -> AbstractDataContext:
    """Return a context that is kept in memory and makes no connection.

    Threads must not share one: they would get each other's results.
    """
    return gx.get_context(
        mode="ephemeral",
        project_config=DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
        ),
    )


def new_batches() -> BatchDefinition[None]:
    """Return what `validate` makes its batches with, in a context of its own."""
    asset = new_context().data_sources.add_pandas("checks").add_dataframe_asset("cases")
    return asset.add_batch_definition_whole_dataframe("new")


def validate(
    batches: BatchDefinition[None],
    feed: str,
    rule: DeliveryRule[Any],
    rows: pd.DataFrame,
    limit: float,
) -> tuple[list[Validation], list[Hashable]]:
    """Return the result of each expectation that had rows to check, and the rows that failed."""
    table = rows[[*IDENTITY, *rule.columns]]
    batch = batches.get_batch({"dataframe": rows[list(rule.columns)]})
    suite = gx.ExpectationSuite(name=rule.name, expectations=list(rule.expectations(limit)))
    validations, failed = [], []
    for outcome in batch.validate(suite, result_format=gx.ResultFormat.COMPLETE).results:
        result, config = outcome.result, outcome.expectation_config
        if config is None or "element_count" not in result:  # It raised an exception.
            raise RuntimeError(f"{rule.name} could not check {feed}: {outcome.exception_info}")
        if checked := result["element_count"] - result.get("missing_count", 0):
            unexpected = result["unexpected_index_list"]
            kwargs = config.to_json_dict()["kwargs"]
            assert isinstance(kwargs, dict)
            expectation = {
                "type": config.type,
                "kwargs": {name: value for name, value in kwargs.items() if name != "batch_id"},
                "description": config.description,
            }
            sample = _as_text(table.loc[unexpected[:SAMPLE_ROWS]]) if unexpected else []
            success = bool(outcome.success)
            validations.append(
                Validation(feed, rule.name, expectation, success, checked, len(unexpected), sample)
            )
            failed += unexpected
    return validations, failed


def _as_text(rows: pd.DataFrame) -> list[list[str]]:
    return [list(rows.columns), *([_cell(value) for value in row] for row in rows.to_numpy(object))]


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return number(round(value, 3)) if abs(value) >= 1 else roughly(value)
    return str(value)[:SAMPLE_CHARACTERS]
