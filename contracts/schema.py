"""Finding a feed's pandera schema, and validating rows with it."""

import importlib
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from stocktake.contracts import feeds
from stocktake.contracts.feed import Feed
from stocktake.contracts.model import FeedModel


class FailedCheck(NamedTuple):
    """One check of one column, and the index of each row that failed it."""

    column: str
    check: str
    rows: NDArray[np.intp]


@cache
def schema(feed: Feed) -> pa.DataFrameSchema:
    """Return a feed's contract, from the model in its module."""
    module = importlib.import_module(feeds.MODULES[feed.name])
    if feed != module.FEED:
        raise RuntimeError(
            f"The catalog is out of date for {feed.name}. Run `{feeds.UPDATE_CATALOG}`."
        )
    [model] = (each for each in FeedModel.__subclasses__() if each in vars(module).values())
    return model.to_schema()


def failed_checks(feed: Feed, rows: pd.DataFrame) -> list[FailedCheck]:
    """Validate a table in the feed's own columns, and return what failed, in the schema's order."""
    try:
        # PANDERA_VALIDATION_ENABLED, set for some other program, must not let bad rows in.
        with config_context(True, ValidationDepth.SCHEMA_AND_DATA):
            schema(feed).validate(rows, lazy=True)
    except SchemaErrors as errors:
        if errors.failure_cases["index"].isna().any():  # A missing column is a bug, not bad data.
            raise
        return [
            FailedCheck(
                error.schema.name,
                error.check if isinstance(error.check, str) else error.check.name,
                error.failure_cases["index"].to_numpy(np.intp),
            )
            for error in errors.schema_errors
        ]
    return []
