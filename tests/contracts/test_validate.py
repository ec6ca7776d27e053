import math
from datetime import date

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import interpret, names
from stocktake.contracts.parsing.values import read_numbers
from stocktake.contracts.validate import Contract

USUAL = {
    "fuel_sales": {"product": "Diesel", "field": "quantity", "unit": "t"},
    "livestock": {"species": "Sheep", "field": "head"},
    "wastewater": {"plant": "0042", "field": "volume_m3"},
    "poultry": {"species": "Broilers", "field": "birds"},
}


def cells(feed, *rows):
    usual = {"sheet": "", "period": "2023", "unit": "", "value": "1", **USUAL.get(feed, {})}
    frame = pd.DataFrame([usual | row for row in rows]).fillna("")
    numbers = read_numbers(pa.array(frame["value"]), None)._asdict()
    if "problem" in frame:
        del numbers["problem"]
    return frame.astype("category").assign(row=range(2, len(rows) + 2), column=1, **numbers)


def check(feed, *rows, **settings):
    checked = Contract(FEEDS[feed], **settings).check(cells(feed, *rows))
    faults = [checked.faults[n] if n >= 0 else None for n in checked.figures["fault"]]
    return checked.figures["value"].tolist(), faults


def test_good_rows_come_back_in_order_with_their_meaning():
    rows = [{"unit": "ML", "value": "1.1"}, {"product": "Petrol", "period": "Jun-2021"}, {}]
    checked = Contract(FEEDS["fuel_sales"], {}, None, "NA").check(cells("fuel_sales", *rows))
    figures = checked.figures
    assert figures["value"].tolist() == [1_100_000, 1000, 1000]
    assert figures["row"].tolist() == [2, 3, 4]
    assert [checked.series[n].measure for n in figures["series"]] == ["litres"] + ["kilograms"] * 2
    assert checked.periods[figures["period"][1]] == (date(2021, 6, 1), date(2021, 6, 30))
    assert figures["fault"].tolist() == [-1] * 3
    assert {str(figures[name].dtype) for name in ("period", "series", "fault")} == {"int32"}


@pytest.mark.parametrize(
    ("row", "rule", "field", "value"),
    [
        ({"period": "Smarch"}, "unknown_period", "period", "Smarch"),
        ({"period": ""}, "missing_period", "period", ""),
        ({"period": "2022/23"}, "fiscal_year", "period", "2022/23"),
        ({"period": "03/04/2020"}, "ambiguous_date", "period", "03/04/2020"),
        ({"product": "Turbo"}, "unknown_label", "product", "Turbo"),
        ({"product": ""}, "missing_label", "product", ""),
        ({"channel": "Moon"}, "unknown_label", "channel", "Moon"),
        ({"unit": "gallons"}, "ambiguous_unit", "unit", "gallons"),
        ({"product": "Diesel (m3)"}, "conflicting_unit", "unit", "t"),
        ({"unit": ""}, "missing_unit", "unit", ""),
        ({"unit": "TJ", "basis": "All"}, "missing_basis", "basis", ""),
        ({"unit": "TJ"}, "missing_basis", "basis", ""),
        ({"unit": "TJ", "basis": "wet"}, "unknown_label", "basis", "wet"),
        ({"value": "lots"}, "not_a_number", "quantity", None),
        ({"value": "1,234"}, "ambiguous_number", "quantity", None),
        ({"value": "#REF!"}, "error_cell", "quantity", None),
        ({"value": "<5"}, "below_limit", "quantity", None),
        ({"value": "-2"}, "negative", "quantity", None),
        ({"value": "-1e300"}, "out_of_range", "quantity", None),
        ({"value": "1e308"}, "out_of_range", "quantity", None),
        ({"problem": "ragged_row", "period": "x"}, "ragged_row", "quantity", None),
        ({"problem": "uncalculated_formula"}, "uncalculated_formula", "quantity", None),
        ({"problem": "something_new"}, "something_new", "quantity", None),
        ({"product": "Turbo", "unit": "tons", "value": "-1"}, "unknown_label", "product", "Turbo"),
    ],
)
def test_a_bad_row_is_held_by_one_fault_and_the_others_go_on(row, rule, field, value):
    _, (before, fault, after) = check("fuel_sales", {}, row, {})
    assert before is after is None
    assert (fault.rule, fault.field, fault.value) == (rule, field, value)
    assert fault.acceptable == (rule == "negative")
    assert fault.cause.endswith(".")
    assert fault.fix.endswith(".")


def test_a_notation_is_neither_a_fault_nor_zero():
    values, faults = check("fuel_sales", {"value": "(D)"}, {"value": "", "unit": "TJ"})
    assert all(map(math.isnan, values))
    assert faults == [None, None]


def test_a_skipped_row_has_no_fault():
    assert check("livestock", {"species": "Beehives", "value": "many", "unit": "hives"})[1] == [
        None
    ]


def test_totals_pass():
    rows = [{"species": "Total"}, {"species": "Sheep/Goats"}, {"region": "Total"}]
    assert check("livestock", *rows)[1] == [None] * 3


def test_a_refused_unit_leaves_the_value_as_written():
    assert check("fuel_sales", {"unit": "1000 tons", "value": "7"})[0] == [7]


def test_a_scale_adds_no_noise():
    values, _ = check("livestock", {"unit": "000 Head", "value": "1.0051"}, {"value": "0.1"})
    assert 1.0051 * 1000 != 1005.1
    assert values == [1005.1, 0.1]


def test_a_rate_is_multiplied_by_its_period():
    values, _ = check(
        "wastewater",
        {"unit": "m3/s", "period": "2018-03-01", "value": "2"},
        {"unit": "m3/day", "period": "2024-02", "value": "10"},
        {"field": "bod_kg", "unit": "t/yr", "period": "2024", "value": "7"},
        {"field": "bod_kg", "unit": "t/yr", "period": "2024-Q1", "value": "8"},
        {"field": "bod_kg", "unit": "kg/month", "period": "2023-02-10", "value": "28"},
        {"field": "bod_kg", "unit": "t/yr", "period": "2023/24", "value": "7"},
        year_starts="07-01",
    )
    assert values == [172_800, 290, 7000, 2000, 1, 7000]


def test_a_result_below_the_limit_counts_as_half_of_it():
    assert check("wastewater", {"field": "bod_mg_l", "value": "<5"}) == ([2.5], [None])


def test_each_measure_has_its_own_range():
    rows = [{"field": "days_alive", "value": v} for v in ("0", "42", "2000")] + [{"value": "2000"}]
    _, (young, usual, old, birds) = check("poultry", *rows)
    assert usual is birds is None
    assert young.cause == "{value} day is below the least expected, 1 day."
    assert (old.rule, old.acceptable) == ("out_of_range", True)


# The gas decides a reported figure's measure, and it may be negative: see test_reported.py.
ACTIVITY = {name: feed for name, feed in FEEDS.items() if name != "reported"}


@pytest.mark.parametrize("feed", ACTIVITY.values(), ids=ACTIVITY)
def test_every_feed_has_a_contract(feed):
    labels = {x.name: names(x.vocabulary)[0] if x.vocabulary else "A" for x in feed.labels}
    labels |= USUAL.get(feed.name, {})
    given = [max(2, measure.minimum or 0) for measure in feed.measures]
    rows = [
        {**labels, "field": measure.field, "unit": measure.unit, "value": str(value)}
        for measure, value in zip(feed.measures, given, strict=True)
    ]
    values, faults = check(feed.name, *rows, {**rows[0], "value": "-1"})
    assert values[:-1] == given
    negative = None if feed.is_balance else True  # A balance's signs are settled later.
    assert [fault and fault.acceptable for fault in faults] == [None] * len(rows) + [negative]


def test_timestamps_are_their_days():
    times = pd.date_range("2023-12-31 12:00", periods=1200, freq="min")
    frame = cells("fuel_sales", *({"period": f"{time:%Y-%m-%dT%H:%M:%S}+02:00"} for time in times))
    checked = Contract(FEEDS["fuel_sales"]).check(frame)
    assert [period.end for period in checked.periods] == [date(2023, 12, 31), date(2024, 1, 1)]
    assert checked.figures["period"].tolist() == [0] * 720 + [1] * 480


def test_no_rows():
    checked = Contract(FEEDS["livestock"]).check(cells("livestock", {}).iloc[:0])
    assert (len(checked.figures), checked.series, checked.periods) == (0, [], [])


ROWS = st.fixed_dictionaries(
    {
        "product": st.sampled_from(["Diesel", "Petrol", "Total", "Turbo", "", "Electricity"]),
        "channel": st.sampled_from(["", "Mining", "Moon", "Total"]),
        "region": st.text("ab", max_size=4),
        "supplier": st.text("abc", max_size=4),
        "unit": st.sampled_from(["t", "m3", "tons", "TJ"]),
    }
)


@settings(derandomize=True, database=None, deadline=None, max_examples=25)
@given(st.lists(ROWS, min_size=1, max_size=40))
def test_a_batch_is_validated_as_its_rows_would_be_one_by_one(rows):
    feed = FEEDS["fuel_sales"]
    checked = Contract(feed).check(cells("fuel_sales", *rows))
    for row, figure in zip(rows, checked.figures.itertuples(), strict=True):
        written = {name: text for name, text in row.items() if name != "unit"}
        series, fault = interpret(feed, written, "quantity", row["unit"], {}, None)
        assert checked.series[figure.series] == series
        assert (checked.faults[figure.fault] if figure.fault >= 0 else None) == fault
