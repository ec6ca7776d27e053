"""Gives a series a row in every year, so that a stock can be carried through its gaps."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from stocktake.contracts.coded import CodedFrame
from stocktake.contracts.figures import leaves_no_gap
from stocktake.methods.engine.declaration import Mask, Positions

NIL, MISSING = "NO", "NE"


def link(measure: str) -> str:
    """Return the name of the column with an input's position in the activity (-1 for none)."""
    return f"{measure}_at"


def is_nothing(notations: pd.Series) -> Mask:
    """Say which notation keys mean that there is nothing to count."""
    nothing = [keys for keys in notations.unique() if leaves_no_gap(keys)]
    return notations.isin(nothing).to_numpy()


def continued(
    rows: pd.DataFrame, labels: Iterable[str], measures: Sequence[str], last: int
) -> tuple[pd.DataFrame, Positions, Mask]:
    """Give each series a nil row in the years that it lacks, from its first until `last`.

    Return the rows by year, the position of the given row that each follows, and which are new.
    """
    series, first = CodedFrame(rows).groups(labels)
    years = rows["year"].to_numpy(dtype=int)
    start = int(years.min())
    given = np.full((max(last, years.max()) - start + 1, len(first)), -1)
    given[years - start, series] = np.arange(len(rows))
    if (given >= 0).sum() < len(rows):
        raise ValueError("A method that declares `earlier` has two rows with one year and labels")
    given = given[: max(0, last - start + 1)]
    latest = np.maximum.accumulate(np.where(given >= 0, np.arange(len(given))[:, None], -1))
    year, own = np.nonzero(latest >= 0)
    source, is_new = given[latest[year, own], own], given[year, own] < 0
    whole = rows.iloc[source].reset_index(drop=True).assign(year=year + start)
    blank = {"coverage": 1.0, "notation": NIL, "filled": ""}
    blank |= dict.fromkeys(measures, np.nan) | dict.fromkeys(map(link, measures), -1)
    whole = whole.assign(**{name: whole[name].mask(is_new, v) for name, v in blank.items()})
    return whole, source, is_new


def with_gaps(
    rows: pd.DataFrame, labels: Sequence[str], measures: Sequence[str], last: int
) -> pd.DataFrame:
    """Give each series of a feed a row in every year. One that was not delivered is missing.

    It is nil only after a figure that was nil, or if the series ends for good in a year in which
    another of its item or its region begins: the same things are then counted under other labels.
    """
    if rows.empty:
        return rows
    whole, source, is_new = continued(rows, labels, measures, max(last, rows["year"].max()))
    years = rows.groupby(CodedFrame(rows).groups(labels)[0])["year"]
    begins, ends = (rows["year"] == years.transform(end) for end in ("min", "max"))
    is_zero = (rows["notation"] == "") & (rows[list(measures)].fillna(0) == 0).all(axis=1)
    is_over = is_nothing(rows["notation"]) | is_zero.to_numpy()
    for label in ("item", "region"):
        new = pd.MultiIndex.from_frame(rows.loc[begins, [label, "year"]])
        following = pd.MultiIndex.from_arrays([rows[label], rows["year"] + 1])
        is_over |= ends.to_numpy() & following.isin(new)
    lacks = is_new & ~is_over[source]
    return whole.assign(
        coverage=whole["coverage"].mask(lacks, 0.0), notation=whole["notation"].mask(lacks, MISSING)
    )
