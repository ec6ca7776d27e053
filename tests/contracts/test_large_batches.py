"""A large batch is validated by one row of each group of like rows. That must change no fault."""

import gc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandera.pandas import DataFrameSchema

from stocktake.contracts import validate
from stocktake.contracts.faults import LARGEST
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import names
from stocktake.contracts.parsing.values import read_numbers
from stocktake.contracts.validate import Contract

GOOD_PERIODS = ["2023", "2024-02", "Q1 2023", "30 June 2023", "2023-W05", "Jul 2022 - Jun 2023"]
BAD_PERIODS = ["", "Smarch", "2023-02-30", "03/04/2020", "2022/23", "1811-12"]
ODD_LABELS = ["", "Total", "Turbo", "Sheep/Goats", "Beehives", "Electricity", "HFCs", "Pigs"]
ODD_UNITS = ["", "tons", "furlongs", "thousand", "TJ", "t/yr", "m3/day", "kt CO2e", "fraction"]
ODD_VALUES = ["", "NE", "NO,IE", "lots", "1,234", "#REF!", "<5", "-2", "1e300", "-1e300"]


def made_up_cells(feed, seed, size=1500):
    """Return cells of a few series, with many faults and many values on or beside a limit."""
    random = np.random.default_rng(seed)

    def pick(usual, odd, count):
        is_odd = random.random(count) < 0.15
        return np.where(is_odd, random.choice(odd, count), random.choice(usual, count))

    measures = [feed.measures[n % len(feed.measures)] for n in range(40)]
    units = pick(["own"], ODD_UNITS, len(measures))
    series = pd.DataFrame(
        {
            label.name: pick(
                (label.only or names(label.vocabulary))[:4] if label.vocabulary else ["A", "07"],
                ODD_LABELS,
                len(measures),
            )
            for label in feed.labels
        }
    ).assign(
        field=[measure.field for measure in measures],
        unit=[m.unit if unit == "own" else unit for m, unit in zip(measures, units, strict=True)],
    )
    limits = {LARGEST, -LARGEST, *(x for m in feed.measures for x in (m.minimum, m.maximum))}
    edges = [f"{np.nextafter(x, to):.17e}" for x in limits - {None} for to in (-np.inf, x, np.inf)]
    numbers = read_numbers(pa.array(pick(["2", "4.5", *sorted(edges)], ODD_VALUES, size)), None)
    cells = series.iloc[random.integers(len(series), size=size)].reset_index(drop=True)
    cells = cells.assign(sheet="", period=pick(GOOD_PERIODS, BAD_PERIODS, size), text=numbers.text)
    return (
        cells.assign(
            notation=np.where(random.random(size) < 0.1, "", numbers.notation),
            problem=np.where(random.random(size) < 0.02, "ragged_row", numbers.problem),
        )
        .astype("category")
        .assign(row=np.arange(size), column=1, value=numbers.value)
    )


def faults_of(checked):
    return [checked.faults[n] if n >= 0 else None for n in checked.figures["fault"]]


@pytest.fixture
def validated(monkeypatch):
    """The tables that pandera has been given."""
    tables, real = [], DataFrameSchema.validate

    def recording(schema, rows, **options):
        tables.append(rows)
        return real(schema, rows, **options)

    monkeypatch.setattr(DataFrameSchema, "validate", recording)
    return tables


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3, 4))])
@pytest.mark.parametrize("feed", FEEDS.values(), ids=FEEDS)
def test_each_row_gets_the_fault_that_validating_every_row_gives(
    feed, seed, validated, monkeypatch
):
    cells = made_up_cells(feed, seed)

    every_row = Contract(feed).check(cells)
    monkeypatch.setattr(validate, "LARGE_BATCH", 0)
    by_group = Contract(feed).check(cells)

    assert faults_of(by_group) == faults_of(every_row)
    skipped = sum(bool(every_row.series[n].skip) for n in every_row.figures["series"])
    assert len(validated[1]) < len(validated[0]) == len(cells) - skipped
    rules = {fault and fault.rule for fault in faults_of(every_row)}
    assert {None, "out_of_range", "unknown_period", "not_a_number", "ragged_row"} <= rules


def test_pandera_is_given_the_rows_in_the_feeds_own_columns(validated):
    cells = pd.DataFrame(
        {"period": ["Jun-21", "2023"], "species": ["Ewes", "Pigs"], "unit": ["1000 head", ""]}
    ).assign(sheet="", field="head", notation="", text="", problem="")

    Contract(FEEDS["livestock"]).check(
        cells.astype("category").assign(row=[2, 3], column=1, value=[1.5, 7])
    )

    [rows] = validated
    assert rows[["period", "species", "head", "unit"]].to_numpy().tolist() == [
        ["2021-06", "sheep", 1500, "head"],
        ["2023", "pigs", 7, "head"],
    ]


def test_panderas_errors_do_not_keep_a_batch_in_memory():
    cells = made_up_cells(FEEDS["livestock"], seed=1)
    gc.collect()

    gc.disable()
    try:
        assert Contract(FEEDS["livestock"]).check(cells).faults
        assert not any(type(each) is validate._Batch for each in gc.get_objects())
    finally:
        gc.enable()
