"""The account of a filled export: what was placed, what was not, and what became of old values."""

import csv
import io
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from stocktake.analysis.wording import spans, title
from stocktake.contracts.text import listed
from stocktake.export.crt.cells import Variable, plain
from stocktake.export.crt.finding import NO_SUCH_YEAR, Obstacle, tool_gas
from stocktake.export.crt.model import EMISSIONS, Entry
from stocktake.export.crt.placing import Filled
from stocktake.export.crt.units import factor
from stocktake.terminal import inert

REPLACED, REMOVED, KEPT = "replaced", "removed", "kept"
UNTRIED = (
    "This file is untried with the UNFCCC's reporting tool: no file of Stocktake's has been "
    "imported there. Import it into a spare version first, and compare the tool's totals."
)
MOST_NAMED = 4
COLUMNS = ("year", "outcome", "cell", "value", "old_value", "unit", "reason", "fix", "uid")


class Difference(NamedTuple):
    year: int
    outcome: str
    cell: Variable
    old: float | str | None
    new: float | str | None
    reason: str


@dataclass(frozen=True)
class Unplaced:
    """The figures of one category that one fix would place."""

    category: str
    obstacle: Obstacle
    entries: list[Entry]

    @property
    def has_emissions(self) -> bool:
        return any(e.role == EMISSIONS and e.is_figure and not e.is_memo for e in self.entries)

    @property
    def co2e_tonnes(self) -> float:
        """Return what it adds to the total of its last year."""
        last = max(each.year for each in self.entries)
        own = (each for each in self.entries if each.year == last and not each.is_memo)
        return math.fsum(each.co2e_tonnes or 0 for each in own)

    @property
    def heading(self) -> str:
        name = f"{self.category} {title(self.category)}" if self.category else "All categories"
        last = max(each.year for each in self.entries)
        size = f", {self.co2e_tonnes / 1000:,.1f} kt CO2e in {last}" if self.co2e_tonnes else ""
        return name + size

    @property
    def what(self) -> str:
        items = dict.fromkeys(each.item.replace("_", " ") for each in self.entries)
        kinds = dict.fromkeys(_kind(each) for each in self.entries)
        years = spans(each.year for each in self.entries)
        text = f"{listed([*items], MOST_NAMED)}, {years}: {listed([*kinds], MOST_NAMED)}"
        return text[:1].upper() + text[1:]


class Account:
    def __init__(self, potentials: Mapping[str, float]) -> None:
        self._potentials = {plain(tool_gas(gas)): each for gas, each in potentials.items()}
        self.placed: dict[tuple[int, str, bool], float] = defaultdict(float)  # Tonnes of each gas.
        self.written: Counter[str] = Counter()
        self.unplaced: list[tuple[Entry, Obstacle]] = []
        self.differences: list[Difference] = []
        self.notes = [UNTRIED]

    def count(self, year: int, filled: Filled, number: float | None) -> None:
        """Count a cell by what the document now has in it, and by the cell's own gas and unit."""
        cell = filled.cell
        self.written["keys" if number is None else "numbers"] += 1
        self.written["incomplete"] += number is not None and any(
            each.is_incomplete for each in filled.entries
        )
        if number is not None and any(each.role == EMISSIONS for each in filled.entries):
            tonnes = number * (factor(cell.unit, "t") or 0)
            self.placed[year, plain(cell.gas), cell.is_memo] += tonnes

    @property
    def totals(self) -> list[tuple[int, float, float, float]]:
        """Return each year with its placed, unplaced and total kt of CO2e, without memo items."""
        sums: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for (year, gas, is_memo), tonnes in self.placed.items():
            sums[year][0] += 0 if is_memo else tonnes * self._potentials[gas] / 1000
        for entry, _ in self.unplaced:
            sums[entry.year][1] += 0 if entry.is_memo else (entry.co2e_tonnes or 0) / 1000
        return [(year, own[0], own[1], sum(own)) for year, own in sorted(sums.items())]

    @property
    def groups(self) -> list[Unplaced]:
        """Return what was not placed, the largest emissions first. Activity goes with them."""
        own: dict[tuple[str, ...], Unplaced] = {}
        for entry, obstacle in sorted(self.unplaced, key=lambda pair: pair[0].role != EMISSIONS):
            category = "" if obstacle == NO_SUCH_YEAR else entry.category
            name = (category, obstacle.subject, obstacle.fix, obstacle.reason)
            own.setdefault(name, Unplaced(category, obstacle, [])).entries.append(entry)
        return sorted(own.values(), key=lambda e: (not e.has_emissions, -abs(e.co2e_tonnes)))

    @property
    def summary(self) -> list[str]:
        counts = Counter(each.outcome for each in self.differences)
        lines = [f"Wrote {self.written['numbers']:,} numbers and {self.written['keys']:,} keys."]
        if incomplete := self.written["incomplete"]:
            lines.append(f"{incomplete:,} of the numbers lack part of their data.")
        if counts[REPLACED] or counts[REMOVED]:
            lines.append(
                f"Of the export's own values, {counts[REPLACED]:,} were replaced, and "
                f"{counts[REMOVED]:,} were removed because they would double or contradict these."
            )
        if kept := sorted({e.cell.category for e in self.differences if e.outcome == KEPT}):
            lines.append(
                f"{counts[KEPT]:,} of the export's own figures were kept beside these, in "
                f"{listed(kept, 2 * MOST_NAMED)}. The tool will add them to its totals: check that "
                "the inventory doesn't have the same emissions in another category."
            )
        return lines

    @property
    def cautions(self) -> list[str]:
        """Return the least that whoever made the file must be told."""
        unplaced = f"{len(self.unplaced):,} figures were not placed. The listing has their fixes."
        return [*[unplaced] * bool(self.unplaced), *self.summary[1:], *self.notes]

    def listing(self) -> bytes:
        """Return every unplaced figure and every old value that matters, as CSV."""
        text = io.StringIO()
        rows = ([inert(value) for value in row] for row in self._rows())
        csv.writer(text, lineterminator="\n").writerows([COLUMNS, *rows])
        return text.getvalue().encode("utf-8-sig")

    def _rows(self) -> Iterator[tuple[object, ...]]:
        for entry, obstacle in self.unplaced:
            names = (
                title(entry.category),
                entry.item,
                entry.classification,
                _kind(entry),
                entry.gas * (entry.role != EMISSIONS),
                entry.part,
            )
            cell = f"{entry.category} {', '.join(filter(None, names))}"
            fix = " ".join(filter(None, (obstacle.fix, setting_for(obstacle))))
            value = entry.notation or entry.value
            yield entry.year, "not placed", cell, value, "", entry.unit, obstacle.reason, fix, ""
        for each in self.differences:
            fix = "If it is out of date, delete it in the tool." * (each.outcome == KEPT)
            values = each.new, each.old, each.cell.unit
            yield each.year, each.outcome, each.cell.label, *values, each.reason, fix, each.cell.uid


def setting_for(obstacle: Obstacle) -> str:
    """Return what to write in inventory.toml, if a choice would place a figure."""
    if not obstacle.choices:
        return ""
    named = " or ".join(f'"{each}"' for each in obstacle.choices)
    start = "Under" if obstacle.is_for_choosing else "Or, under"
    return f'{start} [crt_cells], write "{obstacle.subject}" = {named}.'


def _kind(entry: Entry) -> str:
    if entry.role != EMISSIONS:
        return entry.title[:1].lower() + entry.title[1:]
    return "biomass CO2" if entry.is_biomass_co2 else entry.gas.replace("_", " ")
