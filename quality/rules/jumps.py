"""Jumps and slips of the unit: figures far from what their own history leads one to expect.

A jump is found where it begins. It is then followed along its line for as long as it lasts, and
joined with the lines that jump with it, so that a file in the wrong unit is one finding.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from stocktake.quality.causes import by_cause
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.slips import is_power_of_ten, slip, unit_meant
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import one

WOBBLES = 4.5  # A jump is at least this many of its line's usual steps.
SHORT_HISTORY = 4  # With fewer steps than this to go by, a jump is at least `BLIND`.
BLIND = math.log(2.1)
ALWAYS_ODD = math.log(300)
TO_ZERO = -math.log(1e9)
PEERS = 3  # So many figures of a table that move as one by `TOGETHER` are odd whatever their past.
TOGETHER = math.log(2.8)
MOST = 0.7
STEADY = 0.1
TABLE = ["delivery", "field", "unit"]


def cases(evidence: Evidence) -> pd.DataFrame:
    """Return the new figures, each with the factor by which it is off, or 1 if that is usual."""
    rows = evidence.frame(f"""
        SELECT changes.*, line, series, p.source, delivery, start, p.subject, p.field, p.measure,
               unit, amount, p.is_total, is_sum, is_whole, {evidence.labels_sql}
        FROM changes JOIN points p USING (point) JOIN store.series s USING (series)
        WHERE p.{evidence.own} ORDER BY line, place
    """)
    numbers = ["step", "move", "revised", "size_step", "expected", "wobble"]
    rows[numbers] = rows[numbers].astype(float)
    steady = (rows["zeros"] == 0) & (rows["known"] >= SHORT_HISTORY) & (rows["wobble"] < 0.5)
    rows.loc[(rows["amount"] == 0) & steady, "step"] = TO_ZERO
    rows.loc[~rows["is_whole"] & (rows["step"] < 0), "step"] = 0  # The month is not over.
    usual = WOBBLES * rows["wobble"].fillna(0)
    usual = usual.where(rows["known"] >= SHORT_HISTORY, usual.clip(lower=BLIND))
    usual = usual.where(rows["zeros"] == 0, usual.clip(lower=BLIND) * 2).clip(upper=ALWAYS_ODD)
    odd = rows["step"].where((rows["step"].abs() > usual) & ~rows["is_total"], 0)
    shared = _shared_step(rows)
    rows["odd"] = shared.fillna(odd)
    factor = np.exp(rows["odd"].abs()).where(rows["step"].notna() | shared.notna())
    return rows.assign(jump=factor, unit_slip=factor)


def _shared_step(rows: pd.DataFrame) -> pd.Series:
    """Return the step that most of a table's figures for a period take, where it is large.

    For single sales it is that of a sale's size, which shows before the month is over.
    """
    step = rows["step"].where(~rows["is_sum"], rows["size_step"]).where(rows["amount"] > 0)
    table = [rows[name] for name in (*TABLE, "start")]
    middle = step.groupby(table).transform("median")
    agrees = (step / middle > 0.5).astype(float).where(step.notna()).groupby(table)
    is_shared = (agrees.transform("sum") >= PEERS) & (agrees.transform("mean") >= MOST)
    return middle.where(is_shared & (middle.abs() > TOGETHER) & (step / middle > 0.5))


def leads(
    evidence: Evidence, rows: pd.DataFrame, failed: dict[str, pd.Series]
) -> Iterator[FailedCases]:
    lines = _Lines(rows)
    period = ["delivery", "start"]
    groupings = [
        period,
        [*period, "field", "unit"],
        *([*period, name] for name in evidence.labels),
        [*period, "subject"],
    ]
    onsets = failed["jump"] | failed["unit_slip"]
    judged = rows[rows["jump"].notna() & rows["start"].isin(rows.loc[onsets, "start"])]
    groups = [
        group
        for sign in (1, -1)
        for group in by_cause(
            judged, onsets[judged.index] & (sign * judged["odd"] > 0), groupings, MOST
        )
    ]
    for group in sorted(groups, key=lambda group: group["start"].min()):
        starts = [index for index in group.index if lines.is_free(index)]
        if len(starts) <= len(group) / 2:
            continue
        first = rows.loc[starts[0]]
        step = lines.step_of(starts)
        about = slip(step, evidence.feed.measure(first["measure"]).unit)
        if about and failed["unit_slip"][starts].any():
            yield _slip(evidence, rows, lines, starts, about)
        elif failed["jump"][starts].any():
            points = {n: lines.expected(n, start) for start in starts for n in lines.jump(start)}
            lines.claim(list(points), step)
            yield FailedCases(
                "jump", first["source"], {lines.point[n]: v for n, v in points.items()}
            )


def _slip(
    evidence: Evidence,
    rows: pd.DataFrame,
    lines: "_Lines",
    starts: list[int],
    about: dict[str, Any],
) -> FailedCases:
    """Return a slip with all the figures that it touches."""
    doubted = [index for start in starts for index in lines.run(start)]
    heads = [lines.head(start) for start in starts]
    if all(heads) and sum(map(len, heads)) < len(doubted):  # The fewer are the odd ones.
        doubted = [index for head in heads for index in head]
        about = about | {"factor": 1 / about["factor"]}
    doubted = _with_their_tables(rows, doubted)
    lines.claim(doubted, math.log(about["factor"]))
    chosen = rows.loc[doubted]
    if len(chosen) > 1 and chosen["field"].nunique() == chosen["unit"].nunique() == 1:
        query = f"SELECT meaning FROM store.series WHERE series = {chosen['series'].iloc[0]}"
        series = decode(one(evidence.db, query))
        about = about | {"unit": unit_meant(evidence.feed, series, about["factor"])}
    # An uneven line may hit the ratio of two units by chance, so no mend is offered for it.
    is_steady = (rows.loc[starts, "wobble"] < STEADY).all()
    if len(starts) < PEERS and not is_steady and not is_power_of_ten(about["factor"]):
        about = {"factor": about["factor"], "likely": about["likely"], "is_unsure": True}
    expected = chosen["amount"] / about["factor"]
    points = dict(zip(chosen["point"].tolist(), expected.tolist(), strict=True))
    return FailedCases("unit_slip", chosen["source"].iloc[0], points, about=about)


def _with_their_tables(rows: pd.DataFrame, doubted: list[int]) -> list[int]:
    """Add the rest of a table, totals and new lines too, where most of it is in doubt."""
    if len(doubted) < PEERS:
        return doubted
    near = rows[rows["delivery"].isin(rows.loc[doubted, "delivery"]) & (rows["amount"] != 0)]
    chosen = pd.Series(near.index.isin(doubted), near.index)
    plain = near["step"].abs() < BLIND / 2  # A figure that its own history bears out is left be.
    telling = chosen.astype(float).where(chosen | (near["step"].notna() & ~near["is_total"]))
    for names in (TABLE, [*TABLE, "start"]):
        table = telling.groupby([near[name] for name in names])
        is_most = (table.transform("mean") >= MOST) & (table.transform("sum") >= PEERS)
        chosen |= is_most & ~(
            plain & (near["place"] == near.groupby("line")["place"].transform("min"))
        )
    return list(near.index[chosen])


class _Lines:
    """The new figures, in the order of their lines, and those that a finding has taken."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.point: list[int] = rows["point"].tolist()
        self._odd, self._move, self._revised, self._amount, self._expected, self._place = (
            rows[name].to_numpy()
            for name in ("odd", "move", "revised", "amount", "expected", "place")
        )
        same_line = rows["line"].to_numpy()[1:] == rows["line"].to_numpy()[:-1]
        self._follows = np.r_[False, same_line & (np.diff(self._place) == 1), False]
        self._taken = np.zeros(len(rows))

    def is_free(self, index: int) -> bool:
        """Tell whether a jump is a cause of its own, and not the end of the one before."""
        ends_another = self._follows[index] and self._taken[index - 1] * self._odd[index] < 0
        return not self._taken[index] and not ends_another

    def claim(self, indices: list[int], step: float) -> None:
        self._taken[indices] = step

    def run(self, start: int) -> list[int]:
        """Return a figure and those after it that stay off with it."""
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
        """Return a jump's figures. Where the line stays at its new level, that is the first."""
        run = self.run(start)
        back = run[-1] + 1
        returns = self._follows[back] and self._odd[back] * self._odd[start] < 0
        return run if returns or not np.isnan(self._revised[start]) else [start]

    def head(self, start: int) -> list[int]:
        """Return all that a line has before a figure, if all of it is new too."""
        first = start - self._place[start] + 1
        is_new = first >= 0 and self._follows[first + 1 : start + 1].all()
        return list(range(first, start)) if is_new and np.isnan(self._revised[start]) else []

    def expected(self, index: int, start: int) -> float | None:
        own = (
            self._expected[index]
            if index == start
            else self._amount[index] / np.exp(self._odd[start])
        )
        return None if np.isnan(own) else float(own)

    def step_of(self, starts: list[int]) -> float:
        """Return the best estimate of the step that some jumps share."""
        odd = self._odd[starts]
        if (len(starts) > 1 and (odd == odd[0]).all()) or (self._amount[starts] <= 0).any():
            return float(np.median(odd))
        return float(np.median(np.log(self._amount[starts] / self._expected[starts])))
