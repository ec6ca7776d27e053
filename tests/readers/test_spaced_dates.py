"""Dates that are a week or a month apart."""

from datetime import date, timedelta

import pytest
from layouts import figures, read

FRIDAYS = [date(2023, 1, 6) + timedelta(weeks=number) for number in range(12)]
MIDDLES = [date(2023, month, 15) for month in range(1, 13)]


@pytest.mark.parametrize(
    ("feed", "header", "days", "first"),
    [
        ("fuel_sales", "Date,Product,Sales (kb/d)", FRIDAYS, "2022-12-31 to 2023-01-06"),
        ("fuel_sales", "Date,Product,Weekly sales (t)", FRIDAYS, "2022-12-31 to 2023-01-06"),
        ("fuel_sales", "Date,Product,Sales (kb/d)", MIDDLES, "2023-01"),
        ("fuel_sales", "Date,Product,Sales (t)", FRIDAYS, "2023-01-06"),
        ("wastewater", "Date,Plant,Flow (m3/d)", FRIDAYS, "2023-01-06"),
        ("wastewater", "Date,Plant,Monthly average flow (m3/d)", MIDDLES, "2023-01"),
    ],
)
def test_a_rate_on_spaced_dates_spans_the_time_between(tmp_path, feed, header, days, first):
    rows = "".join(f"\n{day},Diesel,{number}" for number, day in enumerate(days, start=20))
    assert next(iter(figures(read(tmp_path, header + rows, feed), "period"))) == first
