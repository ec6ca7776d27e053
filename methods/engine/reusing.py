"""Takes over the last calculation's evaluations, for the methods whose feeds have not changed.

A steward's decision changes one feed, and most of an inventory's methods never read it.
"""

from copy import copy
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stocktake.methods.engine.context import EVERYTHING, Context
from stocktake.methods.engine.evaluation import Evaluation

MOST_ROWS = 40_000  # Of activity. The evaluations of more take too much memory to keep.


@dataclass
class LastRun:
    """The context of the last calculation that was given this, with its evaluations."""

    context: Context | None = field(default=None, repr=False)

    def reusable(self, context: Context) -> dict[str, Evaluation]:
        """Return, by their names, the evaluations that a new context would give again."""
        last = self.context
        if last is None or not _differs_only_in_activity(last, context):
            return {}
        changed = _changed_feeds(last.activity, context.activity) | {EVERYTHING}
        found = {}
        for name, earlier in last.evaluations.items():
            if earlier.reads.isdisjoint(changed):
                found[name] = own = copy(earlier)
                own.activity, own.parameters = context.activity, context.parameters
                own.calculated, own.elsewhere = context.calculated, {}
        return found

    def remember(self, context: Context) -> None:
        self.context = context if len(context.activity) <= MOST_ROWS else None


def _differs_only_in_activity(last: Context, new: Context) -> bool:
    return (
        (last.feeds, last.stock_years, last.methods) == (new.feeds, new.stock_years, new.methods)
        and last.settings == new.settings
        and last.parameters.equals(new.parameters)
        and last.activity.dtypes.equals(new.activity.dtypes)
    )


def _changed_feeds(old: pd.DataFrame, new: pd.DataFrame) -> set[str]:
    """Return the feeds with a row that has changed or moved, since evaluations link to places."""
    size = min(len(old), len(new))
    differs = np.zeros(size, bool)
    for name in old.columns:
        before, after = old[name].array[:size], new[name].array[:size]
        if not before.equals(after):
            differs |= (before != after) & ~(before.isna() & after.isna())
    return {
        feed
        for feeds in (old["feed"].to_numpy(), new["feed"].to_numpy())
        for feed in (*feeds[:size][differs], *feeds[size:])
    }
