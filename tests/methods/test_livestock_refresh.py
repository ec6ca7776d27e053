"""The livestock, poultry and soil methods on files, through a whole refresh."""

import shutil
import tomllib

import pytest
from handing_on import hand_on
from studies import EXAMPLES

from support import Country

pytestmark = pytest.mark.slow

HALF_A_YEAR = "period,species,birds,days_alive\n2023-Q1,broilers,1825,40\n2023-Q2,broilers,1825,40"
FLOCKS = "select name, value from quantities where name in ('average_flock', 'part_year_flock')"


def test_the_new_zealand_example_meets_its_figures(tmp_path):
    path = shutil.copytree(EXAMPLES / "new-zealand-poultry", tmp_path / "example")
    country = Country(path)

    country.refresh()

    assert country.failures() == []
    for figure in tomllib.loads((path / "about.toml").read_text("utf-8"))["figures"]:
        ours, printed = country.one(figure["query"]), figure["printed"]
        digits = len(str(printed).partition(".")[2])
        assert (round(ours, digits) == printed) == ("note" not in figure), (figure["name"], ours)
        assert ours == pytest.approx(printed, rel=0.061)
    hand_on(country)


def test_a_part_year_of_birds_does_not_pass_for_a_small_flock(country):
    country.deliver("poultry/processed.csv", HALF_A_YEAR).refresh()

    assert country.rows(FLOCKS) == [("part_year_flock", 400)]
    coverage = country.rows("select distinct coverage from emissions where tonnes is not null")
    assert [share for (share,) in coverage] == pytest.approx([181 / 365] * len(coverage))
    assert "part_year" in {failure["rule"] for failure in country.failures("warning")}
    assert country.failures() == []

    country.deliver("livestock/census.csv", "period,species,head\n2023,broilers,900").refresh()

    assert country.rows(FLOCKS) == [("average_flock", 900)]
    assert country.one("select min(coverage) from emissions") == 1


def test_a_part_year_that_is_scaled_gives_the_whole_flock(country):
    country.settings('[sources.poultry]\npart_years = "scale"')

    country.deliver("poultry/processed.csv", HALF_A_YEAR).refresh()

    assert country.rows(FLOCKS) == [("average_flock", pytest.approx(400 * 365 / 181))]


def test_the_calves_of_a_dairy_herd_are_other_cattle(country):
    rows = "2023,Dairy cattle,Cows,1000\n2023,Dairy cattle,Calves,1000"

    country.deliver("livestock/census.csv", f"period,species,animal_class,head\n{rows}").refresh()

    query = "select category, tonnes from emissions where category like '3.A%' order by 1"
    assert country.rows(query) == [("3.A.1.a", 46), ("3.A.1.b", 31)]


def test_a_plain_census_and_fertiliser_give_no_error(country):
    country.deliver(
        "livestock/census.csv",
        """
        period,species,head
        2023,Cattle,1000
        2023,of which dairy cows,200
        2023,Pigs,1000
        2023,of which sows,90
        2023,Chickens,5000
        """,
    )
    country.deliver("poultry/processed.csv", "period,species,birds\n2022,Poultry,365")
    country.deliver(
        "fertiliser/imports.csv",
        "period,fertiliser,nitrogen_kg\n2023,Urea,2000\n2023,NPK,800\n2023,Manure,999",
    )

    country.refresh()

    assert country.failures() == []
    enteric = country.one("select sum(tonnes) from emissions where category like '3.A%'")
    assert enteric == pytest.approx(0.2 * 46 + 0.8 * 31 + 1)
    fertiliser = country.one("select sum(tonnes) from emissions where category = '3.D.1.a'")
    assert fertiliser == pytest.approx(2.8 * 0.01 * 44 / 28)
    assert sorted(country.rows(FLOCKS)) == [("average_flock", 60), ("average_flock", 5000)]
