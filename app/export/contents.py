"""The data that a report or an export shows about one snapshot."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from stocktake.analysis.compare.causes import Difference
from stocktake.analysis.compare.diff import diff
from stocktake.analysis.completeness import missing, whole_years
from stocktake.analysis.recall import inputs_of
from stocktake.analysis.summaries import summarise
from stocktake.analysis.uncertainty.propagation import Propagation, propagate
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import read_table
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.query import literal, reading, records
from stocktake.warehouse.review.confirming import unconfirmed_sources
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.parts import Row


@dataclass(frozen=True)
class Recalculation:
    release: str
    difference: Difference


class Contents:
    """A snapshot's stored emissions, and the analyses of them, each calculated on first use."""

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
        self.inputs = inputs_of(folder, self.snapshot)
        self.settings = self.inputs.settings
        stored = self.snapshot.rows(folder, "emissions")
        self.emissions = [row for row in stored if not row["memo"]]
        self.memo_items = [row for row in stored if row["memo"]]
        complete = whole_years(self.emissions)
        if complete is None:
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
        self.year = complete[1] if year is None else year
        self.base_year = min(complete[0], self.year)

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
    def _ranges(self) -> Propagation:
        return propagate(self.inputs)

    @cached_property
    def uncertainty(self) -> list[Row]:
        return rows_of(self._ranges.by_category())

    @cached_property
    def uncertainty_totals(self) -> dict[int, Row]:
        return {row["year"]: row for row in rows_of(self._ranges.totals(self.base_year))}

    @cached_property
    def summaries(self) -> dict[str, list[Row]]:
        """Return the rows of completeness, the key categories and GWP*, by their views' names."""
        ranges = self.uncertainty, rows_of(self._ranges.by_item())
        return summarise(self.emissions, *ranges, self.settings, (self.base_year, self.year))

    @property
    def missing(self) -> list[str]:
        return missing(self.summaries["completeness"], self.year)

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
            SELECT failure, severity, status, message, co2e_at_stake FROM failures
            ORDER BY severity, co2e_at_stake DESC NULLS LAST, failure
        """)
        errors = {row["failure"]: row for row in listed if row["failure"] in self.snapshot.errors}
        closed = {"severity": "error", "co2e_at_stake": None}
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
        return Recalculation(earlier[-1]["name"], found)

    def _query(self, query: str) -> list[Row]:
        with reading(self.folder) as db:
            return records(db, query)


def write(path: Path, content: bytes) -> Path:
    """Write a file atomically."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        return draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
