"""Each new figure's change from the history of its time series, and the change usual for it.

All changes are natural logarithms of ratios.

| Column | Is the change |
|---|---|
| `step` | from what history suggests: the previous figure or the median of the previous three, |
| | whichever is nearer, allowing for the season; or from what it revises, if that is nearer |
| `move` | from the previous figure, allowing for the season |
| `revised` | from the figure that it revises |
| `table_step` | that shows whether a table moved as a whole: `step`, or that of a single sale |
| `typical_change` | that four in five of the steps around it stay within |
| `usual` | beyond which it is a jump |

A figure that follows a long gap may differ more: its `stretch` is how many times more.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stocktake.quality.evidence import Evidence
from stocktake.quality.metrics.runs import Flags, Numbers, Places, Runs, pieces
from stocktake.quality.metrics.timelines import group_numbers, series_columns, timelines

AROUND = (24, 12)  # The figures before and after one that show what is usual for it.
OTHER_YEARS = (5, 5)  # Those that show its season.
TYPICAL = 0.8
# A jump is more than `TYPICAL_CHANGES` times its series' typical change. In an uneven series that
# would excuse a tenfold figure, so `UNEVEN_CHANGES` times it, plus `UNEVEN_STEP`, is enough too.
TYPICAL_CHANGES = 7
UNEVEN_CHANGES, UNEVEN_STEP = 1.5, 0.45
SHORT_HISTORY = 4  # With fewer known steps than this, a jump is at least `SHORT_HISTORY_STEP`.
SHORT_HISTORY_STEP = math.log(1.9)
AFTER_ZEROS = math.log(3)  # And at least this in a series that has been 0.
RECORD = math.log(1.8)  # Going this far beyond all the figures around is a jump in any series,
ALWAYS_ODD = math.log(300)  # and so is a step of this size.
SPIKE = math.log(5)  # A larger step that is at once taken back excuses no other.
# In a period with `MANY_PEERS`, a series more uneven than they are is drawn towards their typical
# change, which weighs as much as `PEER_WEIGHT` steps of its own.
MANY_PEERS, PEER_WEIGHT, PEER_TYPICAL = 20, 30, 0.7
CHANCE_DEVIATIONS = 3  # A count of n animals varies by about the square root of n by chance alone.
# So does a count of sales. Their unequal sizes make the variance of their sum `UNEQUAL_SALES` times
# larger. A series that varies by less than `BY_CHANCE` of that has regular sales, and no excuse.
UNEQUAL_SALES, BY_CHANCE = 2, 0.25
TO_ZERO = -math.log(1e9)  # Stands for the step to 0, which has no logarithm.
KEPT = ("point", "time_series", "series_id", "delivery", "day", "more_days", "amount", "is_total")


class _Suggested(NamedTuple):
    """A level that history suggests, and how the same month differed from it in other `years`."""

    level: Numbers
    season: Numbers
    years: Places

    def step_to(self, level: Numbers) -> Numbers:
        """With under three other years, one odd month could pass for a season, so the step must
        then show both with and without the adjustment."""
        step = level - self.level
        if not self.years.any():
            return step
        return np.where(self.years >= 3, step - self.season, _nearer(step, step - self.season))


def changes(evidence: Evidence) -> pd.DataFrame:
    """Return the new figures in order, each with its `ordinal` in its series and its changes."""
    rows = timelines(evidence, "time_series")
    size, filled = int(rows["is_new"].sum()), 0
    columns: dict[str, NDArray[Any]] = {}
    for piece in pieces(rows["time_series"].to_numpy()):
        own = _measured(_with_history(rows[piece]))
        count = len(own["point"])
        for name, values in own.items():
            if name not in columns:
                columns[name] = np.empty(size, values.dtype)
            columns[name][filled : filled + count] = values
        filled += count
    new = pd.DataFrame({name: values[:filled] for name, values in columns.items()}, copy=False)
    del rows
    series = series_columns(evidence, new, "field", "unit", "own_unit")
    new["table"] = group_numbers(new["delivery"], series["field"], series["unit"])
    new["moment"] = group_numbers(new["table"], new["day"])
    peers, is_count = _of_peers(new), series["own_unit"] == "head"
    new["usual"] = np.concatenate(
        [
            _usual(new[each], peers[each], is_count[each])
            for each in pieces(new["time_series"].to_numpy())
        ]
    )
    return new.drop(columns=["known", "has_zeros", "usual_sale", "usual_month", "to_record"])


def _with_history(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the new figures, and the others of their series that they can be compared with."""
    runs, is_new = Runs(rows["time_series"].to_numpy()), rows["is_new"].to_numpy()
    is_sound = ~rows["is_spoiled"].to_numpy()
    zeros = runs.count((rows["amount"].to_numpy() <= 0) & is_sound, AROUND[0])
    # Daily figures need no seasonal adjustment, as their neighbours share the season.
    months = Runs(runs.number * np.int64(2**16) + rows["month"].to_numpy())
    has_season = (rows["grain"] < 365) & (months.earlier + months.later == 0)
    is_used = (is_new | ((rows["amount"] > 0) & rows["is_whole"])) & is_sound
    rows = rows.assign(has_zeros=zeros > 0, has_season=has_season)
    return rows if is_used.all() else rows[is_used]


def _measured(rows: pd.DataFrame) -> dict[str, NDArray[Any]]:
    """Return the columns of the new figures among some whole series."""
    runs = Runs(rows["time_series"].to_numpy())
    amount, was, size, is_new, is_whole, is_sum, has_zeros = (
        rows[name].to_numpy()
        for name in ("amount", "was", "size", "is_new", "is_whole", "is_sum", "has_zeros")
    )
    y = _log(amount)
    # What a figure's neighbours are compared with. For a revised one, it is the old amount.
    level = np.where(is_whole, np.where(np.isnan(was), y, _log(was)), np.nan)
    before, last = _suggested(rows, runs, level)
    stretch = _stretch(rows, runs, level)
    revised = y - _log(was)
    step = _nearer(_nearer(before.step_to(y), last.step_to(y)), revised)
    past = _without_spikes(runs, level, _nearer(before.step_to(level), last.step_to(level)))
    [typical], known = runs.quantiles(np.abs(past) / stretch, [TYPICAL], *AROUND, is_new)
    middle = (before.level + before.season + last.level + last.season) / 2

    (low, high), seen = runs.quantiles(level, [0, 1], *AROUND, is_new & (np.abs(step) > RECORD))
    beyond = np.where(step > 0, y - high, np.where(has_zeros, np.nan, low - y))
    to_record = np.where(seen >= 3, np.abs(step) - np.minimum(beyond, np.abs(step)), np.nan)

    table_step = np.where(is_sum, size - runs.median(size, 3, 0, is_new & is_sum), step)
    step[(amount == 0) & ~has_zeros & (known >= SHORT_HISTORY) & (typical < 0.5)] = TO_ZERO
    step[~is_whole & (step < 0)] = 0  # The month is not over.
    columns = {name: rows[name].to_numpy() for name in KEPT} | {
        "ordinal": runs.earlier + 1,
        "step": step,
        "move": y - runs.previous(y) - last.season,
        "revised": revised,
        "table_step": np.where(amount > 0, table_step, np.nan),
        "expected": np.where(was > 0, was, np.exp(middle)),
        "typical_change": typical,
        "stretch": stretch,
        "known": known.astype(np.int8),
        "has_zeros": has_zeros,
        "usual_sale": np.exp(runs.median(size, *AROUND, is_new & is_sum)),
        "usual_month": np.exp(runs.median(level, *AROUND, is_new & is_sum)),
        "to_record": to_record,
    }
    return {name: values[is_new] for name, values in columns.items()}


def _suggested(rows: pd.DataFrame, runs: Runs, level: Numbers) -> list[_Suggested]:
    """Return the median of the previous three figures, and the previous one.

    The first figure of a series is compared with any older deliveries after it.
    """
    is_new, everywhere = rows["is_new"].to_numpy(), np.ones(len(rows), bool)
    is_first = is_new & (runs.earlier == 0) & (runs.next(is_new) == 0)
    after = runs.median(np.where(is_new, np.nan, level), 0, 2, is_first)
    seasonal = np.flatnonzero(rows["has_season"])
    seasons = runs.number[seasonal] * np.int64(12) + rows["month"].to_numpy()[seasonal] % 12
    order = np.argsort(seasons, kind="stable")
    seasonal, by_season = seasonal[order], Runs(seasons[order])
    found = []
    for earlier in (runs.median(level, 3, 0, everywhere), runs.last_known(level)):
        own = np.where(np.isnan(earlier), after, earlier)
        season, years = np.zeros(len(rows)), np.zeros(len(rows), np.intp)
        steps = level[seasonal] - own[seasonal]
        [median], years[seasonal] = by_season.quantiles(
            steps, [0.5], *OTHER_YEARS, everywhere[seasonal]
        )
        season[seasonal] = np.nan_to_num(median)
        found.append(_Suggested(own, season, years))
    return found


def _stretch(rows: pd.DataFrame, runs: Runs, level: Numbers) -> Numbers:
    """Gaps are comparable up to twice the series' usual one, or two years. Beyond that, changes
    grow with the square root of the time, as random steps do. A gap within a few years adds little.
    """
    day, grain = rows["day"].to_numpy(), rows["grain"].to_numpy() + 1
    last = runs.last_known(np.where(np.isnan(level), np.nan, day))
    gap = np.abs(day - np.where(np.isnan(last), runs.next(day), last))
    own = np.flatnonzero(runs.count(gap > 2 * grain))
    gaps = pd.Series(gap[own]).groupby(runs.number[own])
    usual = np.fmin(gaps.transform("quantile", 0.5, interpolation="lower").to_numpy(), 366)
    times = np.fmin(gap[own] / (2 * np.fmax(usual, grain[own])), np.fmax(2, gap[own] / 732))
    stretch = np.ones(len(rows))
    stretch[own] = np.sqrt(np.fmax(1, times))
    return np.where(rows["was"] > 0, 1, stretch)


def _without_spikes(runs: Runs, level: Numbers, step: Numbers) -> Numbers:
    is_spike = (np.abs(step) > SPIKE) & ((level - runs.next(level)) * step > 0.6 * step**2)
    return np.where(is_spike | (runs.previous(is_spike) == 1), np.nan, step)


def _usual(rows: pd.DataFrame, peers: Numbers, is_count: Flags) -> Numbers:
    known, step = rows["known"].to_numpy(float), rows["step"].to_numpy()
    own = np.nan_to_num(rows["typical_change"].to_numpy())
    typical = (known * own + PEER_WEIGHT * np.fmin(own, peers)) / (known + PEER_WEIGHT)
    usual = np.minimum(TYPICAL_CHANGES * typical, UNEVEN_CHANGES * typical + UNEVEN_STEP)
    usual = np.where(known < SHORT_HISTORY, np.maximum(usual, SHORT_HISTORY_STEP), usual)
    usual = np.where(rows["has_zeros"], np.maximum(1.4 * usual, AFTER_ZEROS), usual)
    usual = np.fmin(usual, rows["to_record"].to_numpy() + RECORD)
    usual = np.minimum(usual * rows["stretch"].to_numpy(), ALWAYS_ODD)
    expected, amount = rows["expected"].to_numpy(), rows["amount"].to_numpy()
    is_chance = is_count & _within_chance(amount, expected, 1)
    month, sale = rows["usual_month"].to_numpy(), UNEQUAL_SALES * rows["usual_sale"].to_numpy()
    is_chance |= (own > BY_CHANCE * np.sqrt(sale / month)) & _within_chance(amount, month, sale)
    allowed: Numbers = np.where(is_chance, np.fmax(usual, np.abs(step)), usual)
    return allowed


def _within_chance(amount: Numbers, expected: Numbers, one: Numbers | float) -> Flags:
    """Tell whether two sums of things, each of size `one`, may differ by their count alone."""
    spread = CHANCE_DEVIATIONS * np.sqrt((np.abs(amount) + expected) * one)
    return np.abs(amount - expected) <= spread


def _of_peers(rows: pd.DataFrame) -> Numbers:
    """Return the typical change of each figure's table in its period, if that has many figures."""
    steps = rows["step"].abs().groupby(rows["moment"])
    typical = steps.quantile(TYPICAL).where(steps.count() >= MANY_PEERS).to_numpy()
    return PEER_TYPICAL * typical[rows["moment"].to_numpy()]


def _nearer(a: Numbers, b: Numbers) -> Numbers:
    """Return the smaller of two changes, or 0 if they go in opposite directions."""
    return np.where(a * b <= 0, 0, np.where((np.abs(a) < np.abs(b)) | np.isnan(b), a, b))


def _log(amounts: Numbers) -> Numbers:
    return np.log(np.where(amounts > 0, amounts, np.nan))
