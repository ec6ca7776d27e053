"""Which figures of a snapshot follow from the same activity.

A strand is some series of activity with all the figures that are calculated from them, such as the
sheep with their enteric methane, their manure and their droppings on pasture. With the factors,
any one of these gives the others. So a strand is withheld whole, in all regions.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from stocktake.analysis.national import Batches, Key, stored_rows
from stocktake.analysis.recall import Inputs, inputs_of
from stocktake.export.confidential.marks import Marks
from stocktake.export.tracing import Dated, Series, activity_behind, dated_series, factors_behind
from stocktake.methods.categories import CATEGORIES
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.inventory import collect
from stocktake.warehouse.activity.yearly import SCALED
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.manifests import Snapshot

NUDGE = 0.01
WELL_KNOWN = ("population",)  # Feeds that anyone can look up.

Line = tuple[str, str]  # A category and an item.
Factor = tuple[Any, ...]


def factor_of(row: Mapping[str, Any]) -> Factor:
    """Return what tells a row of the parameters from others, in any table of them."""
    return row["name"], row["item"] or "", row["value"], row["source"]


class Strands:
    """The strands of one snapshot, each with a number. A marked category is a single one."""

    def __init__(self, folder: Folder, snapshot: Snapshot, marks: Marks) -> None:
        self._folder, self._snapshot, self.marks = folder, snapshot, marks
        self.figures: dict[Key, float] = defaultdict(float)  # Tonnes of CO2e, with memo items.
        for row in stored_rows(folder, snapshot):
            if row["co2e_tonnes"] is not None:
                key = row["year"], row["category"], row["item"], row["gas"]
                self.figures[key] += row["co2e_tonnes"]
        self.activity: set[Dated] = set()
        self.filled: set[Dated] = set()  # From other years.
        self.factors: dict[Factor, set[Key]] = defaultdict(set)  # The country's own.
        self._links: dict[Line, set[Series]] = defaultdict(set)
        self._lasting: set[Line] = set()
        batches = Batches(folder, snapshot)
        self._batches: list[tuple[list[int], dict[Key, float]]] = []  # With today's results.
        for years in batches.years:
            inputs, evaluations = batches.evaluated(years)
            self._trace(inputs, evaluations)
            self._batches.append((years, _tonnes(inputs, evaluations)))
        self._number(marks)

    def _trace(self, inputs: Inputs, evaluations: list[Evaluation]) -> None:
        group, dated = dated_series(inputs.activity)
        self.activity.update(dated)
        is_filled = ~inputs.activity["filled"].isin(["", SCALED]).to_numpy()
        self.filled.update(dated[at] for at in np.unique(group[is_filled]).tolist())
        for (_, category, item, _), (_, series) in activity_behind(evaluations):
            self._links[category, item].add(series)
        stocks = [each for each in evaluations if each.stocks]
        self._lasting.update(key[1:3] for key, _ in activity_behind(stocks))
        for parameters in (each.parameters for each in evaluations[:1]):
            own = np.flatnonzero(parameters["origin"] == "country").tolist()
            factors = dict(zip(own, rows_of(parameters.iloc[own]), strict=True))
            for key, at in factors_behind(evaluations) if factors else ():
                if at in factors and key in self.figures:
                    self.factors[factor_of(factors[at])].add(key)

    def _number(self, marks: Marks) -> None:
        lines = sorted({(category, item) for _, category, item, _ in self.figures})
        sets, sums = DisjointSet(lines), set()
        for line in sorted(lines, key=lambda line: len(self._links.get(line, ()))):
            links: list[Hashable] = [*sorted(self._links.get(line, ()))]
            if marked := marks.category_of(line[0]):
                links.append(marked)
            elif CATEGORIES[line[0]].memo:
                continue
            elif len({sets[each] for each in links if each in sets}) > 1:
                # A sum, such as the leaks from all gas that is sold, would tie its parts together.
                links = [each for each in links if each not in sets]
                sums.add(line)
            for other in links:
                sets.add(other)
                sets.merge(line, other)
        for series in sorted(set().union(*self._links.values())):
            sets.add(series)
        self.number: dict[Hashable, int] = {
            member: number for number, members in enumerate(sets.subsets()) for member in members
        }
        self.marked = {self.number[code] for code in marks.categories if code in self.number}
        self.untraced = {self.number[line] for line in lines if line not in self._links}
        own = (
            each for links in self._links.values() for each in links if each[0] not in WELL_KNOWN
        )
        self.unknown = {self.number[series] for series in own}  # To a reader, once withheld.
        self.unknown -= {self.number[line] for line in sums}
        # Those with a stock, whose figures follow from earlier years' activity.
        self.lasting = {self.number[line] for line in self._lasting if line in self.number}

    def behind(self, line: Line) -> set[int]:
        """Return the strands that a figure belongs to: one, unless it is a sum or a memo item."""
        return {self.number[each] for each in (line, *self._links.get(line, ()))}

    @cached_property
    def by_year(self) -> dict[int, dict[int, dict[tuple[str, str], float]]]:
        """Return what each strand adds to each year's total, by category and gas."""
        found: dict[int, dict[int, dict[tuple[str, str], float]]] = defaultdict(dict)
        for (year, category, item, gas), tonnes in sorted(self.figures.items()):
            if not CATEGORIES[category].memo:
                own = found[year].setdefault(self.number[category, item], {})
                own[category, gas] = own.get((category, gas), 0) + tonnes
        return dict(found)

    def moved_by(self, changed: Collection[Dated]) -> set[Key]:
        """Return the figures that move with some activity, by calculating with it changed.

        This finds what a method takes from another, or from earlier years, by whatever way.
        """
        found, first = set(), min((year for year, _ in changed), default=None)
        for years, before in self._batches:
            if first is None or max(years) < first:
                continue
            inputs = inputs_of(self._folder, self._snapshot, years, pooled=True)
            group, dated = dated_series(inputs.activity)
            is_changed = np.array([each in changed for each in dated], dtype=bool)[group]
            if not is_changed.any():
                continue
            # Each row by another share, so that ratios move too. A zero moves as well.
            values = inputs.activity["value"].to_numpy()
            steps = NUDGE * np.random.default_rng(0).uniform(0.5, 1, len(values))
            nudged = np.where(values == 0, steps, values * (1 - steps))
            activity = inputs.activity.assign(value=np.where(is_changed, nudged, values))
            after = _tonnes(inputs, replace(inputs, activity=activity).evaluate())
            found |= {
                key
                for key, tonnes in before.items()
                if key[0] in years
                and not abs(after.get(key, np.nan) - tonnes) <= 1e-12 * abs(tonnes)
            }
        return found & self.figures.keys()


def _tonnes(inputs: Inputs, evaluations: list[Evaluation]) -> dict[Key, float]:
    rows = collect(evaluations, inputs.settings).emissions
    sums = rows.groupby(["year", "category", "item", "gas"])["tonnes"].sum(min_count=1).dropna()
    return dict(zip(sums.index.tolist(), sums.tolist(), strict=True))
