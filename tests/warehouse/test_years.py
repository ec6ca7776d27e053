"""From figures to a year's activity."""

import pytest

pytestmark = pytest.mark.slow

SALES = "period,product,channel,quantity,unit\n"


def activity(country, name):
    query = f"SELECT year, sum(value), min(coverage) FROM activity WHERE name = '{name}'"
    return country.rows(query + " GROUP BY year ORDER BY year")


def test_a_fiscal_year_is_held_until_its_start_is_known_and_then_split_by_days(country):
    country.deliver("fuel_sales/a.csv", SALES + "2022/23,diesel,mining,365,t\n").refresh()
    assert [failure["field"] for failure in country.failures()] == ["period"]

    country.settings('[sources.fuel_sales]\nyear_starts = "07-01"').refresh()

    assert activity(country, "kilograms") == [
        (2022, 184_000, pytest.approx(184 / 365)),
        (2023, 181_000, pytest.approx(181 / 365)),
    ]
    assert country.one("SELECT sum(kilograms) FROM fuel_sales WHERE year = 2023") == 181_000


def test_a_part_year_is_scaled_only_when_asked_and_says_so(country):
    rows = "2023-Q1,diesel,mining,90,t\n2023-Q2,diesel,mining,91000,L\n"
    country.settings('[sources.fuel_sales]\npart_years = "scale"')
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()

    assert activity(country, "kilograms") == [
        (2023, pytest.approx(90_000 * 365 / 181), pytest.approx(181 / 365))
    ]
    assert country.rows("SELECT DISTINCT filled FROM emissions") == [("scaled",)]


def test_half_a_year_by_region_and_half_for_the_nation_are_not_each_scaled(country):
    country.settings('[sources.poultry]\npart_years = "scale"')
    country.deliver(
        "poultry/a.csv", "period,species,birds\n2023-Q1,broilers,10\n2023-Q2,broilers,10\n"
    )
    later = "period,region,species,birds\n2023-Q3,North,broilers,10\n2023-Q4,North,broilers,10\n"
    country.deliver("poultry/b.csv", later).refresh()

    assert activity(country, "birds")[0][1] == 40


def test_a_day_without_a_sale_has_data_and_a_held_sale_has_not(country):
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    rows = "2023-01-01,diesel,mining,1,t\n2023-12-31,diesel,mining,2,t\n"
    rows += "2023-05-01,petrol,mining,1,t\n2023-05-02,petrol,mining,one,t\n"
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()

    assert country.rows("SELECT item, coverage FROM activity ORDER BY 1") == [
        ("diesel", 1),
        ("petrol", 0.5),
    ]


def test_rows_with_an_unknown_label_lower_the_years_coverage(country):
    country.deliver("livestock/a.csv", "period,species,head\n2023,sheep,9\n2023,Xylo,5\n").refresh()

    assert country.one("SELECT coverage FROM totals") == 0.5


@pytest.mark.parametrize(
    ("rows", "mean"),
    [
        ("2023-06,,sheep,,1200\n2023-12,,sheep,,800\n2023-06,,goats,,50", 1050),
        ("2023-06,,sheep,ewes,600\n2023-06,,sheep,lambs,600\n2023-12,,sheep,,800", 1000),
        ("2023-06,,sheep,ewes,600\n2023-06,,sheep,lambs,600\n2023-12,,sheep,ewes,700", 950),
        ("2023-06,North,sheep,,600\n2023-12,South,sheep,,300", 900),
        ("2023-06,North,sheep,,600\n2023-06,South,sheep,,300\n2023-12,Total,sheep,,700", 800),
        ("2023-06,,sheep,,1200\n2023-12,,sheep,,C", 1200),
    ],
)
def test_a_stock_is_the_mean_of_the_dates_at_which_it_was_counted(country, rows, mean):
    country.deliver(
        "livestock/a.csv", f"period,region,species,animal_class,head\n{rows}\n"
    ).refresh()

    assert activity(country, "head")[0][1] == pytest.approx(mean)


def test_a_load_takes_the_samples_of_its_own_period_or_else_of_the_year(country):
    country.deliver(
        "wastewater/a.csv",
        """
        period,plant,treatment,volume_m3,bod_mg_l,bod_kg
        2023-01,A,activated sludge,1000,,
        2023-01-10,A,activated sludge,,100,
        2023-01-20,A,activated sludge,,200,
        2023-02,A,activated sludge,2000,300,
        2023-03,A,activated sludge,1000,,
        2023-04,A,activated sludge,1000,999,5
        2023-01,B,activated sludge,1000,,
    """,
    ).refresh()

    loads = country.rows(
        "SELECT plant, bod_kg FROM wastewater WHERE volume_m3 > 0 ORDER BY 1, period_start"
    )

    assert loads == [("A", 150), ("A", 600), ("A", 399.75), ("A", 5), ("B", None)]
    assert activity(country, "bod_kg") == [(2023, 1154.75, pytest.approx(120 / 365))]


def test_days_alive_are_weighted_by_birds(country):
    rows = "2023-Q1,broilers,A,900,35\n2023-Q2,broilers,A,1,9\n"
    country.deliver("poultry/a.csv", "period,species,processor,birds,days_alive\n" + rows).refresh()

    assert activity(country, "days_alive")[0][1] == pytest.approx((900 * 35 + 9) / 901)


def test_years_outside_the_setting_are_stored_and_not_calculated(country):
    country.settings("years = [2023, 2023]")
    country.deliver(
        "livestock/a.csv", "period,species,head\n2022,sheep,9\n2023,sheep,9\n"
    ).refresh()

    assert country.one("SELECT count(*) FROM livestock") == 2
    assert country.rows("SELECT year FROM totals") == [(2023,)]


def test_a_year_names_the_categories_that_it_lacks(country):
    rows = "2022,diesel,road,1,t\n2022,diesel,fishing,1,t\n2023,diesel,fishing,1,t\n"
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()

    assert country.rows("SELECT year, missing_categories FROM totals") == [
        (2022, None),
        (2023, "1.A.3.b"),
    ]


def test_jet_fuel_is_let_in_once_the_parameters_give_it_a_sector(country):
    country.deliver(
        "fuel_sales/a.csv", "period,product,quantity,unit\n2023,jet fuel,100,t\n"
    ).refresh()
    assert [(f["rule"], f["row"]) for f in country.failures()] == [("no_sector", 2)]

    share = (
        "name,item,value,unit,source,category\nsector_share,jet_fuel,1,fraction,Made up,1.A.3.a\n"
    )
    country.write("parameters/own.csv", share).refresh()

    assert country.failures() == []
    assert country.one("SELECT tonnes FROM emissions WHERE gas = 'CO2'") == pytest.approx(315.315)


def test_large_and_small_numbers_are_stored_as_written(country):
    rows = "2023,diesel,road,57298447.724,m3\n2023,petrol,road,0.1,L\n"
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()

    assert country.one("SELECT sum(litres)::VARCHAR FROM fuel_sales") == "57298447724.100000"
