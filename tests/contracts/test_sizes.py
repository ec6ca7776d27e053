"""The countries' orders of magnitude."""

import pytest

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference import sizes
from stocktake.contracts.reference.vocabulary import load
from stocktake.contracts.text import read_table


@pytest.mark.parametrize(
    ("asked", "least", "most"),
    [
        (("VN", "livestock", "cattle", "head"), 4e6, 8e6),
        (("MN", "livestock", "sheep_and_goats", "head"), 4e7, 8e7),
        (("NZ", "poultry", "broilers", "weight_kg"), 1.5e8, 3e8),
        (("GB", "fuel_sales", "petrol", "litres"), 1e10, 2.5e10),
        (("GB", "fuel_sales", "diesel", "kilograms"), 1.5e10, 4e10),
        (("GB", "fuel_sales", "natural_gas", "litres"), 6e13, 1e14),
    ],
)
def test_a_typical_amount_is_in_the_unit_of_its_measure(asked, least, most):
    assert least < sizes.typical(*asked) < most


@pytest.mark.parametrize(
    "asked",
    [
        ("ZZ", "livestock", "cattle", "head"),
        ("NA", "livestock", "dairy_cattle", "head"),  # Any share of the cattle.
        ("NA", "livestock", "camels", "head"),  # A minor herd.
        ("NA", "fuel_sales", "lpg", "litres"),
        ("NA", "poultry", "broilers", "days_alive"),
        ("NA", "eggs", "", "eggs"),
    ],
)
def test_what_is_not_known_has_no_typical_amount(asked):
    assert sizes.typical(*asked) is None


def test_the_tables_use_known_names_and_no_ceiling_is_below_the_typical_amount():
    countries = [row["country"] for row in read_table("sizes")]
    assert set(countries) <= {row["code"] for row in read_table("country_codes")}
    assert {*sizes.GASES, *sizes.COALS, *sizes.BIOMASS} <= set(load("product").names)
    assert set(sizes.LARGEST_PLANT) <= {each.name for each in FEEDS["wastewater"].measures}
    asked = [("livestock", name, "head") for name in (*sizes.MAMMALS, *sizes.BIRDS, *sizes.GROUPS)]
    asked += [("fuel_sales", name, "litres") for name in ("diesel", "natural_gas")]
    for country in countries:
        for each in asked:
            assert (sizes.typical(country, *each) or 0) <= (sizes.ceiling(country, *each) or 0)
