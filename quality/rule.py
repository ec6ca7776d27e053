"""What a check declares. Each module in `rules/` has one of these declarations, as `RULE`.

Every refresh imports the declarations, even one with nothing new. So a rule imports pandas, numpy
and Great Expectations only inside its functions, or under `TYPE_CHECKING`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from stocktake.contracts.config.settings import Inventory
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.wording import Absence, Suspect
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.failure import Failure

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation

Row = dict[str, Any]
Subject = TypeVar("Subject", Suspect, Absence)


class Suggestion(NamedTuple):
    """A fix that a steward can apply as it is: what a field says, and what it should say."""

    field: str
    value: str | None
    suggestion: str


@dataclass(frozen=True, kw_only=True)
class Rule:
    """What all checks have."""

    name: str  # Of its setting in `[checks]`, and the `rule` of its failures.
    feeds: tuple[str, ...] = ()  # The feeds that it checks. Empty for all.


@dataclass(frozen=True, kw_only=True)
class DeliveryRule(Rule, Generic[Subject]):
    """A check that Great Expectations runs once on each new delivery."""

    # A table with one row per case to check, and a unique index. It is also given the limit, for
    # a check whose bound differs from row to row.
    metric: Callable[[Evidence, float], pd.DataFrame]
    # The columns that Great Expectations is given and Data Docs show, besides the three that
    # identify a case: `source`, `series` and `period`.
    columns: tuple[str, ...]
    # What is expected of that table, given the limit. Each expectation needs a description.
    expectations: Callable[[float], Iterable[Expectation]]
    # Which rows meet those expectations, in plain pandas: for a decision, which has no time to
    # import Great Expectations. A test compares the two.
    is_met: Callable[[pd.DataFrame, float], pd.Series]
    limit: float  # The default. It is fixed unless contracts/config/checks.py allows a setting.
    # Groups the failed rows by cause, given the table and which rows failed. A group is one item.
    causes: Callable[[Evidence, pd.DataFrame, pd.Series], Iterable[FailedCases]]
    message: Callable[[Subject], str]  # What is wrong.
    fix: Callable[[Subject], str]  # What to do about it.
    suggest: Callable[[Suspect], Suggestion | None] = lambda suspect: None
    # A figure that fails several checks is reported by the one with the lowest rank. Rank a check
    # lower the more it says about the cause.
    rank: int
    # Another check whose calculations it shares. The two run together, and may use each other's
    # failed rows. Other checks' tables are freed in between, as a census makes them large.
    runs_with: str = ""
    compares_with: tuple[str, ...] = ()  # Other feeds that it reads. Their deliveries also run it.
    needs_whole_delivery: bool = False  # If so, it is not run on a steward's single figures.
    spoils_history: bool = False  # Whether its open figures are left out of later comparisons.


@dataclass(frozen=True, kw_only=True)
class PlainRule(Rule):
    """A check that must run without a new delivery, when importing Great Expectations would take
    longer than all the rest. Its metric returns dictionaries, and its expectation is a function."""

    expectation: Callable[[Row], bool]
    message: Callable[[Row], str]
    fix: str
    failure: Callable[[Row], Row]  # The failure's id, and the other fields that say where it is.

    def failed(self, rows: Iterable[Row]) -> list[Row]:
        """Return the fields of a failure for each row that does not meet the expectation."""
        return [
            self.failure(row) | {"message": f"{self.message(row)} {self.fix}"}
            for row in rows
            if not self.expectation(row)
        ]

    def as_failures(self, failed: Iterable[Row]) -> list[Failure]:
        return [Failure(rule=self.name, severity="warning", **fields) for fields in failed]


@dataclass(frozen=True, kw_only=True)
class DateRule(PlainRule):
    """A check that depends on today's date. Every refresh runs it and logs any change."""

    metric: Callable[[Connection, History, Inventory, date], Iterable[Row]]


@dataclass(frozen=True, kw_only=True)
class CalculationRule(PlainRule):
    """A check of what the methods used or calculated. It runs after each calculation."""

    metric: Callable[[Connection], Iterable[Row]]
