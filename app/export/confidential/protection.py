"""Decides what each snapshot withholds.

A figure that covers a confidential one in one export must not be shown in another. So whatever a
release or the latest snapshot withholds, every snapshot withholds, and in aggregates that are no
narrower: a cover that had an aggregate to itself would be shown.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

from stocktake.analysis.national import Key
from stocktake.analysis.wording import spans, titled
from stocktake.export.confidential.covering import Grouping, cover
from stocktake.export.confidential.marks import Marks
from stocktake.export.confidential.origins import secret_activity
from stocktake.export.confidential.strands import Line, Strands
from stocktake.export.confidential.withheld import Withheld
from stocktake.export.tracing import Dated
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.manifests import Snapshot

USED = 0.2  # What a cover costs if other years withhold it anyway, against any other.
LASTING = 100.0  # The same if it has a stock, and so must be withheld in all its years.

Held = tuple[int, int]  # A year and a strand.


@dataclass
class _Shared:
    """What some snapshots withhold, and how they add it up in each year."""

    lines: set[tuple[int, Line]] = field(default_factory=set)
    groupings: dict[int, Grouping] = field(default_factory=dict)


class Protection:
    def __init__(self, folder: Folder, history: History, progress: Progress = quiet) -> None:
        self._folder, self._history, self._progress = folder, history, progress
        self.marks = Marks.read(folder, history)
        self._choices: dict[str, _Choice] = {}

    def of(self, snapshot: Snapshot) -> Withheld:
        if not self.marks:
            return Withheld(self.marks)
        shared = self._everywhere
        choice = self._choice(snapshot)
        choice.extend(shared)
        return choice.withheld(list(self._warnings(snapshot, choice)))

    @cached_property
    def _everywhere(self) -> _Shared:
        self._progress("Working out which figures to withhold")
        events = (*self._history.of("release"), self._history.of("snapshot")[-1])
        shared = _Shared()
        for name in dict.fromkeys(event.body["snapshot"] for event in events):
            choice = self._choice(manifests.find(self._folder, self._history, name))
            choice.extend(shared)
            shared.lines |= {(year, (code, item)) for year, code, item, _ in choice.figures}
            shared.groupings |= {year: own for year, own in choice.groupings.items() if own}
        return shared

    def _choice(self, snapshot: Snapshot) -> "_Choice":
        if snapshot.snapshot not in self._choices:
            strands = Strands(self._folder, snapshot, self.marks)
            secret = secret_activity(self._folder, self._history, snapshot, strands, self._progress)
            self._choices[snapshot.snapshot] = _Choice(strands, secret)
        return self._choices[snapshot.snapshot]

    def _warnings(self, snapshot: Snapshot, choice: "_Choice") -> Iterator[str]:
        """Say which marks protect nothing, and where two versions' totals give a secret away."""
        present = {code for _, category, *_ in choice.figures for code in lineage(category)}
        for code in self.marks.categories:
            if code not in present:
                yield (
                    f"{titled(code)} is marked as confidential, but has no figure of its own. "
                    "If its emissions are counted under another category, mark that one."
                )
        for event in self._history.of("release"):
            other = self._choices[event.body["snapshot"]]
            if event.body["snapshot"] != snapshot.snapshot and (years := choice.exposed(other)):
                yield (
                    f"Of the withheld figures of {spans(years)}, only confidential ones differ "
                    f"from the release {event.body['name']}. Whoever has both versions, and "
                    "guesses that, can work out the difference from their totals. No masking "
                    "prevents it: hand on only one of the two, or ask the provider."
                )


class _Choice:
    """The strands that one snapshot withholds in each year."""

    def __init__(self, strands: Strands, secret: set[Dated]) -> None:
        self._strands, self._given = strands, secret
        number = strands.number
        self._secret: set[Held] = {(year, number[own]) for year, own in secret if own in number}
        years = {key[0] for key in strands.figures} | {year for year, _ in strands.activity}
        self._secret |= {(year, strand) for year in years for strand in strands.marked}
        # A figure whose activity can't be found may be anyone's.
        self._secret |= {(year, strand) for year, _ in secret for strand in strands.untraced}
        self._dependent: set[Held] = set()  # They move with withheld activity of another strand.
        self._hidden = set(self._secret)
        self._followed: set[Dated] = set()
        self._moved: set[Key] = set()
        self.groupings: dict[int, Grouping | None] = {}
        self._filled: dict[int, set[int]] = defaultdict(set)
        for year, own in strands.filled:
            if own in number:
                self._filled[number[own]].add(year)
        self._years: dict[int, set[int]] = defaultdict(set)  # Of each strand with a stock.
        with_figures = ((year, strand) for year, own in strands.by_year.items() for strand in own)
        with_activity = ((year, number[own]) for year, own in strands.activity if own in number)
        for year, strand in (*with_figures, *with_activity):
            if strand in strands.lasting:
                self._years[strand].add(year)
        self._tied: set[Held] = set()
        self._settled: set[Held] | None = None
        self._narrowest: dict[int, Grouping] = {}
        self._follow()  # Before any of these is withheld as a cover, and so not protected itself.

    def extend(self, shared: _Shared) -> None:
        """Withhold some figures too, and then whatever is needed until none gives another away."""
        number = self._strands.number
        self._hidden |= {(year, number[line]) for year, line in shared.lines if line in number}
        self._narrowest = dict(shared.groupings)
        for year, own in self.groupings.items():
            self.groupings[year] = own and own | self._narrowest.get(year, own)
        while self._hidden != self._settled:
            self._cover()
            while self._tie_years():
                self._cover()
            self._settled = set(self._hidden)
            self._follow()

    def _follow(self) -> None:
        """Protect the other strands whose figures move with withheld activity."""
        if (activity := self._activity) == self._followed:
            return
        self._followed, self._moved = activity, self._strands.moved_by(activity)
        for year, category, item, _ in self._moved:
            if not CATEGORIES[category].memo:
                self._dependent |= {(year, self._strands.number[category, item])} - self._hidden
        self._hidden |= self._dependent

    def _tie_years(self) -> bool:
        """Protect the years from which a withheld figure follows. Tell whether any are new.

        A filled-in year gives away those that it was filled from, and a stock's earlier years
        give away what it emits.
        """
        tied = {(year, strand) for _, strand in self._hidden for year in self._filled[strand]}
        tied |= {(year, strand) for _, strand in self._hidden for year in self._years[strand]}
        new = tied - self._secret - self._tied
        self._tied |= new
        self._hidden |= new
        return bool(new)

    def _cover(self) -> None:
        targets = self._secret | self._dependent | self._tied
        years = {year for year, _ in self._hidden} & self._strands.by_year.keys()
        for year in sorted(years, reverse=True):
            weights = dict.fromkeys(self._strands.lasting, LASTING)
            hidden, self.groupings[year] = cover(
                self._strands.by_year[year],
                {strand for own, strand in targets if own == year},
                {strand for own, strand in self._hidden if own == year},
                partial(self._may_cover, year),
                weights | {strand: USED for _, strand in self._hidden},
                self._narrowest.get(year),
            )
            self._hidden |= {(year, strand) for strand in hidden}

    def _may_cover(self, year: int, strand: int, other: int) -> bool:
        """Tell whether the other strand's figure is unknown, and free, once it is withheld."""
        filled = self._filled[other]
        return (
            other in self._strands.unknown
            and (year, other) not in self._dependent
            and (year not in filled or filled == self._filled[strand])
        )

    @property
    def _activity(self) -> set[Dated]:
        number = self._strands.number
        own = (each for each in self._strands.activity if each[1] in number)
        return self._given | {(year, s) for year, s in own if (year, number[s]) in self._hidden}

    @property
    def figures(self) -> set[Key]:
        strands = self._strands
        return self._moved | {
            key
            for key in strands.figures
            if any((key[0], strand) in self._hidden for strand in strands.behind(key[1:3]))
        }

    def exposed(self, other: "_Choice") -> set[int]:
        """Return the years in which confidential figures differ from another's, and no cover."""
        years: dict[bool, set[int]] = {True: set(), False: set()}
        for key in self.figures | other.figures:
            ours, theirs = (each._strands.figures.get(key, 0) for each in (self, other))
            is_shown = all(each.groupings.get(key[0]) for each in (self, other))
            if is_shown and not CATEGORIES[key[1]].memo and not math.isclose(ours, theirs):
                years[self._is_secret(key) or other._is_secret(key)].add(key[0])
        return years[True] - years[False]

    def _is_secret(self, key: Key) -> bool:
        return (key[0], self._strands.number.get(key[1:3])) in self._secret

    def withheld(self, warnings: list[str]) -> Withheld:
        strands, figures = self._strands, self.figures
        counted = [key for key in figures if not CATEGORIES[key[1]].memo]
        groups = [
            group
            for year, grouping in sorted(self.groupings.items())
            if grouping
            for group in grouping.groups(key for key in counted if key[0] == year)
        ]
        activity = self._activity
        return Withheld(
            strands.marks,
            frozenset(figures),
            tuple(groups),
            frozenset(key[0] for key in figures) | {year for year, _ in activity},
            frozenset(each for each in strands.activity - activity if each[1] in strands.number),
            frozenset(self._given),
            frozenset(factor for factor, keys in strands.factors.items() if keys <= figures),
            tuple(warnings),
        )
