"""Waste by municipality: pooling the regions that are alike in all their years moves no figure."""

import random
from dataclasses import replace

import pandas as pd
import pytest
from calculating import activity, own_rows, rules, run, select
from pytest import approx

from stocktake.analysis.compare.diff import diff
from stocktake.analysis.compare.whatif import Trial, what_if
from stocktake.analysis.explain.tracing import explain
from stocktake.analysis.explain.tree import Figure
from stocktake.analysis.verify import verify
from stocktake.methods.engine import pooling, spreading
from stocktake.methods.engine.registry import all_methods
from stocktake.pipeline import steps
from stocktake.warehouse.snapshots import activity as reading
from stocktake.warehouse.snapshots.calculation import activity_frame
from support import Country

YEARS = range(2012, 2021)
REGIONS = [f"{state} > Town {n}" for state in ("North", "South") for n in range(9)]
OWN = own_rows(
    ("decay_rate", "food", 0.3, "1/yr", {"region": "North"}),
    ("burning_share", "", 0.2, "fraction"),
)
SETTINGS = {"methods": {"municipal_waste": "population"}, "years": (2015, 2020)}
KEYS = ["year", "method", "name", "category", "item", "region", "detail", "value"]


def made_up(seed, recovered_in):
    """Towns follow one of three patterns: of late starts, closures, gaps, keys and zeros."""
    draw = random.Random(seed)
    kinds = [
        ("population", "people", {"residence": "urban"}),
        ("solid_waste", "waste_kg", {"waste": "industrial", "treatment": "managed_anaerobic"}),
        ("solid_waste", "waste_kg", {"waste": "food", "treatment": "composting"}),
        ("solid_waste", "waste_kg", {"waste": "mixed_municipal", "treatment": "managed_anaerobic"}),
    ]
    patterns = [
        {
            (at, year): draw.choice(["NE", "NO", 0, *[None] * 9])
            for at in range(len(kinds))
            for year in YEARS[draw.randrange(3) + 5 * (at == 3) : draw.choice([7, 9, 9])]
            if draw.random() < 0.9
        }
        for _ in range(3)
    ]
    rows = [
        activity(feed, labels | {"year": year, "region": region, measure: own})
        for number, region in enumerate(REGIONS)
        for (at, year), key in patterns[number % 3].items()
        for feed, measure, labels in [kinds[at]]
        for own in [draw.uniform(1e5, 1e7) if key is None else key]
    ]
    gas = {"treatment": "managed_anaerobic", "year": 2019, "ch4_recovered_kg": 10}
    rows += [activity("landfill_gas", gas | {"region": name}) for name in recovered_in]
    return activity_frame(pd.concat(rows))


@pytest.mark.parametrize(("seed", "recovered_in"), [(1, []), (2, [""]), (3, REGIONS[:4:3])])
def test_pools_give_every_regions_own_emissions_and_quantities(monkeypatch, seed, recovered_in):
    rows = made_up(seed, recovered_in)
    plain = run(rows, OWN, **SETTINGS)
    monkeypatch.setattr(pooling, "LEAST_REGIONS", 2)
    monkeypatch.setattr(spreading, "VALUES_AT_ONCE", 150)

    pooled = run(rows, OWN, **SETTINGS)

    assert len(pooled.evaluations[0].activity) < 0.5 * len(rows)
    assert plain.emissions["tonnes"].gt(0).groupby(plain.emissions["method"]).any().sum() == 3
    figures = [each.emissions.drop(columns="coverage") for each in (pooled, plain)]
    pd.testing.assert_frame_equal(*figures, rtol=1e-14, atol=0)
    pd.testing.assert_frame_equal(
        *(each.quantities.sort_values(KEYS, ignore_index=True) for each in (pooled, plain)),
        rtol=1e-12,
        atol=0,
    )
    assert (pooled.problems, pooled.used) == (plain.problems, plain.used)


def people(regions, years=YEARS):
    return [
        {"year": year, "region": region, "residence": "urban", "people": 900 * size + year**2 % 97}
        for size, region in enumerate(regions, 1)
        for year in years
    ]


def test_a_pools_coverage_lies_among_those_of_its_regions(monkeypatch):
    rows = activity_frame(activity("population", *people(REGIONS)))
    sites = {"year": 2020, "item": "food", "method": "disposal_sites"}
    plain = select(run(rows, **SETTINGS).emissions, **sites)["coverage"]
    monkeypatch.setattr(pooling, "LEAST_REGIONS", 2)

    [own] = select(run(rows, **SETTINGS).emissions, **sites)["coverage"].unique()

    assert plain.min() <= own <= plain.max() < 1


def test_a_stock_stays_pooled_beside_a_method_that_does_not_scale_after_all(monkeypatch):
    method = all_methods()["enteric_tier1"]
    root = replace(method.steps[-1], equation=lambda population, enteric_factor: population**0.5)
    odd = replace(method, steps=(*method.steps[:-1], root))
    monkeypatch.setitem(all_methods(), method.name, odd)
    monkeypatch.setattr(pooling, "LEAST_ROWS", 2)
    monkeypatch.setattr(pooling, "LEAST_REGIONS", 2)
    herds = [{"year": 2020, "species": "sheep", "region": name, "head": 100} for name in REGIONS]
    rows = pd.concat([activity("livestock", *herds), activity("population", *people(REGIONS))])

    used = run(activity_frame(rows), **SETTINGS).evaluations[0].activity

    assert used["feed"].value_counts().to_dict() == {"livestock": 18, "population": len(YEARS)}


def test_a_stock_past_the_limit_is_not_estimated_and_the_rest_is(monkeypatch):
    monkeypatch.setattr(pooling, "MOST_STOCK_ROWS", 100)
    sheep = activity("livestock", {"year": 2020, "species": "sheep", "head": 100})
    rows = activity_frame(pd.concat([sheep, activity("population", *people(REGIONS))]))

    refused = run(rows, **SETTINGS)
    monkeypatch.setattr(pooling, "LEAST_REGIONS", 2)
    pooled = run(rows, **SETTINGS)

    assert "stock_too_large" in rules(refused)
    assert set(select(refused.emissions, method="disposal_sites")["notation"]) == {"NE"}
    assert select(refused.emissions, category="3.A.2")["tonnes"].sum() > 0
    assert "stock_too_large" not in rules(pooled)


def as_file(rows):
    return pd.DataFrame(rows).rename(columns={"year": "period"}).to_csv(index=False)


@pytest.mark.slow
def test_every_question_gets_the_answer_that_it_gets_without_pools(tmp_path, monkeypatch):
    """The deposits begin before the inventory does, and a trial names a region."""
    monkeypatch.setattr(steps, "check", lambda update: None)
    (trial := tmp_path / "trial.csv").write_text(OWN)
    found = []
    for name in ("whole", "pooled, in pieces"):
        country = Country(tmp_path / name)
        country.settings('years = [2017, 2020]\nmethods.municipal_waste = "population"')
        first = country.deliver("population/towns.csv", as_file(people(REGIONS))).refresh().snapshot
        revised = [row | {"people": 2 * row["people"]} for row in people(REGIONS[:5], [2013])]
        country.deliver("population/revised.csv", as_file(revised)).refresh()
        answers = [what_if(country.folder, Trial([trial])), diff(country.folder, first, "latest")]
        views = ("uncertainty", "implied_factors")
        found.append(
            [
                *country.rows(
                    "SELECT co2e_tonnes FROM emissions ORDER BY year, category, item, region, gas"
                ),
                *(
                    country.rows(f"SELECT sum(co2e_tonnes), count(*) FROM {each}")[0]
                    for each in views
                ),
                *country.rows("SELECT uncertainty_pct FROM uncertainty_totals ORDER BY year"),
                *(tuple(each.changes["co2e_change"]) for each in answers),
            ]
        )
        assert verify(country.folder).is_confirmed
        assert not [note for each in answers for note in each.notes if "equations" in note]
        for region in ("", REGIONS[7]):
            told = explain(country.folder, Figure(2020, "5.A", region=region))
            assert told.tree.value > 0
            assert not told.notes
        monkeypatch.setattr(reading, "PIECE_ROWS", 150)
        monkeypatch.setattr(pooling, "LEAST_REGIONS", 2)

    assert found[1] == [approx(row) for row in found[0]]
