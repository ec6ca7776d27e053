"""Checks within a row, between feeds, and of the country's factors."""

import pytest
from monthly import found

pytestmark = pytest.mark.slow


def test_bod_above_cod_is_found_with_no_history(country):
    country.deliver(
        "wastewater/plants.csv",
        """
        period,plant,treatment,volume_m3,bod_mg_l,cod_mg_l
        2022,Gammams,deep lagoon,900000,640,310
        2022,Otjomuise,deep lagoon,400000,280,590
        """,
    ).refresh()

    [item] = found(country)
    assert (item["rule"], item["row"], item["field"], item["value"]) == (
        "bod_above_cod", 2, "bod_mg_l", "640",
    )  # fmt: skip
    assert "is 640 mg/L, and its COD is 310" in item["message"]
    assert item["co2e_at_stake"] > 0

    country.deliver(
        "wastewater/cod.csv", "period,plant,treatment,cod_mg_l\n2022,Gammams,deep lagoon,1310\n"
    )
    country.refresh()
    assert found(country) == []


def test_of_bod_and_cod_the_one_that_jumped_is_blamed(country):
    rows = [f"2022-{m:02},A,{300 + m},{230 if m == 9 else 610 + 2 * m}\n" for m in range(1, 13)]
    country.deliver(
        "wastewater/a.csv", "period,plant,bod_mg_l,cod_mg_l\n" + "".join(rows)
    ).refresh()

    assert [(i["rule"], i["field"], i["row"]) for i in found(country)] == [
        ("bod_above_cod", "cod_mg_l", 10)
    ]


def test_weights_in_tonnes_under_kilograms_are_one_item(country):
    country.deliver(
        "poultry/birds.csv",
        """
        period,species,processor,birds,weight_kg
        2022,broilers,A,1000000,1900
        2022,broilers,B,350000,700
        2022,turkeys,B,20000,180000
        """,
    ).refresh()

    [item] = found(country)
    assert (item["rule"], item["figures"], item["field"]) == ("weight_per_bird", 2, "weight_kg")
    assert "kg a bird; such birds weigh 0.3 to 6 kg" in item["message"]


@pytest.mark.parametrize(("census", "rules"), [(7_300_000, ["flock_and_census"]), (900_000, [])])
def test_a_census_is_compared_with_the_flock_that_slaughter_implies(country, census, rules):
    country.deliver("poultry/a.csv", "period,species,birds,days_alive\n2022,broilers,7300000,40\n")
    country.refresh()
    country.deliver("livestock/a.csv", f"period,species,head\n2022,broilers,{census}\n").refresh()

    items = found(country)
    assert [item["rule"] for item in items] == rules
    assert all("imply about 800,000 alive" in item["message"] for item in items)


def test_a_row_that_is_the_sum_of_the_others_can_be_mapped_to_a_total(country):
    country.settings("[sources.livestock]\nnesting = false")  # Or the reader would find it.
    country.deliver(
        "livestock/census.csv",
        """
        period,species,region,head
        2022,sheep,Hardap,1210
        2022,sheep,Karas,3405
        2022,sheep,Commercial areas,4615
        2022,goats,Hardap,77
        2022,goats,Karas,210
        2022,goats,Commercial areas,287
        """,
    ).refresh()

    [item] = found(country)
    assert (item["rule"], item["value"], item["figures"]) == (
        "looks_like_total",
        "Commercial areas",
        2,
    )
    country.decide("map", item, value=item["suggestion"])
    assert country.one("SELECT sum(head) FROM livestock") == 4615 + 287
    assert found(country) == []


@pytest.mark.parametrize(("factor", "count"), [(74_000, 0), (7_400, 1)])
def test_a_factor_outside_the_ipcc_range_is_named(country, factor, count):
    country.write(
        "parameters/own.csv", f"name,item,value,unit,source\nco2_factor,diesel,{factor},kg/TJ,Lab\n"
    )
    country.deliver(
        "fuel_sales/a.csv", "period,product,channel,quantity,unit\n2022,diesel,road,5,t\n"
    )
    country.refresh()

    items = found(country)
    assert [(item["rule"], item["row"]) for item in items] == [("implied_factor", 2)] * count
    assert all("72,600 to 74,800" in item["message"] for item in items)
