"""Each new figure's ratio to its history, and the jumps and unit slips among those that fail.

A jump fails the check where it begins. It is then followed along its series for as long as it
lasts, and joined with the series that jump with it, so that a file in the wrong unit is one item.
A step is the natural logarithm of a ratio; changes.sql calculates them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.quality.metrics.causes import by_cause
from stocktake.quality.metrics.shocks import SERIES_IN_SHOCK, Jump, joined
from stocktake.quality.metrics.slips import is_power_of_ten, slip, unit_meant
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import one

# A jump is more than `TYPICAL_CHANGES` times its series' typical change. In an uneven series that
# would excuse a tenfold figure, so `UNEVEN_CHANGES` times it, plus `UNEVEN_STEP`, is enough too.
TYPICAL_CHANGES = 4.5
UNEVEN_CHANGES, UNEVEN_STEP = 1.5, 0.45
SHORT_HISTORY = 4  # With fewer known steps than this, a jump is at least `SHORT_HISTORY_STEP`.
SHORT_HISTORY_STEP = math.log(2.1)
ALWAYS_ODD = math.log(300)  # A jump, however much the series usually changes.
TO_ZERO = -math.log(1e9)  # Stands for the step to 0, which has no logarithm.
PEERS = 3  # If this many figures of a table move together by `TOGETHER`, history is no excuse.
TOGETHER = math.log(2.8)
MOST = 0.7  # The share of a table or other group that must move for it to have one cause.
STEADY = 0.1  # A series is steady if its typical change is below this.
ERRATIC = 0.3  # Above this typical change, a series may move tenfold with no slip.
TABLE = ["delivery", "field", "unit"]


class Causes(NamedTuple):
    jumps: list[FailedCases]
    slips: list[FailedCases]


def ratios_to_history(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return the new figures that have a history, each with its ratio and the largest allowed.

    The ratio is the larger over the smaller. Where a table moves as a whole, it is the table's.
    A total is checked only then.
    """
    rows = evidence.once(_steps)
    rows = rows[rows["shared"].notna() | (rows["step"].notna() & ~rows["is_total"])]
    expected = rows["expected"] / rows["unit_size"]
    return rows.assign(
        figure=rows["amount"] / rows["unit_size"],
        expected=expected.where(expected < 100, expected.round()),
        unit=rows["unit"].where(rows["unit"].fillna("") != "", rows["measure"].map(evidence.units)),
        ratio_to_history=np.exp(rows["shared"].fillna(rows["step"]).abs()),
        allowed_ratio=np.maximum(
            np.exp(rows["usual"].where(rows["shared"].isna(), 0)),
            np.minimum(limit ** rows["stretch"], max(limit, math.exp(ALWAYS_ODD))),
        ),
    )


def _steps(evidence: Evidence) -> pd.DataFrame:
    """Return the new figures, with the largest step that is `usual` for each and any `odd` one."""
    rows = evidence.frame(f"""
        SELECT changes.*, time_series, s.series AS series_id, {evidence.series_sql} AS series,
               p.source, delivery, start, period, p.subject, p.field, p.measure, unit, unit_size,
               amount, p.is_total, is_sum, is_whole, {evidence.labels_sql}
        FROM changes JOIN points p USING (point) JOIN periods USING (start, "end")
        JOIN (SELECT *, (meaning ->> 'factor')::DOUBLE AS unit_size FROM store.series) s
          USING (series)
        WHERE p.{evidence.own} ORDER BY time_series, ordinal
    """)
    numbers = ["step", "move", "revised", "size_step", "expected", "typical_change", "stretch"]
    rows[numbers] = rows[numbers].astype(float)
    has_history, never_zero = rows["known"] >= SHORT_HISTORY, rows["zeros"] == 0
    is_regular = never_zero & has_history & (rows["typical_change"] < 0.5)
    rows.loc[(rows["amount"] == 0) & is_regular, "step"] = TO_ZERO
    rows.loc[~rows["is_whole"] & (rows["step"] < 0), "step"] = 0  # The month is not over.
    typical = rows["typical_change"].fillna(0)
    usual = (TYPICAL_CHANGES * typical).clip(upper=UNEVEN_CHANGES * typical + UNEVEN_STEP)
    usual = usual.where(has_history, usual.clip(lower=SHORT_HISTORY_STEP))
    usual = usual.where(never_zero, usual.clip(lower=SHORT_HISTORY_STEP) * 2)
    rows["usual"] = (usual * rows["stretch"]).clip(upper=ALWAYS_ODD)
    rows["shared"] = _shared_step(rows)
    odd = rows["step"].where((rows["step"].abs() > rows["usual"]) & ~rows["is_total"], 0)
    rows["odd"] = rows["shared"].fillna(odd)
    return rows


def _shared_step(rows: pd.DataFrame) -> pd.Series:
    """Return the step that most of a table's figures for a period take, where it is large.

    For single sales, use the step in the size of a sale, which shows before the month is over.
    """
    step = rows["step"].where(~rows["is_sum"], rows["size_step"]).where(rows["amount"] > 0)
    table = [rows[name] for name in (*TABLE, "start")]
    middle = step.groupby(table).transform("median")
    agrees = (step / middle > 0.5).astype(float).where(step.notna()).groupby(table)
    is_shared = (agrees.transform("sum") >= PEERS) & (agrees.transform("mean") >= MOST)
    is_large = middle.abs() > TOGETHER * rows["stretch"]
    return middle.where(is_shared & is_large & (step / middle > 0.5))


def causes(evidence: Evidence) -> Causes:
    """Group the figures that failed either check, and tell the unit slips from the other jumps."""
    rows = evidence.once(_steps)
    failed = {rule: evidence.has_failed(rule, rows) for rule in ("jump", "unit_slip")}
    series = _Series(rows)
    jumps, slips = [], []
    period = ["delivery", "start"]
    groupings = [
        period,
        [*period, "field", "unit"],
        *([*period, name] for name in evidence.labels),
        [*period, "subject"],
    ]
    onsets = failed["jump"] | failed["unit_slip"]
    has_ratio = rows["step"].notna() | rows["shared"].notna()
    checked = rows[has_ratio & rows["start"].isin(rows.loc[onsets, "start"])]
    groups = [
        group
        for sign in (1, -1)
        for group in by_cause(
            checked, onsets[checked.index] & (sign * checked["odd"] > 0), groupings, MOST
        )
    ]
    moment = [rows["delivery"], rows["start"], rows["odd"] > 0]
    in_shock = onsets.groupby(moment).transform("sum") >= SERIES_IN_SHOCK
    for group in sorted(groups, key=lambda group: group["start"].min()):
        starts = [index for index in group.index if series.is_free(index)]
        if len(starts) <= len(group) / 2:
            continue
        first = rows.loc[starts[0]]
        step = series.step_of(starts)
        about = slip(step, evidence.feed.measure(first["measure"]).unit)
        if about and failed["jump"][starts].any():
            is_slip = _is_slip(rows.loc[starts], about["factor"], in_shock[starts[0]])
            about = about if is_slip else None
        if about and failed["unit_slip"][starts].any():
            slips.append(_slip(evidence, rows, series, starts, about))
        elif failed["jump"][starts].any():
            points = {n: series.expected(n, start) for start in starts for n in series.jump(start)}
            series.claim(list(points), step)
            expected = {series.point[n]: amount for n, amount in points.items()}
            moved = frozenset(rows.loc[starts, "time_series"].tolist())
            where = (first["source"], int(first["delivery"]), step > 0)
            jumps.append(Jump(*where, first["start"], moved, expected))
    return Causes(list(joined(jumps)), slips)


def _is_slip(starts: pd.DataFrame, factor: float, is_in_shock: bool) -> bool:
    """Tell whether a jump that is the size of a slip is likely to be one.

    An uneven series matches some ratio by chance. A wrong unit moves all its figures by one ratio,
    and a shock moves each by its own.
    """
    typical = starts["typical_change"].astype(float).fillna(0).median()
    if is_power_of_ten(factor):
        return len(starts) >= PEERS or typical < ERRATIC or max(factor, 1 / factor) > 10
    if len(starts) < PEERS:
        return typical < ERRATIC and not is_in_shock
    steps = (starts["amount"] / starts["expected"]).map(np.log)
    return not (steps - steps.median()).abs().median() > max(typical, STEADY)


def _slip(
    evidence: Evidence,
    rows: pd.DataFrame,
    series: "_Series",
    starts: list[int],
    about: dict[str, Any],
) -> FailedCases:
    """Return a unit slip, with all the figures that it affects."""
    suspects = [index for start in starts for index in series.run(start)]
    heads = [series.head(start) for start in starts]
    # If fewer figures come before the step than after it, those before are the wrong ones.
    if all(heads) and sum(map(len, heads)) < len(suspects):
        suspects = [index for head in heads for index in head]
        about = about | {"factor": 1 / about["factor"]}
    suspects = _with_their_tables(rows, suspects)
    series.claim(suspects, math.log(about["factor"]))
    chosen = rows.loc[suspects]
    if len(chosen) > 1 and chosen["field"].nunique() == chosen["unit"].nunique() == 1:
        query = f"SELECT meaning FROM store.series WHERE series = {chosen['series_id'].iloc[0]}"
        meaning = decode(one(evidence.db, query))
        about = about | {"unit": unit_meant(evidence.feed, meaning, about["factor"])}
    # An uneven series may match the ratio of two units by chance, so no fix is suggested for it.
    is_steady = (rows.loc[starts, "typical_change"] < STEADY).all()
    if len(starts) < PEERS and not is_steady and not is_power_of_ten(about["factor"]):
        about = {"factor": about["factor"], "likely": about["likely"], "is_unsure": True}
    expected = chosen["amount"] / about["factor"]
    points = dict(zip(chosen["point"].tolist(), expected.tolist(), strict=True))
    return FailedCases(chosen["source"].iloc[0], points, about=about)


def _with_their_tables(rows: pd.DataFrame, suspects: list[int]) -> list[int]:
    """Where most of a table is suspect, add the rest of it, including totals and new series."""
    if len(suspects) < PEERS:
        return suspects
    near = rows[rows["delivery"].isin(rows.loc[suspects, "delivery"]) & (rows["amount"] != 0)]
    chosen = pd.Series(near.index.isin(suspects), near.index)
    # Leave out the first new figure of a series if it agrees with its own history.
    plain = near["step"].abs() < SHORT_HISTORY_STEP / 2
    telling = chosen.astype(float).where(chosen | (near["step"].notna() & ~near["is_total"]))
    for names in (TABLE, [*TABLE, "start"]):
        table = telling.groupby([near[name] for name in names])
        is_most = (table.transform("mean") >= MOST) & (table.transform("sum") >= PEERS)
        chosen |= is_most & ~(
            plain & (near["ordinal"] == near.groupby("time_series")["ordinal"].transform("min"))
        )
    return list(near.index[chosen])


class _Series:
    """The new figures, ordered by series and period, and which of them already have a cause."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.point: list[int] = rows["point"].tolist()
        self._odd, self._move, self._revised, self._amount, self._expected, self._ordinal = (
            rows[name].to_numpy()
            for name in ("odd", "move", "revised", "amount", "expected", "ordinal")
        )
        same_series = rows["time_series"].to_numpy()[1:] == rows["time_series"].to_numpy()[:-1]
        self._follows = np.r_[False, same_series & (np.diff(self._ordinal) == 1), False]
        self._taken = np.zeros(len(rows))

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
        first = start - self._ordinal[start] + 1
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
