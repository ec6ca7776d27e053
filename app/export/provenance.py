"""Where each category's figures come from, and how they were checked, as it may be handed on."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from stocktake.export.confidential import masking
from stocktake.export.confidential.withheld import Withheld
from stocktake.export.tracing import SERIES_SQL, activity_behind, factors_behind, series_of
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.quality.results import stored_results
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import reading, records
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.parts import Row


@dataclass
class Check:
    """What one check found in one feed, over all refreshes."""

    feed: str
    rule: str
    description: str = ""
    checked: int = 0
    unexpected: int = 0
    last_made: str = ""


class Provenance:
    """Categories are the snapshot's own, at whatever level it has a figure."""

    def __init__(
        self, folder: Folder, history: History, evaluations: list[Evaluation], withheld: Withheld
    ) -> None:
        """`history` ends where the snapshot was last the latest."""
        self._folder, self._history = folder, history
        self._evaluations, self._withheld = evaluations, withheld

    def factors(self, year: int) -> dict[str, dict[int, Row]]:
        """Return the parameters behind each category's figures of a year, by their position."""
        pairs = {(key[1], at) for key, at in factors_behind(self._evaluations) if key[0] == year}
        used = sorted({at for _, at in pairs})
        rows = rows_of(self._evaluations[0].parameters.iloc[used]) if used else []
        public = {
            at: masking.parameter(row, self._withheld) for at, row in zip(used, rows, strict=True)
        }
        found: dict[str, dict[int, Row]] = defaultdict(dict)
        for category, at in pairs:
            found[category][at] = public[at]
        return dict(found)

    @cached_property
    def sources(self) -> dict[tuple[str, str], set[str]]:
        """Return the sources that have delivered the activity of each category and item."""
        query = f"""
            SELECT DISTINCT source, {SERIES_SQL} FROM store.series SEMI JOIN (
                SELECT DISTINCT series FROM store.sums ANTI JOIN (
                    FROM store.deliveries WHERE position > {self._history.position}
                ) USING (delivery) WHERE state IS NULL OR state = 'replaced'
            ) USING (series)
        """
        by_series = defaultdict(set)
        found: dict[tuple[str, str], set[str]] = defaultdict(set)
        with reading(self._folder) as db:
            for row in records(db, query):
                by_series[series_of(row)].add(row["source"])
        for key, (_, series) in activity_behind(self._evaluations):
            found[key[1:3]] |= by_series[series]
        return dict(found)

    @cached_property
    def checks(self) -> list[Check]:
        found: dict[tuple[str, str], Check] = {}
        for _, at, validations in stored_results(self._history):
            for each in validations:
                check = found.setdefault((each.feed, each.rule), Check(each.feed, each.rule))
                check.description, check.last_made = each.expectation["description"], at[:10]
                check.checked += each.checked
                check.unexpected += each.unexpected
        return [found[key] for key in sorted(found)]

    @cached_property
    def decisions(self) -> list[Row]:
        """Return the decisions in force, latest first. A deferral decides nothing."""
        found = []
        for event in reversed(self._history.decisions()):
            body, source = event.body, event.body.get("source")
            if body["action"] not in ("defer", "undo"):
                texts = {name: body.get(name) or "" for name in ("summary", "reason")}
                found.append(
                    {name: body[name] for name in ("decision", "action", "who")}
                    | {name: self._withheld.text(text, source) for name, text in texts.items()}
                    | {"source": source, "day": event.at[:10]}
                )
        return found

    def source_of(self, delivery: int | None, decision: int | None) -> str | None:
        """Return the source that a delivery or a decision is of."""
        if delivery in self._history.deliveries:
            return self._history.deliveries[delivery].source
        return next((row["source"] for row in self.decisions if row["decision"] == decision), None)
