"""A method that is not run again, since its feeds are as they were, would have given the same."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from calculating import activity, loaded, own_rows

from stocktake.analysis.recall import inputs_of
from stocktake.commands.workspace.demo import copy_example
from stocktake.methods.engine.reusing import LastRun
from stocktake.methods.inventory import calculate
from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import activity_frame


def again(last_run, rows, parameters, settings):
    """Calculate with and without the last run, and return the methods that were not run again."""
    earlier = dict(last_run.context.evaluations) if last_run.context else {}
    ours = calculate(rows, parameters, settings, last_run=last_run)
    fresh = calculate(rows, parameters, settings)
    pd.testing.assert_frame_equal(ours.emissions, fresh.emissions, check_exact=True)
    pd.testing.assert_frame_equal(ours.quantities, fresh.quantities, check_exact=True)
    assert (ours.problems, ours.used) == (fresh.problems, fresh.used)
    for own, other in zip(ours.evaluations, fresh.evaluations, strict=True):
        assert own.activity.equals(other.activity)
        np.testing.assert_equal(own.activity_at, other.activity_at)
    return {
        each.method.name
        for each in ours.evaluations
        if each.method.name in earlier and each.rows is earlier[each.method.name].rows
    }


def herds_and_fuel(*litres, sheep=1000):
    sales = [{"product": "diesel", "region": f"R{n}", "litres": x} for n, x in enumerate(litres)]
    herds = activity("livestock", {"species": "sheep", "head": sheep})
    return activity_frame(pd.concat([activity("fuel_sales", *sales), herds]))


def test_only_the_methods_that_read_a_changed_feed_run_again():
    (parameters, _, settings), last_run = loaded(), LastRun()
    assert not again(last_run, herds_and_fuel(5e6), parameters, settings)

    after_a_sale = again(last_run, herds_and_fuel(6e6), parameters, settings)
    after_a_count = again(last_run, herds_and_fuel(6e6, sheep=9), parameters, settings)
    after_a_new_row = again(last_run, herds_and_fuel(6e6, 1, sheep=9), parameters, settings)

    both = {"enteric_tier1", "fuel_combustion"}
    assert (after_a_sale & both, after_a_count & both) == ({"enteric_tier1"}, {"fuel_combustion"})
    assert not after_a_new_row & both  # The herd's row has moved.


@pytest.mark.parametrize(
    "change",
    [
        {"own": own_rows(("enteric_factor", "sheep", 7, "kg/head/yr"))},
        {"gwp": "AR4"},
        {"editions": {"livestock": 2019}},
    ],
)
def test_a_new_parameter_or_setting_runs_every_method_again(change):
    (parameters, _, settings), last_run = loaded(), LastRun()
    again(last_run, herds_and_fuel(5e6), parameters, settings)
    parameters, _, settings = loaded(**change)

    assert not again(last_run, herds_and_fuel(5e6), parameters, settings)


def test_a_calculation_is_freed_without_a_search_for_cycles():
    """A census runs dozens, each of hundreds of megabytes, between two such searches."""
    parameters, _, settings = loaded()
    gc.disable()
    try:
        results = calculate(herds_and_fuel(5e6), parameters, settings)
        kept = [weakref.ref(own) for e in results.evaluations for own in (e, e.rows, e.activity)]
        del results

        assert kept
        assert not any(each() is not None for each in kept)
    finally:
        gc.enable()


@pytest.mark.slow
def test_a_change_of_any_feed_of_the_tour_gives_what_a_new_calculation_gives(
    tmp_path, without_analyses
):
    copy_example("tour", tmp_path)
    run_refresh(folder := Folder.open(tmp_path))
    inputs = inputs_of(folder, manifests.find(folder, History.read(folder)))
    rows, given, last_run = inputs.activity, (inputs.parameters, inputs.settings), LastRun()
    draw = np.random.default_rng(17)
    again(last_run, rows, *given)

    for feed in rows["feed"].unique():
        is_own = (rows["feed"] == feed) & rows["value"].notna()
        times = np.where(is_own, draw.choice([0, np.nan, 0.5, 3], len(rows)), 1)
        rows = rows.assign(
            value=rows["value"] * times, notation=rows["notation"].mask(np.isnan(times), "NE")
        )

        assert len(again(last_run, rows, *given)) > 20, feed
