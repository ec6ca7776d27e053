"""Each feed's Great Expectations suite. Importing this takes seconds, so it is done late.

A suite judges one table with a row per case. A check has a column of its own name, which is
empty in the cases of other checks.
"""

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import ExpectColumnValuesToBeBetween

from stocktake.contracts.config.checks import LIMITS, Checks

# The limits that are not settings.
FIXED = {
    "unit_slip": 1.8,  # Times the expected figure. The smallest slip is pounds for kilograms.
    "sent_again": 3.9,  # The odds against chance, as a power of ten.
    "looks_like_total": 0.79,  # The share of its tables in which a row is the sum of the others.
}


def suite(feed: str, rules: list[str], checks: Checks) -> gx.ExpectationSuite:
    """Return what is expected of a feed's cases."""
    expectations = [
        ExpectColumnValuesToBeBetween(
            column=rule, max_value=checks.limit(feed, rule) if rule in LIMITS else FIXED[rule]
        )
        for rule in rules
    ]
    return gx.ExpectationSuite(name=feed, expectations=expectations)


def unexpected(feed: str, cases: pd.DataFrame, checks: Checks) -> dict[str, list[int]]:
    """Return, for each check that is on and has cases, the rows that fail it."""
    rules = [
        rule
        for rule in map(str, cases)
        if checks.severity(feed, rule) != "off" and cases[rule].notna().any()
    ]
    if not rules:
        return {}
    # A context of its own each time: threads that share one get each other's results.
    context = gx.get_context(
        mode="ephemeral",
        project_config=DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
        ),
    )
    asset = context.data_sources.add_pandas(feed).add_dataframe_asset("cases")
    batch = asset.add_batch_definition_whole_dataframe("new").get_batch({"dataframe": cases})
    failed = {}
    outcome = batch.validate(suite(feed, rules, checks), result_format=gx.ResultFormat.COMPLETE)
    for result in outcome.results:
        if "unexpected_index_list" not in result.result:  # An exception looks like a failed check.
            raise RuntimeError(f"A check of {feed} could not run: {result.exception_info}")
        assert result.expectation_config is not None
        failed[result.expectation_config.kwargs["column"]] = result.result["unexpected_index_list"]
    return failed
