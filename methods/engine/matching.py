"""Finds the parameter row that applies to each row of a method.

A row that the country supplied beats every default. Among the rest, the row that matches the most
labels wins, where a range of years counts as one label. A row for something broader (the item's
`parent`, or a category higher in the tree) also matches, but scores a little less than an exact
match. An empty label matches every row; `BLANK` matches only rows that lack the label.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktake.contracts.coded import CodedFrame as CodedFrame
from stocktake.contracts.figures import NESTING
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.methods.engine.declaration import Array, Mask, Positions
from stocktake.methods.engine.parameter_table import label_columns

BLANK = "(blank)"
COUNTRY_SCORE = 1000
LABEL_SCORE = 10
PAIRS_AT_ONCE = 4_000_000
ROWS_AT_ONCE = 1000  # Where there are more pairs, and the candidates name regions.


def fold(label: str) -> str:
    """Return a label without the case, spaces and underscores that don't tell labels apart."""
    return " ".join(label.replace("_", " ").casefold().split())


@dataclass(frozen=True)
class Match:
    """For each row of a method, a position in the table of parameters, or -1 for none."""

    best: Positions
    rival: Positions  # A row that fits just as well, which leaves the value undecided.


class Matcher:
    """The table of parameters, ready to be matched."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self._values = np.append(table["value"].to_numpy(dtype=float), np.nan)
        self.coded = CodedFrame(table)
        self._labels = {}
        for name in ("item", *label_columns(table)):
            column = self.coded[name].map(fold)
            self._labels[name] = np.array(column.texts, dtype=object)[column.codes]
        self._from = table["from_year"].to_numpy(dtype=float, na_value=-np.inf)
        self._to = table["to_year"].to_numpy(dtype=float, na_value=np.inf)
        self._dated = np.isfinite(self._from) | np.isfinite(self._to)
        self._own = (table["origin"] == "country").to_numpy()
        self._scores = self._own * COUNTRY_SCORE + self._dated * LABEL_SCORE
        if "country" in self._labels:  # A default for the country beats one for its region.
            self._scores += (self._labels["country"] != "") * (LABEL_SCORE // 2)
        for labels in self._labels.values():
            self._scores += (labels != "") * LABEL_SCORE

    def is_own(self, match: Match) -> Mask:
        """Say which matches are rows of the country's own."""
        own: Mask = np.append(self._own, False)[match.best]
        return own

    def values(self, match: Match) -> Array:
        return self._values[np.where(match.rival < 0, match.best, -1)]

    def named(self, name: str) -> Positions:
        return np.flatnonzero(self.coded["name"].where(name.__eq__))

    def sets(self, name: str, over: str) -> dict[int, list[int]]:
        """Group a parameter's rows that differ only in the label `over`, keyed by first row."""
        others = [labels for label, labels in self._labels.items() if label != over]
        sets: dict[tuple[object, ...], list[int]] = {}
        rows = self.named(name).tolist()
        for at in (
            sorted(rows, key=self._labels[over].__getitem__) if over in self._labels else rows
        ):
            key = (self._own[at], self._from[at], self._to[at], *(each[at] for each in others))
            sets.setdefault(key, []).append(at)
        return {members[0]: members for members in sets.values()}

    def match(
        self, rows: CodedFrame, candidates: Positions, columns: Mapping[str, str | None]
    ) -> Match:
        """Find the best of the candidate parameter rows for each row.

        `columns` names the column to compare a label with, if not its own. None ignores the label.
        """
        if not len(candidates) or not len(rows.rows):
            return Match(np.full(len(rows.rows), -1), np.full(len(rows.rows), -1))
        compared = {
            label: column
            for label, labels in self._labels.items()
            if (column := columns.get(label, label)) and (labels[candidates] != "").any()
        }
        dated = ["year"] if self._dated[candidates].any() else []
        group, first = rows.groups([*compared.values(), "parent", *dated])
        best, rival = np.full((2, len(first)), -1)
        for part, own in self._batches(rows, first, candidates, compared.get("region")):
            scores = self._score(rows, first[part], own, compared)
            top, winner = scores.max(axis=1), scores.argmax(axis=1)
            last = len(own) - 1 - scores[:, ::-1].argmax(axis=1)
            best[part] = np.where(top >= 0, own[winner], -1)
            rival[part] = np.where((top >= 0) & (last != winner), own[last], -1)
        return Match(best[group], rival[group])

    def _batches(
        self, rows: CodedFrame, at: Positions, candidates: Positions, regional: str | None
    ) -> Iterator[tuple[Positions, Positions]]:
        """Yield positions in `at`, with the candidates that may fit their regions."""
        pairs = len(at) * len(candidates)
        if regional != "region" or pairs <= PAIRS_AT_ONCE:
            for part in np.array_split(
                np.arange(len(at)), min(len(at), 1 + pairs // PAIRS_AT_ONCE)
            ):
                yield part, candidates
            return
        regions, by_label = rows["region"][at], defaultdict(list)
        for candidate, label in zip(candidates, self._labels["region"][candidates], strict=True):
            by_label[label].append(candidate)
        for part in np.array_split(np.argsort(regions.codes), -(-len(at) // ROWS_AT_ONCE)):
            texts = regions[part].tidy().texts
            labels = {
                fold(each) for text in texts for each in with_broader("region", text or BLANK)
            }
            if own := sorted(each for label in {"", *labels} for each in by_label.get(label, ())):
                yield part, np.array(own)

    def _score(
        self, rows: CodedFrame, at: Positions, candidates: Positions, compared: Mapping[str, str]
    ) -> Positions:
        """Return how well each candidate fits each row; -1 where it doesn't."""
        years = rows.rows["year"].to_numpy()[at, None]
        fits = (self._from[candidates] <= years) & (years <= self._to[candidates])
        scores = np.tile(self._scores[candidates], (len(at), 1))
        for label, column in compared.items():
            distance = _distances(rows, column, at, self._labels[label][candidates].tolist())
            fits &= distance >= 0
            scores -= distance
        return np.where(fits, scores, -1)


def _distances(rows: CodedFrame, column: str, at: Positions, wanted: list[str]) -> Positions:
    """Return, by row and candidate, how much broader the candidate's label is; -1 if it differs."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(["", *wanted]))}
    group, first = rows.groups([column, "parent"] if column == "item" else [column])
    kinds, group = np.unique(group[at], return_inverse=True)
    distances = np.full((len(kinds), len(numbers)), -1)
    for kind, row in enumerate(first[kinds].tolist()):
        text = rows.text(column, row) or BLANK
        broader = with_broader(column, text)
        if column == "item":  # Its parent may be a path: "poultry > chickens".
            broader = [text, *reversed(rows.text("parent", row).split(NESTING))]
        for distance, label in reversed(list(enumerate(map(fold, broader)))):
            if label in numbers:
                distances[kind, numbers[label]] = distance
    distances[:, numbers[""]] = 0
    return distances[group].take([numbers[label] for label in wanted], axis=1)


def with_broader(column: str, text: str) -> list[str]:
    """Return a label and the broader labels that include it, nearest first."""
    if column == "category" and text in CATEGORIES:
        return lineage(text)
    if column == "lineage":  # A name after all its ancestors, each of which is a name too.
        return text.split(NESTING)[::-1]
    levels = text.split(NESTING)  # "North > Oshana" is matched by "Oshana" and by "North".
    above = [NESTING.join(levels[:depth]) for depth in range(len(levels) - 1, 0, -1)]
    return [text, levels[-1], *above]
