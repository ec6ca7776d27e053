"""Tries a file, to see whether its source needs the settings `rows` or `totals`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stocktake.adding.account import Account
from stocktake.adding.draft import Draft, as_source
from stocktake.contracts.config.calculation import Calculation
from stocktake.pipeline.trial import try_file
from stocktake.warehouse.query import Connection, one, records

REPEATED, DISAGREES = "repeated_key", "total_disagrees"
_HABIT = 10  # Fewer cases than this may be mistakes, which a steward should see.


@dataclass(frozen=True)
class TriedFile:
    """What a refresh would do with the file."""

    counts: dict[str, Any]  # accepted, held and skipped.
    failures: list[dict[str, Any]]
    account: Account
    agreeing_totals: int

    @property
    def errors(self) -> list[dict[str, Any]]:
        return [failure for failure in self.failures if failure["severity"] == "error"]

    def held_by(self, rule: str) -> int:
        return sum(error["figures"] or 0 for error in self.errors if error["rule"] == rule)


@dataclass(frozen=True)
class Tester:
    """Tries one file under a workspace's country and parameters."""

    path: Path
    settings: Calculation
    parameters: Path

    def run(self, draft: Draft, **more: str) -> TriedFile:
        with try_file(
            self.path,
            as_source(draft.table | more),
            settings=self.settings,
            parameters=self.parameters,
            worked_out=draft.evidence,
        ).db as db:
            return TriedFile(
                counts(db),
                open_failures(db),
                Account(db, self.settings),
                one(db, "SELECT count(*) FROM store.facts WHERE state = 'total'"),
            )


def counts(db: Connection) -> dict[str, Any]:
    return records(db, "SELECT accepted, held, skipped FROM deliveries")[0]


def open_failures(db: Connection) -> list[dict[str, Any]]:
    return records(db, "FROM failures WHERE status = 'open' ORDER BY severity, \"row\", rule")


def choose_rules(draft: Draft, tester: Tester) -> TriedFile:
    """Set a rule where the file shows it to be the publisher's habit, and return the last trial."""
    trial = tester.run(draft)
    repeats = trial.held_by(REPEATED)
    if "rows" not in draft.table and repeats >= max(_HABIT, trial.counts["accepted"]):
        other = tester.run(draft, rows="repeated")
        if not other.held_by(REPEATED) and other.counts["accepted"] > trial.counts["accepted"] + 2:
            draft.set(("rows",), "repeated")
            draft.remarks.append("Each figure is repeated on several rows, and will count once.")
            trial = other
    short = trial.held_by(DISAGREES)
    if "totals" not in draft.table and short >= max(_HABIT, trial.agreeing_totals / 4):
        other = tester.run(draft, totals="partial")
        if other.held_by(DISAGREES) * 5 < short:
            draft.set(("totals",), "partial")
            draft.remarks.append("The totals hold more than the parts that the file lists.")
            trial = other
    return trial
