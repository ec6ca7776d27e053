"""A reviewer's questions to the tour, after a revised census, a new factor and a new GWP set."""

import math

import pandas as pd
import pytest
from handing_on import hand_on
from pytest import approx

from stocktake.analysis.compare.diff import diff
from stocktake.analysis.explain.tracing import Figure, explain
from stocktake.analysis.uncertainty.assessment import assess
from stocktake.analysis.verify import verify
from stocktake.commands.workspace.demo import copy_example
from support import Country

SHEEP = "SELECT sum(value) FROM activity WHERE year = 2022 AND item = 'sheep'"
TOTALS = "SELECT year, co2e_tonnes FROM totals"

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    root = tmp_path_factory.mktemp("tour")
    copy_example("tour", root)
    tour = Country(root)
    tour.first = tour.refresh().snapshot
    tour.sheep, tour.totals = tour.one(SHEEP), dict(tour.rows(TOTALS))
    census = pd.read_csv(root / "inbox/livestock/2022.csv")
    census.loc[census["species"] == "Sheep", "head"] *= 2
    tour.deliver("livestock/2022.csv", census.to_csv(index=False))
    tour.write(
        "parameters/trial.csv",
        "name,item,value,unit,source\nenteric_factor,sheep,7,kg/head/yr,Trial",
    )
    tour.settings('gwp = "AR4"\n' + (root / "inventory.toml").read_text()).refresh()
    return tour


def test_diff_gives_each_cause_its_share(tour):
    found = diff(tour.folder, tour.first, "latest")

    own = found.changes.query("year == 2022 and category == '3.A.2'")
    assert tour.one(SHEEP) == approx(2 * tour.sheep)
    assert dict(zip(own["cause"], own["co2e_change"], strict=True)) == approx(
        {
            "data": tour.sheep * 5 * 28 / 1000,
            "parameters": 2 * tour.sheep * (7 - 5) * 28 / 1000,
            "gwp": 2 * tour.sheep * 7 * (25 - 28) / 1000,
        }
    )
    assert set(found.changes.query("cause == 'data'")["year"]) == {2022}
    assert set(found.changes.query("cause == 'parameters'")["category"]) == {"3.A.2"}
    gases = {gas for (gas,) in tour.rows("SELECT gas FROM emissions WHERE tonnes <> 0")}
    assert set(found.changes.query("cause == 'gwp'")["gas"]) == gases - {"CO2"}
    whole = {year: total - tour.totals[year] for year, total in tour.rows(TOTALS)}
    assert found.changes.groupby("year")["co2e_change"].agg(math.fsum).to_dict() == approx(whole)
    assert [reason.cause for reason in found.reasons] == ["data", "parameters", "gwp"]
    assert "livestock/2022.csv" in found.reasons[0].text


def test_the_first_snapshot_is_still_confirmed_and_explained(tour):
    assert verify(tour.folder, tour.first).is_confirmed
    assert explain(tour.folder, Figure(2022), tour.first).tree.value == approx(tour.totals[2022])


def test_monte_carlo_agrees_with_approach_1_in_every_narrow_row(tour):
    found = assess(tour.folder, draws=10_000)

    both = found.categories.merge(found.simulation.categories, on=["category", "gas"])
    # Approach 1 is linear, which the bank of refrigerants is not.
    narrow = both[both["uncertainty_pct"].between(1, 55) & (both["category"] != "2.F.1")]
    half, wider = (narrow["high_pct"] - narrow["low_pct"]) / 2, narrow["uncertainty_pct"]
    even = narrow["category"].str.startswith(("3.A", "3.B")) & (narrow["gas"] == "CH4")
    assert even.sum() > 5 and list(half[even]) == approx(list(wider[even]), rel=0.05)
    assert (half < 1.05 * wider).all()  # Approach 1 takes the wider side of a lopsided range.
    # The factors of lime and urea can only be lower.
    centred = narrow[~narrow["category"].str.startswith(("3.G", "3.H"))]
    assert list(centred["mean"]) == approx(list(centred["co2e_tonnes_x"]), rel=0.02)


def test_the_report_and_the_exports_agree_with_the_views(tour):
    hand_on(tour)
