"""The data that a report or an export shows about one snapshot."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO

from stocktake.analysis.compare.causes import Difference
from stocktake.analysis.compare.diff import diff
from stocktake.analysis.completeness.views import completeness_of
from stocktake.analysis.implied_factors import implied_factors
from stocktake.analysis.measures import Details, details
from stocktake.analysis.national import Batches, Key, stored_rows
from stocktake.analysis.summaries import Scope, gwp_star, key_categories
from stocktake.analysis.tiers import Shares, national_shares
from stocktake.analysis.uncertainty.assessment import Ranges, ranges_of, unranged_in
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import read_table
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.query import literal, reading, records
from stocktake.warehouse.review.confirming import unconfirmed_sources
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.parts import Row
from stocktake.warehouse.snapshots.settings import settings_of


@dataclass(frozen=True)
class Recalculation:
    release: str
    difference: Difference  # In the release's years.
    new_years: list[int]  # A year that the release didn't have is no recalculation.


class Contents:
    """A snapshot's emissions summed over regions, and analyses that are made on first use."""

    def __init__(
        self,
        folder: Folder,
        name: str = "latest",
        year: int | None = None,
        progress: Progress = quiet,
    ) -> None:
        self.folder, self._progress = folder, progress
        self._history = History.read(folder)
        self.snapshot = manifests.find(folder, self._history, name)
        self.id = self.snapshot.snapshot
        self.settings = settings_of(folder, self.snapshot)
        stored = stored_rows(folder, self.snapshot)
        self.emissions = [row for row in stored if not row["memo"]]
        self.memo_items = [row for row in stored if row["memo"]]
        self.completeness = completeness_of(folder, self._history, self.snapshot)
        if not self.completeness.estimated_years:
            raise StocktakeError(
                f"Snapshot {self.id} has no emissions to report. `stocktake review list` shows "
                "what is held. Reported figures count only for the categories in use_reported."
            )
        present = sorted({row["year"] for row in self.emissions})
        if year is not None and year not in present:
            raise StocktakeError(
                f"Snapshot {self.id} has no emissions in {year}. It has years from {present[0]} "
                f"to {present[-1]}."
            )
        self.years = list(range(present[0], present[-1] + 1))
        self.base_year, self.year = self.completeness.compared(year)
        self.trend_note = self.completeness.why_no_trend(self.base_year, self.year)

    @property
    def country(self) -> str:
        names = {row["code"]: row["name"] for row in read_table("country_codes")}
        return names[self.settings.country]

    @property
    def releases(self) -> list[str]:
        events = self._history.of("release")
        return [event.body["name"] for event in events if event.body["snapshot"] == self.id]

    @property
    def is_latest(self) -> bool:
        return bool(self._history.last("snapshot")["snapshot"] == self.id)

    @cached_property
    def _batches(self) -> Batches:
        return Batches(self.folder, self.snapshot)

    @cached_property
    def evaluations(self) -> list[Evaluation]:
        """Return the methods' rows of at least the base year and the year."""
        return self._batches.evaluated({self.base_year, self.year})[1]

    @cached_property
    def implied_factors(self) -> list[Row]:
        """Return the rows of the view of that name, and those of the memo items."""
        found = []
        for years in reversed(self._batches.years):
            rows = [row for row in (*self.emissions, *self.memo_items) if row["year"] in years]
            found += implied_factors(rows, self._batches.evaluated(years)[1])
        return found

    @cached_property
    def details(self) -> dict[Key, Details]:
        """Return the recovery, parts and other background data of the figures that have any."""
        batches = (self._batches.evaluated(years)[1] for years in self._batches.years)
        return {key: own for each in batches for key, own in details(each).items()}

    @cached_property
    def national_shares(self) -> Shares:
        """Return the share of each figure that rests on national factors, where any does."""
        batches = (self._batches.evaluated(years)[1] for years in self._batches.years)
        return {key: own for each in batches for key, own in national_shares(each).items()}

    @cached_property
    def _ranges(self) -> Ranges:
        return ranges_of(self._batches, self.completeness, self.base_year)

    @cached_property
    def uncertainty(self) -> list[Row]:
        return rows_of(self._ranges.by_category)

    @property
    def unranged(self) -> float:
        return unranged_in(self._ranges.by_category, self.year)

    @cached_property
    def uncertainty_totals(self) -> dict[int, Row]:
        return {row["year"]: row for row in rows_of(self._ranges.totals)}

    @cached_property
    def summaries(self) -> dict[str, list[Row]]:
        """Return the rows of completeness and the key categories, by their views' names."""
        ranges = self.uncertainty, rows_of(self._ranges.by_item)
        lacking = ", ".join(self.missing) or None
        scope = Scope(self.base_year, self.year, self.trend_note, lacking, self.is_partial)
        found = key_categories(self.emissions, self.evaluations, *ranges, self.settings, scope)
        return {"completeness": self.completeness.main_categories} | found

    @property
    def gwp_star(self) -> list[Row]:
        with reading(self.folder) as db:
            return gwp_star(db, self.id, self.emissions, self.settings)

    @property
    def missing(self) -> list[str]:
        return self.completeness.not_estimated(self.year)

    @property
    def is_partial(self) -> bool:
        return self.completeness.is_partial(self.year)

    @cached_property
    def comparison(self) -> list[Row]:
        return self._query(f"""
            SELECT * EXCLUDE (snapshot, is_latest) FROM store.comparison
            WHERE snapshot = {literal(self.id)}
        """)

    @cached_property
    def parameters(self) -> list[Row]:
        return self.snapshot.rows(self.folder, "parameters_used")

    @cached_property
    def deliveries(self) -> list[Row]:
        """Return the files and extracts that had arrived when the snapshot was first made."""
        return self._query(f"""
            SELECT source, feed, file, sha256, arrived_at FROM store.deliveries
            WHERE position <= {self.snapshot.position} ORDER BY source, delivery
        """)

    @cached_property
    def failures(self) -> list[Row]:
        """Return the errors that were open then. For the latest snapshot, add the warnings."""
        listed = self._query("""
            SELECT failure, rule, severity, status, message, co2e_at_stake FROM failures
            ORDER BY severity, co2e_at_stake DESC NULLS LAST, failure
        """)
        errors = {row["failure"]: row for row in listed if row["failure"] in self.snapshot.errors}
        closed = {"rule": None, "severity": "error", "co2e_at_stake": None}
        closed["message"] = "It has since been closed, and its message is no longer kept."
        gone = [closed | {"failure": name} for name in self.snapshot.errors if name not in errors]
        warnings = [r for r in listed if (r["severity"], r["status"]) == ("warning", "open")]
        return [*errors.values(), *gone, *(warnings if self.is_latest else ())]

    @cached_property
    def unconfirmed(self) -> list[str]:
        """Return its sources whose reading nobody has confirmed, then or since."""
        with reading(self.folder) as db:
            return unconfirmed_sources(db, self.snapshot.position)

    @cached_property
    def recalculation(self) -> Recalculation | None:
        """Compare with the last release of an earlier snapshot, if there is one."""
        earlier = []
        times = [e.position for e in self._history.of("snapshot") if e.body["snapshot"] == self.id]
        for event in self._history.of("release"):
            if event.body["snapshot"] == self.id:
                break
            released = manifests.find(self.folder, self._history, event.body["snapshot"])
            if released.position < times[-1]:
                earlier.append(event.body)
        if not earlier:
            return None
        found = diff(self.folder, earlier[-1]["snapshot"], self.id, self._progress)
        is_new = found.totals["before"].isna()
        new_years = found.totals["year"][is_new].tolist()
        changes = found.changes[~found.changes["year"].isin(new_years)]
        found = replace(found, changes=changes, totals=found.totals[~is_new])
        return Recalculation(earlier[-1]["name"], found, new_years)

    def _query(self, query: str) -> list[Row]:
        with reading(self.folder) as db:
            return records(db, query)


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes its name only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write(path: Path, content: bytes) -> Path:
    with writing(path) as file:
        file.write(content)
    return path
