"""A feed's pandera schema, which judges figures after their texts have been parsed."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray

from stocktake.contracts.faults import LARGEST
from stocktake.contracts.feed import Feed
from stocktake.contracts.reference.vocabulary import load

NO_LABEL = "(none needed)"  # A total's label, and that of a row which is skipped.
Mask = NDArray[np.bool_]


@cache
def schema(feed: Feed) -> pa.DataFrameSchema:
    """Return the contract. Each check is named after what it judges."""
    columns = {
        "problem": _among("problem", {""}),
        "period": _column("period", lambda periods: periods.notna()),
        **{
            label.name: _label(feed, label.name)
            for label in feed.labels
            if _judged(feed, label.name)
        },
        "measure": _among("unit", {measure.name for measure in feed.measures}),
        "notation": pa.Column("category"),
        "value": pa.Column(float, nullable=True),
    }
    lowest = [-np.inf if m.minimum is None else m.minimum for m in feed.measures]
    highest = [np.inf if m.maximum is None else m.maximum for m in feed.measures]
    checks = [
        _check("number", lambda rows: rows["value"].notna() | (rows["notation"] != "")),
        _check("reason", lambda rows: ~(rows["value"].abs() > LARGEST)),
        _check("minimum", lambda rows: ~(rows["value"] < _by_measure(rows, lowest))),
        _check("maximum", lambda rows: ~(rows["value"] > _by_measure(rows, highest))),
    ]
    if "basis" in feed.label_names:
        energy = [measure.name for measure in feed.measures if measure.unit == "MJ"]
        checks.insert(0, _check("energy", lambda rows: _has_basis(rows, energy)))
    return pa.DataFrameSchema(columns, checks=checks, name=feed.name)


def judge(feed: Feed, rows: pd.DataFrame) -> list[tuple[str, Mask]]:
    """Return each check that failed, in the schema's order, with the rows that it failed.

    The checks are called one by one, since `validate` spends twice their time on its report.
    """
    contract = schema(feed)
    contract.validate(rows.head(0))  # A wrong column or type is no fault of the data, and raises.
    results = [
        (check.name, check(rows[name]))
        for name, column in contract.columns.items()
        for check in column.checks
    ]
    results += [(check.name, check(rows)) for check in contract.checks]
    return [(name, ~r.check_output.to_numpy(bool)) for name, r in results if not r.check_passed]


def _judged(feed: Feed, name: str) -> bool:
    label = feed.labels[feed.label_names.index(name)]
    return bool(label.required or label.vocabulary)


def _check(name: str, passes: Callable[..., "pd.Series[bool]"]) -> pa.Check:
    return pa.Check(passes, name=name, ignore_na=False)


def _column(name: str, passes: Callable[..., "pd.Series[bool]"]) -> pa.Column:
    return pa.Column("category", _check(name, passes), nullable=True)


def _among(name: str, allowed: set[str]) -> pa.Column:
    return _column(name, lambda column: _is_in(column, allowed))


def _label(feed: Feed, name: str) -> pa.Column:
    label = feed.labels[feed.label_names.index(name)]
    if not label.vocabulary:
        return _column(name, lambda column: column != "")
    return _among(
        name, {*load(label.vocabulary).names, NO_LABEL, *([] if label.required else [""])}
    )


def _is_in(column: "pd.Series[str]", allowed: set[str]) -> "pd.Series[bool]":
    """Do what `isin` does, but once per category."""
    good = np.array([name in allowed for name in column.cat.categories] + [False], np.bool_)
    codes = _codes(column)
    passes = codes >= 0 if good[:-1].all() else good.take(codes)
    return pd.Series(passes, column.index, dtype=bool, copy=False)


def _codes(column: "pd.Series[str]") -> NDArray[np.integer[Any]]:
    return np.asarray(column.cat.codes)


def _by_measure(rows: pd.DataFrame, limits: list[float]) -> NDArray[np.float64] | float:
    if len(set(limits)) == 1:
        return limits[0]
    return np.array([*limits, np.nan]).take(_codes(rows["measure"]))


def _has_basis(rows: pd.DataFrame, energy: list[str]) -> "pd.Series[bool]":
    return ~_is_in(rows["measure"], set(energy)) | (rows["basis"] != "") | rows["value"].isna()
