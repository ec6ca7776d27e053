"""The data that a report or an export shows about one snapshot.

This is the public inventory: see `confidential/`. Nothing that is handed on reads a figure in any
other way. So a table that is made from `Contents` is safe, and a property that is added here from
the true figures needs its line in `confidential/masking.py`.
"""

import math
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO

import pyarrow as pa

from stocktake.analysis.approaches import approaches
from stocktake.analysis.compare.causes import Difference
from stocktake.analysis.compare.diff import diff
from stocktake.analysis.completeness.views import completeness_of
from stocktake.analysis.completeness.years import Completeness
from stocktake.analysis.implied_factors import implied_factors
from stocktake.analysis.measures import Details, details
from stocktake.analysis.national import Batches, Key, stored_rows
from stocktake.analysis.summaries import Scope, gwp_star, key_categories
from stocktake.analysis.tiers import Shares, national_shares
from stocktake.analysis.uncertainty.assessment import Ranges, ranges_of, unranged_in
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import read_table
from stocktake.export.confidential import masking, regions
from stocktake.export.confidential.protection import Protection
from stocktake.export.confidential.withheld import Withheld, key_of
from stocktake.export.provenance import Provenance
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.query import literal, reading, records
from stocktake.warehouse.review.confirming import unconfirmed_sources
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row
from stocktake.warehouse.snapshots.settings import settings_of

FAILURE = ("failure", "rule", "severity", "status", "source", "message", "co2e_at_stake")


@dataclass(frozen=True)
class Recalculation:
    release: str
    difference: Difference  # In the release's years.
    new_years: list[int]  # A year that the release didn't have is no recalculation.
    withheld_years: set[int]  # Their previous totals and causes are NaN, as are withheld changes.


class Contents:
    """A snapshot's emissions summed over regions, and analyses that are made on first use."""

    def __init__(
        self,
        folder: Folder,
        name: str = "latest",
        year: int | None = None,
        progress: Progress = quiet,
        withheld: Withheld | None = None,
    ) -> None:
        """`withheld` is by default what the workspace's confidential marks call for."""
        self._folder, self._progress = folder, progress
        self._history = History.read(folder)
        self.snapshot = manifests.find(folder, self._history, name)
        self.id = self.snapshot.snapshot
        self._stored = stored_rows(folder, self.snapshot)
        self._completeness = completeness_of(folder, self._history, self.snapshot)
        if not self._completeness.estimated_years:
            raise StocktakeError(
                f"Snapshot {self.id} has no emissions to report. `stocktake review list` shows "
                "what is held. Reported figures count only for the categories in use_reported."
            )
        present = sorted({row["year"] for row in self._true_emissions})
        if year is not None and year not in present:
            raise StocktakeError(
                f"Snapshot {self.id} has no emissions in {year}. It has years from {present[0]} "
                f"to {present[-1]}."
            )
        self.years = list(range(present[0], present[-1] + 1))
        self.withheld = withheld or self._protection.of(self.snapshot)
        public = self.withheld.public(self._stored)
        self.emissions = [row for row in public if not row["memo"]]
        self.memo_items = [row for row in public if row["memo"]]
        self.settings = masking.settings(settings_of(folder, self.snapshot), self.withheld)
        self.completeness: Completeness = self._completeness
        if self.withheld.marks:
            self.completeness = masking.PublicCompleteness(
                self._completeness, self.emissions, self.withheld
            )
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
    def _protection(self) -> Protection:
        return Protection(self._folder, self._history, self._progress)

    @cached_property
    def _true_emissions(self) -> list[Row]:
        return [row for row in self._stored if not row["memo"]]

    def by_region(self, table: str) -> Iterator[pa.Table]:
        """Yield "emissions", "memo_items" or "activity" with every region's rows, in parts."""
        if table == "activity":
            return regions.activity(self._folder, self.snapshot, self.withheld)
        rows = self.memo_items if table == "memo_items" else self.emissions
        return regions.emissions(self._folder, self.snapshot, rows, memo=table == "memo_items")

    @cached_property
    def feeds(self) -> list[str]:
        """Return the feeds that have activity."""
        column = self.snapshot.table(self._folder, "activity", columns=["feed"])["feed"]
        return sorted(set(column.unique().to_pylist()))

    @cached_property
    def _batches(self) -> Batches:
        return Batches(self._folder, self.snapshot)

    @cached_property
    def _evaluations(self) -> list[Evaluation]:
        """Return the methods' rows of at least the base year and the year."""
        return self._batches.evaluated({self.base_year, self.year})[1]

    @cached_property
    def provenance(self) -> Provenance:
        made = [e.position for e in self._history.of("snapshot") if e.body["snapshot"] == self.id]
        history = self._history if self.is_latest else self._history.until(made[-1])
        return Provenance(self._folder, history, self._evaluations, self.withheld)

    @cached_property
    def implied_factors(self) -> list[Row]:
        """Return the rows of the view of that name, and those of the memo items."""
        found = []
        for years in reversed(self._batches.years):
            rows = [row for row in self._stored if row["year"] in years]
            found += implied_factors(rows, self._batches.evaluated(years)[1])
        return self.withheld.public(found)

    @cached_property
    def details(self) -> dict[Key, Details]:
        """Return the recovery, parts and other background data of the figures that have any."""
        batches = (self._batches.evaluated(years)[1] for years in self._batches.years)
        found = (pair for each in batches for pair in details(each).items())
        return {key: own for key, own in found if key not in self.withheld.figures}

    @cached_property
    def _approaches(self) -> tuple[list[Row], list[Row]]:
        return approaches(self._batches)

    @property
    def reference_approach(self) -> list[Row]:
        return masking.fuel_supply(self._approaches[0], self.withheld)

    @property
    def approach_comparison(self) -> list[Row]:
        return masking.fuel_supply(self._approaches[1], self.withheld)

    @cached_property
    def national_shares(self) -> Shares:
        """Return the share of each figure that rests on national factors, where any does."""
        batches = (self._batches.evaluated(years)[1] for years in self._batches.years)
        found = (pair for each in batches for pair in national_shares(each).items())
        return {key: 1.0 if key in self.withheld.figures else own for key, own in found}

    @cached_property
    def _ranges(self) -> Ranges:
        return ranges_of(self._batches, self._completeness, self.base_year)

    @cached_property
    def uncertainty(self) -> list[Row]:
        return masking.uncertainty(rows_of(self._ranges.by_category), self.withheld)

    @property
    def unranged(self) -> float:
        share = unranged_in(self._ranges.by_category, self.year)
        return masking.share(share) if self.year in self.withheld.years else share

    @cached_property
    def uncertainty_totals(self) -> dict[int, Row]:
        rows = rows_of(self._ranges.totals)
        return {row["year"]: masking.uncertainty_total(row, self.withheld) for row in rows}

    @cached_property
    def summaries(self) -> dict[str, list[Row]]:
        """Return the rows of completeness and the key categories, by their views' names."""
        ranges = rows_of(self._ranges.by_category), rows_of(self._ranges.by_item)
        lacking = ", ".join(self.missing) or None
        scope = Scope(self.base_year, self.year, self.trend_note, lacking, self.is_partial)
        found = key_categories(
            self._true_emissions, self._evaluations, *ranges, self.settings, scope
        )
        found = masking.key_categories(found, self.withheld)
        return {"completeness": self.completeness.main_categories} | found

    @property
    def gwp_star(self) -> list[Row]:
        with reading(self._folder) as db:
            rows = gwp_star(db, self.id, self._true_emissions, self.settings)
        return masking.gwp_star(rows, self.emissions)

    @property
    def missing(self) -> list[str]:
        return self.completeness.not_estimated(self.year)

    @property
    def is_partial(self) -> bool:
        return self.completeness.is_partial(self.year)

    @cached_property
    def comparison(self) -> list[Row]:
        rows = self._query(f"""
            SELECT * EXCLUDE (snapshot, is_latest) FROM store.comparison
            WHERE snapshot = {literal(self.id)}
        """)
        return masking.comparison(rows, self.withheld)

    @cached_property
    def parameters(self) -> list[Row]:
        rows = self.snapshot.rows(self._folder, "parameters_used")
        return [masking.parameter(row, self.withheld) for row in rows]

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
            FROM store.failures ORDER BY severity, co2e_at_stake DESC NULLS LAST, failure
        """)
        listed = [
            {name: row[name] for name in FAILURE}
            | {"statement": row.get("statement") or row["message"]}
            for row in listed
        ]
        errors = {row["failure"]: row for row in listed if row["failure"] in self.snapshot.errors}
        closed = {"rule": None, "severity": "error", "co2e_at_stake": None}
        text = "It has since been closed, and its message is no longer kept."
        closed |= {"message": text, "statement": text}
        gone = [closed | {"failure": name} for name in self.snapshot.errors if name not in errors]
        warnings = [r for r in listed if (r["severity"], r["status"]) == ("warning", "open")]
        rows = [*errors.values(), *gone, *(warnings if self.is_latest else ())]
        return masking.failures(rows, self.withheld)

    @cached_property
    def unconfirmed(self) -> list[str]:
        """Return its sources whose reading nobody has confirmed, then or since."""
        with reading(self._folder) as db:
            return unconfirmed_sources(db, self.snapshot.position)

    @cached_property
    def _last_release(self) -> tuple[str, Snapshot] | None:
        """Return the last release of an earlier snapshot, if there is one."""
        earlier = []
        times = [e.position for e in self._history.of("snapshot") if e.body["snapshot"] == self.id]
        for event in self._history.of("release"):
            if event.body["snapshot"] == self.id:
                break
            released = manifests.find(self._folder, self._history, event.body["snapshot"])
            if released.position < times[-1]:
                earlier.append((event.body["name"], released))
        return earlier[-1] if earlier else None

    @cached_property
    def previous(self) -> "Contents | None":
        """Return the last earlier release. It has no aggregates where a withheld figure changed."""
        if not self._last_release:
            return None
        released = self._last_release[1]
        withheld = self._protection.of(released)
        keys = withheld.figures | self.withheld.figures
        sums: list[dict[Key, float]] = [defaultdict(float), defaultdict(float)]
        for own, rows in zip(
            sums, (stored_rows(self._folder, released), self._stored), strict=True
        ):
            for row in rows:
                own[key_of(row)] += row["co2e_tonnes"] or 0
        years = {key[0] for key in keys if not math.isclose(sums[0][key], sums[1][key])}
        withheld = withheld.without_aggregates(years)
        return Contents(self._folder, released.snapshot, None, self._progress, withheld)

    @cached_property
    def recalculation(self) -> Recalculation | None:
        if not self._last_release:
            return None
        name, released = self._last_release
        found = diff(self._folder, released.snapshot, self.id, self._progress)
        is_new = found.totals["before"].isna()
        new_years = found.totals["year"][is_new].tolist()
        changes = found.changes[~found.changes["year"].isin(new_years)]
        found = replace(found, changes=changes, totals=found.totals[~is_new])
        sides = self.withheld, self._protection.of(released)
        found, withheld_years = masking.difference(found, sides, self._history)
        return Recalculation(name, found, new_years, withheld_years)

    def _query(self, query: str) -> list[Row]:
        with reading(self._folder) as db:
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
