"""The Prefect flows. Each takes the path of a workspace."""

import stocktake.tasks  # noqa: F401  (It turns Prefect's telemetry off, so it comes first.)
from stocktake.flows.nightly import refresh
from stocktake.flows.weekly import backup, verify

__all__ = ["backup", "refresh", "verify"]
