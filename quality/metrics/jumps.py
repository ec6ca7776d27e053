"""Each new figure's ratio to its history, and the jumps and unit slips among those that fail.

A jump fails the check where it begins. It is then followed along its series for as long as it
lasts, and joined with the series that jump with it, so that a file in the wrong unit is one item.
A step is the natural logarithm of a ratio; changes.py calculates them.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.metrics.causes import by_cause
from stocktake.quality.metrics.changes import ALWAYS_ODD, changes
from stocktake.quality.metrics.runs import Flags, Numbers, Runs
from stocktake.quality.metrics.shocks import Jump, joined
from stocktake.quality.metrics.slips import is_power_of_ten, slip, unit_meant
from stocktake.quality.metrics.timelines import group_numbers, period_names, series_columns
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import one

PEERS = 3  # If this many figures of a table move together by `TOGETHER`, history is no excuse.
TOGETHER = math.log(2.8)
MOST = 0.7  # The share of a table or other group that must move for it to have one cause.
STEADY = 0.1  # A series is steady if its typical change is below this.
ERRATIC = 0.3  # Above this typical change, a series may move tenfold with no slip.
AGREES = math.log(1.45)  # A smaller step shows that a figure is not in its table's wrong unit.


class Causes(NamedTuple):
    jumps: list[FailedCases]
    slips: list[FailedCases]


def ratios_to_history(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return the new figures that have a history, each with its ratio and the largest allowed."""
    rows = evidence.once(_ratios)
    least = np.minimum(limit ** rows["stretch"], max(limit, math.exp(ALWAYS_ODD)))
    return rows.assign(allowed_ratio=np.maximum(rows["allowed_ratio"], least))


def _ratios(evidence: Evidence) -> pd.DataFrame:
    """The ratio is the larger over the smaller. Where a table moves as a whole, it is the table's.

    A total is checked only then.
    """
    rows = evidence.once(_steps)
    series = series_columns(evidence, rows, "source", "series", "shown_unit", "unit_size")
    expected = rows["expected"] / series["unit_size"]
    columns = {
        "source": series["source"],
        "series": series["series"],
        "period": period_names(rows),
        "figure": rows["amount"] / series["unit_size"],
        "expected": expected.where(expected < 100, expected.round()),
        "unit": series["shown_unit"],
        "ratio_to_history": np.exp(rows["odd"].where(rows["is_shared"], rows["step"]).abs()),
        "allowed_ratio": np.exp(rows["usual"].mask(rows["is_shared"], 0)),
        "stretch": rows["stretch"],
    }
    is_checked = rows["is_shared"] | (rows["step"].notna() & ~rows["is_total"])
    return pd.DataFrame(columns, copy=False)[is_checked]


def _steps(evidence: Evidence) -> pd.DataFrame:
    """Return the new figures, each with its `odd` step, or 0. That may be its whole table's."""
    rows = changes(evidence)
    step, moment = rows.pop("table_step"), rows["moment"].to_numpy()
    middle = step.groupby(moment).transform("median")
    agrees = step / middle > 0.5
    agreeing, known = (np.bincount(moment, each)[moment] for each in (agrees, step.notna()))
    is_large = middle.abs() > TOGETHER * rows["stretch"]
    rows["is_shared"] = agrees & is_large & (agreeing >= PEERS) & (agreeing >= MOST * known)
    own = rows["step"].where((rows["step"].abs() > rows["usual"]) & ~rows["is_total"], 0)
    rows["odd"] = middle.where(rows["is_shared"], own)
    return rows


def causes(evidence: Evidence) -> Causes:
    """Group the figures that failed either check, and tell the unit slips from the other jumps."""
    rows = evidence.once(_steps)
    is_jump, is_slip = (evidence.has_failed(r, rows).to_numpy() for r in ("jump", "unit_slip"))
    it = _Figures(evidence, rows, is_jump | is_slip)
    jumps, slips = [], []
    for group in sorted(it.onsets_by_cause(), key=lambda group: it.day[group[0]]):
        starts = [index for index in group if it.is_free(index)]
        if len(starts) <= len(group) / 2:
            continue
        step = it.step_of(starts)
        about = slip(step, it.unit[starts[0]])
        if about and is_jump[starts].any() and not _is_slip(it, starts, about["factor"]):
            about = None
        if about and is_slip[starts].any():
            slips.append(_slip(evidence, it, starts, about))
        elif is_jump[starts].any():
            jumps.append(_jump(it, starts, step))
    return Causes(list(joined(jumps)), slips)


def _is_slip(it: "_Figures", starts: list[int], factor: float) -> bool:
    """Tell whether a jump that is the size of a slip is likely to be one.

    An uneven series matches some ratio by chance. A wrong unit moves all its figures by one ratio,
    and a shock moves each by its own.
    """
    typical = float(np.median(np.nan_to_num(it.typical[starts])))
    if is_power_of_ten(factor):
        return len(starts) >= PEERS or typical < ERRATIC or max(factor, 1 / factor) > 10
    if len(starts) < PEERS:
        return typical < ERRATIC and not it.has_company(starts[0])
    steps = pd.Series(it.amount[starts] / it.expected[starts]).map(np.log)
    return not (steps - steps.median()).abs().median() > max(typical, STEADY)


def _jump(it: "_Figures", starts: list[int], step: float) -> Jump:
    expected = {n: it.expected_at(n, start) for start in starts for n in it.jump(start)}
    it.claim(list(expected), step)
    first = starts[0]
    return Jump(
        it.source[first],
        int(it.delivery[first]),
        step > 0,
        int(it.day[first]),
        frozenset(it.time_series[starts].tolist()),
        {int(it.point[n]): amount for n, amount in expected.items()},
        it.peers(first),
        it.share(starts),
    )


def _slip(
    evidence: Evidence, it: "_Figures", starts: list[int], about: dict[str, Any]
) -> FailedCases:
    """Return a unit slip, with all the figures that it affects."""
    suspects = [index for start in starts for index in it.run(start)]
    heads = [it.head(start) for start in starts]
    # If fewer figures come before the step than after it, those before are the wrong ones.
    if all(heads) and sum(map(len, heads)) < len(suspects):
        suspects = [index for head in heads for index in head]
        about = about | {"factor": 1 / about["factor"]}
    suspects = it.with_their_tables(suspects)
    it.claim(suspects, math.log(about["factor"]))
    columns = (it.series[name].take(suspects) for name in ("field", "unit"))
    if len(suspects) > 1 and all(len(column.unique()) == 1 for column in columns):
        query = f"SELECT meaning FROM store.series WHERE series = {it.series_id[suspects[0]]}"
        meaning = decode(one(evidence.db, query))
        about = about | {"unit": unit_meant(evidence.feed, meaning, about["factor"])}
    # An uneven series may match the ratio of two units by chance, so no fix is suggested for it.
    is_steady = (it.typical[starts] < STEADY).all()
    if len(starts) < PEERS and not is_steady and not is_power_of_ten(about["factor"]):
        about = {"factor": about["factor"], "likely": about["likely"], "is_unsure": True}
    expected = it.amount[suspects] / about["factor"]
    points = dict(zip(it.point[suspects].tolist(), expected.tolist(), strict=True))
    return FailedCases(it.source[suspects[0]], points, about=about)


class _Figures:
    """The new figures, ordered by series and period, and which of them already have a cause."""

    def __init__(self, evidence: Evidence, rows: pd.DataFrame, onsets: Flags) -> None:
        self.point, self.time_series, self.series_id, self.delivery, self.day = (
            rows[name].to_numpy()
            for name in ("point", "time_series", "series_id", "delivery", "day")
        )
        self.amount, self.expected, self.typical = (
            rows[name].to_numpy() for name in ("amount", "expected", "typical_change")
        )
        self._odd, self._step, self._move, self._revised, self._ordinal = (
            rows[name].to_numpy() for name in ("odd", "step", "move", "revised", "ordinal")
        )
        self._rows, self._onsets, self._labels = rows, onsets, evidence.labels
        names = ("source", "field", "unit", "own_unit", "item", "subject", *evidence.labels)
        self.series = series_columns(evidence, rows, *names)
        self.source, self.unit = self.series["source"], self.series["own_unit"]
        self._is_first = Runs(self.time_series).earlier == 0
        self._follows = np.r_[False, ~self._is_first[1:] & (np.diff(self._ordinal) == 1), False]
        self._taken = np.zeros(len(rows))
        self._has_ratio = ~np.isnan(self._step) | rows["is_shared"].to_numpy()
        self._period = group_numbers(self.delivery, self.day)
        self._peers = np.bincount(self._period, self._has_ratio)
        self._moved = {
            is_up: np.bincount(self._period, onsets & ((self._odd > 0) == is_up))
            for is_up in (True, False)
        }

    def onsets_by_cause(self) -> list[list[int]]:
        """Return the failed figures in groups: those of a period, a table or a label that move."""
        labels = [name for name in self._labels if len(self.series[name].categories) > 1]
        columns = {name: self.series[name].codes for name in labels}
        columns |= {"period": self._period, "moment": self._rows["moment"]}
        groupings = [["period"], ["moment"], *(["period", name] for name in labels)]
        if len(self.series["field"].categories) > 1:
            columns["subject"] = self.series["subject"]
            groupings.append(["period", "subject"])
        checked = pd.DataFrame(columns, copy=False)
        groups: list[list[int]] = []
        for is_up, moved in self._moved.items():
            near = self._has_ratio & (moved > 0)[self._period]
            failed = pd.Series((self._onsets & ((self._odd > 0) == is_up))[near])
            groups += by_cause(checked[near], failed, groupings, MOST)
        return groups

    def peers(self, index: int) -> int:
        """Return how many figures were checked in one's period and delivery."""
        return int(self._peers[self._period[index]])

    def has_company(self, index: int) -> bool:
        """Tell whether other series jump the same way in a figure's period and delivery."""
        return bool(self._moved[self._odd[index] > 0][self._period[index]] >= PEERS)

    def share(self, starts: list[int]) -> float:
        """Return by what share some jumps change the sums of their items in that period."""
        return float(np.sum(self._shares[starts]))

    @cached_property
    def _shares(self) -> Numbers:
        whole = group_numbers(self._rows["moment"], self.series["item"])
        is_part = ~self._rows["is_total"].to_numpy()
        sums = np.bincount(whole, np.abs(self.amount) * is_part)[whole]
        difference = np.abs(self.amount - self.expected)
        shares: Numbers = np.divide(difference, sums, out=np.ones(len(sums)), where=sums > 0)
        return shares

    def is_free(self, index: int) -> bool:
        """Tell whether a jump has no cause yet, and is not just the return from an earlier one."""
        ends_another = self._follows[index] and self._taken[index - 1] * self._odd[index] < 0
        return not self._taken[index] and not ends_another

    def claim(self, indices: list[int], step: float) -> None:
        self._taken[indices] = step

    def run(self, start: int) -> list[int]:
        """Return a figure, and those after it that stay away from the earlier level."""
        end, offset = start + 1, self._odd[start]
        while self._follows[end]:
            offset = (
                offset + self._move[end] if np.isnan(self._revised[end]) else self._revised[end]
            )
            if not offset / self._odd[start] > 0.5:
                break
            end += 1
        return list(range(start, end))

    def jump(self, start: int) -> list[int]:
        """Return a jump's figures. If the series stays at its new level, only the first."""
        run = self.run(start)
        back = run[-1] + 1
        returns = self._follows[back] and self._odd[back] * self._odd[start] < 0
        return run if returns or not np.isnan(self._revised[start]) else [start]

    def head(self, start: int) -> list[int]:
        """Return the figures of a series that come before one, if all of them are new too."""
        first = start - int(self._ordinal[start]) + 1
        is_new = first >= 0 and self._follows[first + 1 : start + 1].all()
        return list(range(first, start)) if is_new and np.isnan(self._revised[start]) else []

    def with_their_tables(self, suspects: list[int]) -> list[int]:
        """Where most of a table is suspect, add the rest of it, including totals and new series."""
        if len(suspects) < PEERS:
            return suspects
        chosen = np.unique(suspects)
        untold = ~self._is_telling[chosen]
        found = [chosen]
        for numbers, telling in self._tables:
            own, places, counts = np.unique(
                numbers[chosen], return_inverse=True, return_counts=True
            )
            members = telling[own] + np.bincount(places, untold)
            if len(most := own[(counts >= PEERS) & (counts >= MOST * members)]):
                # Leave out the first new figure of a series if it agrees with its own history.
                agrees = self._is_first & (np.abs(self._step) < AGREES)
                found.append(np.flatnonzero(np.isin(numbers, most) & (self.amount != 0) & ~agrees))
        return [int(index) for index in np.unique(np.concatenate(found))]

    @cached_property
    def _is_telling(self) -> Flags:
        return np.asarray(~np.isnan(self._step) & ~self._rows["is_total"] & (self.amount != 0))

    @cached_property
    def _tables(self) -> list[tuple[Any, Any]]:
        """Return each figure's table and the telling figures of each; then the same by period."""
        numbered = (self._rows[name].to_numpy() for name in ("table", "moment"))
        return [(numbers, np.bincount(numbers, self._is_telling)) for numbers in numbered]

    def expected_at(self, index: int, start: int) -> float | None:
        own = (
            self.expected[index]
            if index == start
            else self.amount[index] / np.exp(self._odd[start])
        )
        return None if np.isnan(own) else float(own)

    def step_of(self, starts: list[int]) -> float:
        """Return the best estimate of the step that some jumps share."""
        odd = self._odd[starts]
        if (len(starts) > 1 and (odd == odd[0]).all()) or (self.amount[starts] <= 0).any():
            return float(np.median(odd))
        return float(np.median(np.log(self.amount[starts] / self.expected[starts])))
