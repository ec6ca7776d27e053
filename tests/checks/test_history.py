"""Checks against history, through whole refreshes."""

import random
import shutil
from datetime import date, timedelta
from string import ascii_uppercase

import pytest
from monthly import REGIONS, changed, found, litres, months, sales

from support import Country

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("history"))
    country.deliver("fuel_sales/history.csv", sales("2020-01", "2022-06")).refresh()
    assert found(country) == []
    return country.path


@pytest.fixture
def seasoned(history, tmp_path):
    """A country with two and a half years of sales that pass every check."""
    return Country(shutil.copytree(history, tmp_path / "seasoned"))


def send(country, content, name="july.csv"):
    country.deliver(f"fuel_sales/{name}", content).refresh()
    return found(country)


def test_a_tenfold_figure_is_named_with_its_fix_and_closes_when_revised(seasoned):
    right = litres("2022-07", "South")
    wrong = sales("2022-07", value=changed(lambda v: v * 10, region="South"))

    [item] = send(seasoned, wrong)

    assert (item["rule"], item["file"], item["row"], item["field"]) == (
        "unit_slip", "july.csv", 3, "quantity",
    )  # fmt: skip
    assert (item["value"], item["suggestion"]) == (str(right * 10), str(right))
    assert item["message"] == (
        f'july.csv, row 3: "diesel, road, South" for 2022-07 is {right * 10:,} L, which by its '
        "history is about 10 times too large: perhaps a digit too many or too few. It is counted "
        f"as given. Correct it, probably to {right:,}. If it is right, accept it."
    )
    per_litre = seasoned.one(
        "SELECT sum(co2e_tonnes) / (SELECT sum(litres) FROM fuel_sales) FROM emissions"
    )
    assert item["co2e_at_stake"] == pytest.approx(9 * right * per_litre, rel=0.01)
    assert seasoned.one("SELECT count(*) FROM held_rows") == 0

    [again] = send(seasoned, wrong + "\n", "july-again.csv")
    assert (again["failure"], again["file"]) == (item["failure"], "july-again.csv")
    assert send(seasoned, sales("2022-07"), "july-revised.csv") == []


def test_a_jump_is_told_once_and_a_steward_can_accept_it(seasoned):
    grown = changed(lambda v: round(v * 2.6), region="East")

    [item] = send(seasoned, sales("2022-07", value=grown))
    assert (item["rule"], item["row"], item["suggestion"]) == ("jump", 4, None)
    assert len(send(seasoned, sales("2022-08", value=grown), "august.csv")) == 1

    seasoned.decide("accept", item)
    assert found(seasoned) == []


def test_a_file_in_gallons_is_one_item_that_one_decision_fixes(seasoned):
    gallons = changed(lambda v: round(v / 3.785411784))

    [item] = send(seasoned, sales("2022-07", "2022-12", gallons))

    assert (item["rule"], item["figures"]) == ("unit_slip", 24)
    assert (item["field"], item["value"], item["suggestion"]) == ("unit", "L", "US gallon")
    seasoned.decide("correct", item, value=item["suggestion"])
    right = sum(
        litres(month, region) for month in months("2022-01", "2022-12") for region in REGIONS
    )
    assert seasoned.one("SELECT sum(litres) FROM fuel_sales WHERE year = 2022") == pytest.approx(
        right, rel=1e-4
    )
    assert send(seasoned, sales("2023-01"), "january.csv") == []


def test_no_fix_is_offered_where_a_short_history_only_hints_at_gallons(country):
    rows = "2021,diesel,road,38100,L\n2022,diesel,road,10000,L\n"

    [item] = send(country, f"period,product,channel,quantity,unit\n{rows}")

    assert (item["rule"], item["suggestion"]) == ("unit_slip", None)


def test_a_whole_history_sent_again_in_the_wrong_unit_is_one_item(seasoned):
    [item] = send(seasoned, sales("2020-01", "2022-07", changed(lambda v: v / 1000)), "history.csv")

    assert (item["figures"], item["suggestion"]) == (31 * 4, "1000 L")
    assert send(seasoned, sales("2020-01", "2022-07"), "history.csv") == []


@pytest.mark.parametrize("wrong", [2018, 2020, 2022])
def test_among_first_files_the_odd_one_is_blamed(country, wrong):
    for year in range(2018, 2023):
        value = changed(lambda v: v * 1000) if year == wrong else litres
        country.deliver(f"fuel_sales/{year}.csv", sales(f"{year}-01", f"{year}-12", value))
    country.refresh()

    [item] = found(country)
    assert (item["file"], item["figures"], item["suggestion"]) == (f"{wrong}.csv", 48, "mL")


def test_a_peak_is_usual_in_its_season_and_odd_in_another(country):
    def turkeys(month, region):
        is_peak = month.endswith("-12") or (month, region) == ("2022-07", "West")
        return litres(month, region) * (3 if is_peak else 1)

    [item] = send(country, sales("2018-01", "2022-12", turkeys))

    assert item["rule"] == "jump"
    assert '"diesel, road, West" for 2022-07' in item["message"]


def test_a_zero_in_a_steady_series_is_a_jump(seasoned):
    [item] = send(seasoned, sales("2022-07", value=changed(lambda v: 0, region="North")))

    assert (item["rule"], item["value"]) == ("jump", "0")
    assert "correct it to NE" in item["message"]


def test_a_national_total_with_no_parts_is_checked(country):
    rows = "2021,sheep,Namibia,2410\n2022,sheep,Namibia,24900\n"
    country.deliver("livestock/a.csv", f"period,species,region,head\n{rows}").refresh()

    assert [item["rule"] for item in found(country)] == ["unit_slip"]


def test_two_yearly_counts_are_history_enough(country):
    country.deliver(
        "livestock/a.csv", "period,species,head\n2021,sheep,2410\n2021,goats,960\n"
    ).refresh()
    country.deliver(
        "livestock/b.csv", "period,species,head\n2022,sheep,24900\n2022,goats,1300\n"
    ).refresh()

    assert [(i["rule"], i["suggestion"]) for i in found(country)] == [("unit_slip", "2490")]


@pytest.mark.parametrize(("copied", "words"), [("2022-06", "period before"), ("2021-07", "a year")])
def test_old_figures_sent_again_are_one_item(seasoned, copied, words):
    [item] = send(seasoned, sales("2022-07", value=lambda _, region: litres(copied, region)))

    assert (item["rule"], item["figures"]) == ("sent_again", 4)
    assert words in item["message"]


def test_figures_that_never_move_are_not_sent_again(country):
    assert send(country, sales("2021-01", "2022-06", lambda _, r: REGIONS[r] + 123)) == []


def test_a_missing_month_stays_open_until_it_arrives(seasoned):
    [item] = send(seasoned, sales("2022-08"), "august.csv")

    assert (item["rule"], item["source"], item["value"]) == (
        "missing_period",
        "fuel_sales",
        "2022-07",
    )
    assert item["co2e_at_stake"] == pytest.approx(sum(REGIONS.values()) * 0.0027, rel=0.15)
    assert [i["failure"] for i in send(seasoned, sales("2022-09"), "sep.csv")] == [item["failure"]]

    [rest] = send(seasoned, sales("2022-07", value=changed(lambda v: None, region="West")))
    assert (rest["rule"], rest["field"], rest["value"]) == ("gone_missing", "region", "West")
    cells = {"period": "2022-07", "product": "diesel", "channel": "road", "region": "West"}
    seasoned.decide("set", "fuel_sales", cells=cells | {"quantity": "9500", "unit": "L"})
    assert found(seasoned) == []


def test_a_region_that_stays_away_is_one_item(seasoned):
    without = changed(lambda v: None, region="East")

    [item] = send(seasoned, sales("2022-07", value=without))
    [same] = send(seasoned, sales("2022-08", value=without), "august.csv")

    assert same["failure"] == item["failure"]
    assert "has no figures for 2022-07 to 2022-08" in same["message"]


def test_a_provider_whose_own_file_is_a_little_behind_is_not_missing(country):
    def of(region):
        return lambda month, other: litres(month, other) if other == region else None

    country.deliver("fuel_sales/south.csv", sales("2022-01", "2022-06", of("South")))

    assert send(country, sales("2022-01", "2022-07", of("North")), "north.csv") == []
    [item] = send(country, sales("2022-08", value=of("North")), "north-august.csv")
    assert item["value"] == "South"


def test_a_census_every_second_year_misses_nothing(country):
    rows = "".join(f"{year},sheep,{year + 3000}\n" for year in (2010, 2012, 2014, 2016, 2020))
    country.deliver("livestock/census.csv", f"period,species,head\n{rows}").refresh()

    assert [(i["rule"], i["value"]) for i in found(country)] == [("missing_period", "2018")]


def test_a_misspelt_row_is_not_also_a_missing_one(country):
    rows = "".join(f"{y},sheep,{y + 3000}\n{y},goats,{y}\n" for y in range(2015, 2021))
    country.deliver(
        "livestock/c.csv", "period,species,head\n" + rows.replace("2018,goats", "2018,gaots")
    )
    country.refresh()

    assert found(country) == []
    [held] = country.failures()
    assert held["co2e_at_stake"] > 0


def single_sales(first, last, days=range(1, 29), factor=1):
    return "period,product,channel,region,quantity,unit\n" + "".join(
        f"{month}-{day:02},diesel,road,{region},"
        f"{(litres(month, region) // 50 + day + n) * factor},L\n"
        for month in months(first, last)
        for day in days
        for region in REGIONS
        for n in range(2)
    )


def test_single_sales_are_checked_by_month_and_a_month_under_way_is_not_low(country):
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    assert send(country, single_sales("2022-01", "2022-06"), "history.csv") == []
    assert send(country, single_sales("2022-07", "2022-07", [1, 2]), "a.csv") == []

    [item] = send(country, single_sales("2022-07", "2022-07", [3], factor=10), "b.csv")

    assert (item["rule"], item["file"], item["figures"]) == ("unit_slip", "b.csv", 8)
    assert send(country, single_sales("2022-07", "2022-07", [3]), "b.csv") == []


def test_a_few_sales_a_month_vary_by_chance_but_a_huge_one_is_found(country, without_analyses):
    country.settings("""
        checks = { gone_missing = "off", missing_period = "off" }
        sources.fuel_sales.rows = "transactions"
    """)
    chance = random.Random(1)
    header = "period,product,channel,region,quantity,unit\n"
    rows = [
        f"{date(2020, 1, 1) + timedelta(day)},diesel,road,{chance.choice(ascii_uppercase)}town,"
        f"{chance.lognormvariate(7, 0.6):.1f},L\n"
        for day in range(1096)
        for _ in range(4)
    ]
    before = send(country, header + "".join(rows), "history.csv")
    assert len(before) <= 1  # Of 936 months.

    after = send(country, header + "2023-01-01,diesel,road,Btown,1100000,L\n", "next.csv")

    assert [item["figures"] for item in after if item["file"] == "next.csv"] == [1]


@pytest.mark.slow
def test_a_new_reading_that_a_steward_chose_is_checked_too(country, reader_without_scales):
    years = "".join(f"{year},sheep,{1500 + year % 7}\n" for year in range(2015, 2023))
    country.deliver("livestock/before.csv", "period,species,head\n" + years)
    country.deliver("livestock/next.csv", "Made up (thousand head),\nSpecies,2023\nSheep,1.51\n")
    country.refresh()
    reader_without_scales()
    country.refresh()
    [item] = [each for each in country.failures("warning") if each["rule"] == "reading_changed"]

    country.decide("correct", item, value="new")
    at_once = found(country)
    country.refresh()

    assert [(each["rule"], each["file"]) for each in at_once] == [("unit_slip", "next.csv")]
    assert found(country) == at_once
