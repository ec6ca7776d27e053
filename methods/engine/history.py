"""What the gaps and the filled years of a stock's history mean for each later figure."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from stocktake.contracts.coded import CodedFrame
from stocktake.contracts.fixes import page
from stocktake.contracts.problem import InputProblem
from stocktake.methods.engine.declaration import Array, Method
from stocktake.methods.engine.series import continued, is_nothing, link

NEGLIGIBLE = 0.0005  # A year that accounts for less of a figure leaves no mark on it.
SCALED = "scaled"  # The mark of a figure that was scaled up from part of its year.
IS_MISSING = "input_is_missing"
OWN_COVERAGE = "own_coverage"  # An optional column, which multiplies the final coverage of its row.


def series_labels(method: Method) -> tuple[str, ...]:
    return ("category", "item", "region", *method.labels)


def flows(method: Method, rows: pd.DataFrame) -> list[str]:
    """Return the activity that fills the stock: the linked inputs that earlier values rest on."""
    needs = {each.name for each in method.earlier.values()}
    for step in reversed(method.steps):
        needs |= {*step.arguments.values()} if step.name in needs else set()
    return [name for name in method.inputs if link(name) in rows and name in needs]


def unbroken(method: Method, rows: pd.DataFrame, last: int) -> pd.DataFrame:
    """Return a row for each series and year until `last`, sorted by year.

    A year with no activity adds nothing to the stock, but has a figure once the series has begun.
    """
    labels, names = series_labels(method), flows(method, rows)
    linked = [name for name in method.inputs if link(name) in rows]
    rows = continued(rows, labels, linked, last)[0]
    if rows.empty:
        return rows
    is_blank = (rows["notation"] != "") & rows[names].isna().all(axis=1)
    has_begun = (~is_blank).groupby(CodedFrame(rows).groups(labels)[0]).cummax()
    return rows.assign(
        **{name: rows[name].mask(is_blank & rows[name].isna(), 0.0) for name in linked},
        **{IS_MISSING: is_blank & ~is_nothing(rows["notation"])},
        notation=rows["notation"].mask(is_blank & has_begun, ""),
    )


def followed(
    method: Method, rows: pd.DataFrame, emitted: Callable[[Mapping[str, Array]], Array]
) -> pd.DataFrame:
    """Return the rows with the `coverage` and `filled` of their emissions, not of their inputs.

    `emitted` gives the size of each row's emissions for other inputs. Coverage compares them with
    those of a whole history, in which a missing year is like the last that is known.
    """
    missing, marks = rows[IS_MISSING].to_numpy(), rows["filled"]
    share = rows["coverage"].where(rows["coverage"] > 0, 1).to_numpy()
    has_gaps, is_filled = missing.any() or (share < 1).any(), (marks != "").to_numpy()
    own = rows.get(OWN_COVERAGE, 1.0)
    if not (has_gaps or is_filled.any()):
        return rows.assign(coverage=own)
    series = CodedFrame(rows).groups(series_labels(method))[0]
    given = {name: rows[name].to_numpy(dtype=float) for name in flows(method, rows)}
    wholes = {name: np.where(is_filled, each, each / share) for name, each in given.items()}
    known = emitted({name: each * share for name, each in wholes.items()})
    for name, each in wholes.items():
        nearest = pd.Series(each).mask(missing).groupby(series).ffill().groupby(series).bfill()
        wholes[name] = np.where(missing, nearest.fillna(0), each)
    whole, estimate = emitted(wholes), emitted(given)
    with np.errstate(all="ignore"):
        coverage = np.minimum(known, whole) / np.maximum(known, whole)
    filled = pd.Series("", rows.index, dtype="str")
    for mark in sorted({mark for text in marks.unique() for mark in text.split(",") if mark}):
        has = marks.isin([text for text in marks.unique() if mark in text.split(",")]).to_numpy()
        without = emitted({name: np.where(has, 0, each) for name, each in given.items()})
        is_same = np.isclose(without, estimate, NEGLIGIBLE, 0, equal_nan=True)
        if mark == SCALED:  # Beside a gap, it would make what is missing pass for scaled up.
            is_same |= ~np.isclose(whole, estimate, NEGLIGIBLE, 0)
        filled = filled.where(is_same, filled + f"{mark},")
    return rows.assign(
        coverage=np.where(coverage < 1 - NEGLIGIBLE, coverage.round(4), 1.0) * own,
        filled=filled.str.rstrip(","),
    )


def missing_years(method: Method, rows: pd.DataFrame) -> Iterator[InputProblem]:
    """Yield a warning for each gap in a series that lowers a figure, under the gap's first year."""
    lacks = rows[IS_MISSING] & (rows["notation"] == "")
    if not lacks.any():
        return
    series, feed = CodedFrame(rows).groups(series_labels(method))[0], method.feeds[0]
    begins = lacks & ~lacks.groupby(series).shift(fill_value=False)
    begins &= (rows["coverage"] < 1)[::-1].groupby(series[::-1]).cummax()[::-1]
    for year in rows.loc[begins, "year"].unique().tolist():
        yield InputProblem(
            "missing_years",
            "warning",
            f"All or part of {feed} has no figure for {year}, nor perhaps for the years after it. "
            "Later emissions rest on it, so they are too low and count as incomplete. Deliver the "
            "figures, give 0 for what has stopped, or fill the missing years.",
            "feed",
            f"{feed}, {year}",
            fixes=[
                page("entry", "Enter the figures", feed=feed),
                page("filling", "Fill the missing years"),
            ],
        )
