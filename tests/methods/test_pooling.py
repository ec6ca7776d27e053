"""Pooling the regions that are alike changes no result."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from calculating import activity, own_rows, run

from stocktake.methods.engine import matching, pooling
from stocktake.methods.engine.declaration import Limit
from stocktake.methods.engine.registry import all_methods
from stocktake.warehouse.snapshots.calculation import activity_frame

REGIONS = ["", *(f"{state} > Town {n}" for state in ("North", "South") for n in range(6))]
HERDS = [
    *({"species": name} for name in ("cattle", "sheep", "broilers", "layers", "kudu")),
    *({"species": "pigs", "animal_class": name} for name in ("sows", "unallocated")),
]
OWN = own_rows(
    ("enteric_factor", "sheep", 7, "kg/head/yr", {"region": "North"}),
    ("enteric_factor", "sheep", 9, "kg/head/yr", {"region": "Town 2", "from_year": 2023}),
    ("dairy_share", "cattle", 0.3, "fraction", {"region": "South"}),
    ("independent_fuel_total", "", 40, "kt"),
)
KEYS = ["year", "method", "name", "category", "item", "region", "detail", "value"]


def made_up(seed):
    draw = random.Random(seed)

    def rows(kinds, measure):
        for year in (2022, 2023):
            for region in REGIONS:
                for kind in draw.sample(kinds, max(1, len(kinds) - draw.randrange(3))):
                    figure = draw.choice(["NE", "NO", 0, *[draw.uniform(1, 1e6)] * 12])
                    coverage = draw.choice([0.5, *[1.0] * 9])
                    yield kind | {
                        "year": year,
                        "region": region,
                        "coverage": coverage,
                        measure: figure,
                    }

    fuels = [{"product": name, "channel": "road"} for name in ("diesel", "petrol")]
    birds = {"year": 2023, "species": "broilers", "region": REGIONS[3], "birds": 1e7}
    feeds = [
        activity("livestock", *rows(HERDS, "head")),
        activity("fuel_sales", *rows(fuels, "litres")),
        activity("fertiliser", *rows([{"fertiliser": "urea"}], "nitrogen_kg")),
        activity("poultry", birds),
    ]
    return activity_frame(pd.concat(feeds))


def both(monkeypatch, rows, own="", **settings):
    plain = run(rows, own, **settings)
    monkeypatch.setattr(pooling, "LEAST_ROWS", 2)
    pooled = run(rows, own, **settings)
    pd.testing.assert_frame_equal(pooled.emissions, plain.emissions, check_exact=True)
    pd.testing.assert_frame_equal(
        *(each.quantities.sort_values(KEYS, ignore_index=True) for each in (pooled, plain)),
        rtol=1e-12,
        atol=0,
    )
    assert (pooled.problems, pooled.used) == (plain.problems, plain.used)
    return pooled


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (1, {}),
        (2, {"editions": {"livestock": 2019, "soils": 2019}}),
        (3, {"methods": {"manure_ch4": "tier2", "game": "head_count"}}),
    ],
)
def test_pools_give_every_regions_own_results(monkeypatch, seed, settings):
    rows = made_up(seed)

    pooled = both(monkeypatch, rows, OWN, **settings)

    assert len(pooled.evaluations[0].activity) < 0.7 * len(rows)
    assert len(pooled.listed.amounts) < 0.7 * len(pooled.quantities)


@pytest.mark.parametrize(
    "change",
    [
        {"equation": lambda population, enteric_factor: np.sqrt(population) * enteric_factor},
        {"limit": Limit(lambda tonnes: tonnes > 6, "Too few.")},
    ],
)
def test_a_method_that_does_not_scale_after_all_runs_on_every_region(monkeypatch, change):
    method = all_methods()["enteric_tier1"]
    steps = (*method.steps[:-1], replace(method.steps[-1], **change))
    monkeypatch.setitem(all_methods(), method.name, replace(method, steps=steps))
    herds = [{"species": "sheep", "region": f"R{n}", "head": 1000 * n} for n in range(1, 5)]

    pooled = both(monkeypatch, activity_frame(activity("livestock", *herds)))

    assert len(pooled.evaluations[0].activity) == 4


def test_factors_of_many_regions_are_matched_in_batches_as_they_are_all_at_once(monkeypatch):
    rows = made_up(4).query("feed == 'livestock'")
    whole = run(rows, OWN)
    monkeypatch.setattr(matching, "PAIRS_AT_ONCE", 20)
    monkeypatch.setattr(matching, "ROWS_AT_ONCE", 3)

    pd.testing.assert_frame_equal(run(rows, OWN).emissions, whole.emissions, check_exact=True)
