"""The charts that the desk and the report share."""

from datetime import date
from xml.etree import ElementTree

import pytest

from stocktake.charts import Mark, line_chart, stacked_bars

ABOUT = {"title": "A & B", "unit": "t"}


def shapes(chart, tag):
    return list(ElementTree.fromstring(chart).find("svg").iter(tag))


def test_a_missing_value_breaks_the_line_and_names_stay_text():
    line = [(2019, 1), (2020, 2), (2021, None), (2022, float("nan")), (2023, 4)]

    chart = line_chart({"<b>": line}, marks=[Mark(2021, 3, "held")], **ABOUT)

    assert [len(each.get("points").split()) for each in shapes(chart, "polyline")] == [2, 1]
    assert shapes(chart, "title")[0].text == "<b>, 2019: 1 t"


def test_bars_are_stacked_in_proportion_and_removals_hang_below_zero():
    chart = stacked_bars([2023], {"a": [30], "b": [10], "c": [-20], "d": [None]}, **ABOUT)

    (a, a_size), (b, b_size), (c, c_size) = (
        (float(each.get("y")), float(each.get("height"))) for each in shapes(chart, "rect")
    )
    assert (a_size, c_size) == pytest.approx((3 * b_size, 2 * b_size), abs=0.3)
    assert (b + b_size, a + a_size) == pytest.approx((a, c), abs=0.1)


@pytest.mark.parametrize("value", [0, -3, 1e-9, 1e17])
def test_one_point_of_any_size_is_drawn_inside_the_chart(value):
    [dot] = shapes(line_chart({"a": [(date(2023, 4, 5), value)]}, **ABOUT), "circle")

    assert 0 < float(dot.get("cy")) < 260


def test_without_a_number_there_is_no_chart():
    assert line_chart({"a": [(2023, None)]}, **ABOUT) == stacked_bars([], {}, **ABOUT) == ""
