"""Runs methods on small tables and on the examples, and compares with the studies' figures."""

import io
import re
import tempfile
import textwrap
from pathlib import Path

import pandas as pd
import pytest

import stocktake
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.inventory import calculate
from stocktake.methods.parameters.loading import load_parameters
from support import reference

EXAMPLES = Path(stocktake.__file__).parent / "examples"


def _activity(feed, text):
    """Return a feed's activity from a table with the columns of its file, a row to a year."""
    feed = FEEDS[feed]
    wide = pd.read_csv(io.StringIO(textwrap.dedent(text).strip()), dtype=str, na_filter=False)
    measures = [measure.name for measure in feed.measures if measure.name in wide]
    long = wide.melt([name for name in wide if name not in measures], var_name="name")
    long = long[long["value"] != ""]
    value = pd.to_numeric(long["value"], errors="coerce")
    return long.assign(
        feed=feed.name,
        year=long["period"].astype(int),
        item=long[feed.item],
        value=value,
        notation=long["value"].where(value.isna(), ""),
        coverage=value.notna().astype(float),
        filled="",
    ).drop(columns="period")


def run(*parameters, settings=None, **feeds):
    """Return the results for feeds and parameter files, each given as the text of a table."""
    settings = Calculation(**{"country": "NA", **(settings or {})})
    with tempfile.TemporaryDirectory() as folder:
        for number, text in enumerate(parameters):
            Path(folder, f"{number}.csv").write_text(textwrap.dedent(text).strip() + "\n", "utf-8")
        table, faults = load_parameters(Path(folder), settings)
    assert not faults, faults
    activity = pd.concat([_activity(*feed) for feed in feeds.items()], ignore_index=True)
    texts = [name for name in activity if name not in ("year", "value", "coverage")]
    return calculate(activity.fillna(dict.fromkeys(texts, "")), table, settings)


def example_parameters(name):
    return [path.read_text("utf-8") for path in sorted(EXAMPLES.glob(f"{name}/parameters/*.csv"))]


def example_feed(name, feed):
    [path] = EXAMPLES.glob(f"{name}/inbox/{feed}/*.csv")
    return path.read_text("utf-8")


def quantities(results):
    """Return the quantities with each label of their detail as a column."""
    rows = results.quantities
    labels = [dict(re.findall(r"(\w+)=([^;]*)", detail)) for detail in rows["detail"]]
    return rows.join(pd.DataFrame(labels, index=rows.index))


def by(rows, name, *labels):
    """Return one quantity, added up by some labels."""
    rows = rows[rows["name"] == name]
    return rows.groupby(list(labels))["value"].sum() if labels else rows["value"].sum(min_count=1)


def tonnes(results, gas, category=""):
    rows = results.emissions
    rows = rows[(rows["gas"] == gas) & rows["category"].str.startswith(category)]
    return rows["tonnes"].sum(min_count=1)


def rules(results):
    return sorted((problem.severity, problem.rule, problem.field) for problem in results.problems)


def inputs(study, name):
    return pd.read_csv(reference(f"studies/{study}/inputs/{name}.csv"))


def assert_study_is_met(study, computed, left_out, within=""):
    """Check that each row of a study's table is either met, or left out for a stated reason.

    A row that reproduces must meet the printed figure. Every row must meet the recomputed one, to
    the digits that it is given with.
    """
    rows = pd.read_csv(reference(f"studies/{study}/expected.csv"), index_col="id")
    rows = rows[rows.index.str.match(within)]
    excused = {kind: rows.index[rows.index.str.fullmatch(kind)] for kind in left_out}
    needless = [kind for kind, ids in excused.items() if ids.empty]
    assert not needless, f"no such rows: {needless}"
    rows = rows.drop([name for ids in excused.values() for name in ids])
    missing = [name for name in rows.index if name not in computed]
    assert not missing, f"neither computed nor left out: {missing}"
    wrong = {}
    for name, row in rows.iterrows():
        value, printed = float(computed[name]), row["printed"]
        meets = value == pytest.approx(row["recomputed"], rel=2e-6, abs=_half_digit(study))
        if row["status"] == "reproduces":
            meets &= abs(value - printed) <= row["rel_tolerance"] * abs(printed)
        if not meets:
            wrong[name] = (value, printed, row["recomputed"])
    assert not wrong, f"ours, printed and recomputed: {wrong}"
    return len(rows)


def _half_digit(study):
    """The beef table is rounded to five decimals, the others to significant digits."""
    return 0.5e-5 if study == "beef-life-cycle" else 0
