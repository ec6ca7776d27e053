from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stocktake.contracts.errors import Refused
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import (
    date_order,
    describe,
    is_period,
    parse_period,
    parse_periods,
)

SPELLINGS = {
    "2023": "2023|2023.0| 2023 |2023p|2023 p|2023 [provisional]|2023**|   2023 **|2023(b) revised"
    "|2023(c)(d)|2023 (p)|2023e|Year 2023|CY2023|2023¹|2023 1/|Jan-Dec 2023|Año 2023|'2023"
    "|Prel. 2023|*2023",
    "2023-Q1": "2023-Q1|2023Q1|Q1 2023|Q1-23|1Q23|Q1'23|Quarter 1 2023|2023 Quarter 1|2023-T1"
    "|1st quarter 2023|First quarter of 2023|1er trimestre 2023|1º trimestre de 2023|2023 (Q1)"
    "|Primer trimestre de 2023|Quarter 1 2023 [provisional][Note 6]|March 2023 quarter"
    "|Jan-Mar 2023|2023.1/4|2023 Q 1|I trimestre 2023|2023-01-01/2023-03-31",
    "2021-H1": "2021-H1|2021S1|1st Semi-annual 2021|H1 2021|Jan-Jun 2021"
    "|January to June 2021|1º semestre de 2021",
    "2021-06": "2021-06|2021/6|06/2021|6-2021|06.2021|202106|2021M06|2021-M06|2021 M6|Jun-2021"
    "|June 2021|Jun-21|jun/21|junio de 2021|juin 2021|2021 JUN|2021 June*|2021 June *|2021 6"
    "|June 2021 [provisional]|Junho/2021|jun.-21|2021_06|2021MM06",
    "2021-08": "août 2021|AGO 2021|Aug. 2021",
    "2011-M12": "2011-12|DEZ 2011|2011M12",
    "2023-06-30": "2023-06-30|2023/06/30|20230630|2023-6-30|2023-06-30T23:59:59Z|30/06/2023"
    "|2023-06-30 00:00:00|2023-06-30 14:05:00.123+02:00|2023-06-30 14:05:00+02|6/30/2023|30.06.23"
    "|30 June 2023|June 30, 2023|30th June 2023|At 30 June 2023|30-Jun-23|30 de junio de 2023"
    "|6/30/2023 12:00:00 AM|Friday, June 30, 2023|D-30/6/23|30JUN2023|2023 Jun 30",
    "2020-04-03": "03.04.2020",
    "2020-04-04": "04/04/2020",
    "1990-03-21": "21/3/90",
    "2023-01-30 to 2023-02-05": "2023-W05|Week 5 2023",
    "2018-05-01 to 2018-06-30": "2018 M05_M06",
    "2022-07-01 to 2023-06-30": "Jul 2022 - Jun 2023|Year ended 30 June 2023|year ending June 2023",
}


def refusal(text, **settings):
    with pytest.raises(Refused) as refused:
        parse_period(text, **settings)
    return refused.value


@pytest.mark.parametrize(
    ("text", "name"),
    [(text, name) for name, texts in SPELLINGS.items() for text in texts.split("|") if text],
)
def test_a_period_is_read_however_it_is_written(text, name):
    assert describe(parse_period(text)) == name
    assert is_period(text)


@pytest.mark.parametrize(
    "text",
    [
        "Total",
        "23",
        "June",
        "30 June",
        "Jun 30",
        "21-Jan",
        "2023-13",
        "2023-Q5",
        "2023-Q0",
        "31/02/2023",
        "2019-2021",
        "2023 YTD",
        "0042",
        "45000",
        "2023.5",
        "20.2023",
        "% change 2022/2021",
        "2022/2021",
        "1066",
        "9999",
        "Plant 2023",
        "2023 2024",
        "Q1",
        "1.2.3",
        "Dec-Jan 2021",
        "2023 H3",
        "2023/25",
        "Quarter 2023",
        "2023 to date",
        "to June 2023",
        "2023 to",
        "2023.5/4",
        "2024 (forecast)",
        "2024 (f)",
        "2024f",
        "Proj. 2024",
    ],
)
def test_what_is_no_period_is_refused(text):
    assert refusal(text).rule == "unknown_period"
    assert not is_period(text)


def test_a_blank_period_is_missing():
    assert refusal(" ").rule == "missing_period"


def test_day_or_month_first_needs_the_setting():
    assert "date_order" in refusal("03/04/2020").fix
    assert is_period("03/04/2020")
    assert parse_period("03/04/2020", order="dmy").start == date(2020, 4, 3)
    assert parse_period("03/04/2020", order="mdy").start == date(2020, 3, 4)
    assert parse_period("03/04/20", order="ymd").start == date(2003, 4, 20)
    assert refusal("12/25/2020", order="dmy").rule == "unknown_period"


def test_the_rest_of_a_column_decides_the_order():
    assert date_order(["03/04/2020", "25/04/2020", "Total"]) == "dmy"
    assert date_order(["03/04/2020", "4/25/20 10:00"]) == "mdy"
    assert date_order(["D-1/3/90", "D-13/3/90"]) == "dmy"
    assert date_order(["03/04/2020", "2020-04-25"]) is None
    assert date_order(["25/04/2020", "04/25/2020"]) is None


@pytest.mark.parametrize(
    "text",
    [
        "2022/23",
        "2022-23",
        "2022–2023",
        "2022/2023",
        "FY2023",
        "FY 2022-23",
        "FY22/23",
        "FY23",
        "Year to June 2023",
    ],
)
def test_a_fiscal_year_needs_its_first_day(text):
    assert "year_starts" in refusal(text).fix
    assert parse_period(text, year_starts="07-01") == (date(2022, 7, 1), date(2023, 6, 30))


def test_fiscal_years_and_their_quarters():
    assert parse_period("1999/00", year_starts="04-06") == (date(1999, 4, 6), date(2000, 4, 5))
    assert describe(parse_period("2022/23 Q1", year_starts="07-01")) == "2022-Q3"
    assert describe(parse_period("Q4 FY2023", year_starts="07-01")) == "2023-Q2"
    assert describe(parse_period("2023", year_starts="07-01")) == "2023"
    assert refusal("2022/23", year_starts="01-01").rule == "fiscal_year"
    assert refusal("2011/12").rule == "fiscal_year"


def test_neighbours_say_whether_2011_12_is_a_month():
    def read(*texts, year_starts=None):
        first = parse_periods(texts, year_starts)[0]
        return first.rule if isinstance(first, Refused) else describe(first)

    assert read("2011-12", "2011-11", year_starts="07-01") == "2011-M12"
    assert read("2011/12", "2011/11") == "2011-M12"
    assert read("2011-12", "2012-13") == "fiscal_year"
    assert read("2011-12", "2010-11") == "fiscal_year"
    assert read("2011-12", "2012-13", year_starts="07-01") == "2011-07-01 to 2012-06-30"
    assert read("2011-12", "2012-13", "2011-11") == "ambiguous_period"


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.dates(date(1900, 1, 1), date(2099, 1, 1)), st.integers(0, 366), st.booleans())
def test_a_description_reads_back(start, days, whole_months):
    end = start + timedelta(days=days // 2 if whole_months else days)
    if whole_months:
        start, end = start.replace(day=1), parse_period(f"{end:%YM%m}").end
    period = Period(start, end)
    assert parse_period(describe(period), year_starts="07-01") == period


PIECES = [*"0123456789-/. QMTHW*(", "2023", "12", "FY", "Jun", " to ", "year ended ", "٣", "²"]


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_text_is_a_period_or_refused(text):
    [period] = parse_periods([text], "07-01")
    assert isinstance(period, Refused) or date(1900, 1, 1) <= period.start <= period.end
