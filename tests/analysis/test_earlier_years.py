"""A bank of refrigerant, and single F-gases, through a workspace. The figures are made up."""

import math

import pytest
from pytest import approx

from stocktake.analysis.compare.diff import diff
from stocktake.analysis.compare.whatif import Trial, what_if
from stocktake.analysis.explain.tracing import WHOLE, Figure, explain
from stocktake.analysis.uncertainty.assessment import assess
from stocktake.analysis.verify import verify
from stocktake.pipeline import steps
from support import Country

HEAD = "period,refrigerant,imports_tonnes\n"
IMPORTS = HEAD + "2009,R134a,0\n2010,R134a,100\n2011,R134a,0\n2012,R134a,0\n2013,R134a,40\n"
REPORTED = """
    period,category,gas,emissions,unit,gwp
    2012,2.F.1,HFCs,50,kt CO2e,AR5
    2013,2.F.1,HFCs,50,kt CO2e,AR5
    2013,2.F.2,HFCs,20,kt CO2e,AR5
    2013,2.F.2,HFC134a,10,t,
    2013,2.F.3,HFCs,6.52,kt CO2e,AR5
    2013,2.F.3,HFC-227ea,3.22,kt CO2e,AR4
    2013,2.F.3,R-125,1,t,
    2013,2.F.4,HFCs,3,kt CO2e,AR5
    2013,2.F.4,HFC-134a,1,t,
    2013,2.F.4,Unspecified mix of HFCs,1.7,kt CO2e,AR5
    2013,2.C.3,PFC-14,1,t,
    2013,2.C.3,C₂F₆,12.2,kt CO2e,AR4
"""
SETTINGS = 'years = [2013, 2013]\nuse_reported = ["2.C", "2.F.2", "2.F.3", "2.F.4"]\n'
LEAKED = "SELECT tonnes FROM emissions WHERE method = 'refrigeration'"


def leaked(first, loss=0.15):
    return (first * (1 - loss) ** 3 + 40) * loss


@pytest.fixture(scope="module")
def revised(tmp_path_factory):
    """A country with one year, before and after the imports of an earlier year are revised."""
    country = Country(tmp_path_factory.mktemp("revised"), SETTINGS)
    country.deliver("refrigerants/imports.csv", IMPORTS).deliver("reported/gases.csv", REPORTED)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "check", lambda update: None)
        country.first = country.refresh().snapshot
        country.before = (
            country.one(LEAKED),
            country.one("SELECT co2e_tonnes FROM uncertainty_totals"),
        )
        country.deliver("refrigerants/revised.csv", HEAD + "2010,R134a,120\n").refresh()
    return country


def test_a_revised_earlier_year_changes_the_figure_and_its_range(revised):
    assert revised.failures() == []
    assert (revised.before[0], revised.one(LEAKED)) == approx((leaked(100), leaked(120)))
    change = revised.one("SELECT co2e_tonnes FROM uncertainty_totals") - revised.before[1]
    assert change == approx(1300 * (leaked(120) - leaked(100)))
    assert revised.rows("SELECT year FROM totals") == [(2013,)]


def test_explain_follows_the_bank_to_the_earlier_years_cell(revised):
    found = explain(revised.folder, Figure(2013, "2.F.1"), detail=WHOLE)

    nodes = [node for _, node in found.tree.walk()]
    origin = next(node for node in nodes if node.name == "from 2010")
    assert found.notes == [] and found.tree.value == approx(1300 * leaked(120))
    assert origin.value == approx(120 * 0.85**2)
    assert [(n.file, n.cell) for _, n in origin.walk() if n.kind == "figure"] == [
        ("revised.csv", "C2")
    ]
    assert origin.note == "" and "from 2011" not in [node.name for node in nodes]
    for node in (node for node in nodes if node.kind == "sum"):
        parts = [each.value for each in node.children if each.kind != "basis"]
        assert math.fsum(parts) == approx(node.value)


def test_diff_puts_the_change_down_to_the_delivery_of_the_earlier_year(revised):
    found = diff(revised.folder, revised.first, "latest", measured=range(9))

    change = approx(1300 * (leaked(120) - leaked(100)))
    assert found.changes.to_numpy().tolist() == [[2013, "2.F.1", "HFC-134a", "data", change]]
    assert [each.changes for each in found.reasons] == [{2013: change}]


def test_a_tried_factor_applies_to_the_earlier_years_too(revised, tmp_path):
    file = tmp_path / "trial.csv"
    file.write_text("name,item,value,unit,source\nrefrigerant_loss,,0.1,fraction,Made up\n")

    found = what_if(revised.folder, Trial([file]))

    assert found.changes["co2e_change"].item() == approx(1300 * (leaked(120, 0.1) - leaked(120)))


def test_both_snapshots_verify_and_the_draws_centre_on_the_figure(revised):
    assert all(verify(revised.folder, name).is_confirmed for name in (revised.first, "latest"))
    drawn = assess(revised.folder, draws=500).simulation.categories.set_index("category")
    assert drawn.loc["2.F.1", "mean"] == approx(1300 * leaked(120), rel=0.05)


def test_a_group_counts_only_for_what_it_has_beyond_its_single_gases(revised):
    query = (
        "SELECT category, gas, co2e_tonnes FROM emissions WHERE method = 'reported' ORDER BY ALL"
    )

    assert revised.rows(query) == [
        ("2.C.3", "C2F6", approx(11_100)),
        ("2.C.3", "CF4", 6630),
        ("2.F.2", "HFC-134a", 13_000),
        ("2.F.2", "HFCs as CO2e", 7000),
        ("2.F.3", "HFC-125", 3170),
        ("2.F.3", "HFC-227ea", approx(3350)),
        ("2.F.4", "HFC-134a", 1300),
        ("2.F.4", "HFCs as CO2e", 1700),
    ]


def test_single_gases_are_compared_and_ranked_in_their_groups(revised):
    compared = "SELECT gas, calculated_co2e_tonnes, reported_co2e_tonnes FROM comparison"
    ranked = "SELECT gas, co2e_tonnes FROM key_categories WHERE category = '2.C.3'"

    assert revised.rows(f"{compared} WHERE category = '2.F.1'") == [
        ("HFCs", approx(1300 * leaked(120)), 50_000)
    ]
    assert revised.rows(ranked) == [("PFCs as CO2e", approx(17_730))]
