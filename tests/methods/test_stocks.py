"""A made-up method with a stock: fertiliser that stays in the soil, of which a share is lost."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from calculating import activity, loaded, own_rows, rules, run, select, tonnes

from stocktake.analysis.recall import Inputs
from stocktake.analysis.uncertainty.monte_carlo import Sampler, simulate
from stocktake.analysis.uncertainty.propagation import propagate
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import names
from stocktake.methods import inventory
from stocktake.methods.engine import alone, pooling
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Earlier, Emission, Method, Parameter, step
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.parameter_table import applicable
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.engine.registry import all_methods, all_parameters

HALF = own_rows(("lost_share", "", 0.5, "fraction", {"low": 0.45, "high": 0.55}))


@step("t", "Made up")
def lost(*, opening_stock, lost_share):
    return opening_stock * lost_share


@step("t", "Made up")
def stock(*, opening_stock, lost, nitrogen_kg):
    return opening_stock - lost + nitrogen_kg


DECAY = Method(
    "made_up_decay",
    version=1,
    feeds=("fertiliser",),
    rows=lambda context: context.take("fertiliser", "nitrogen_kg").assign(category="5.A.2"),
    inputs={"nitrogen_kg": "t"},
    steps=(lost, stock),
    emissions=(Emission("lost", "CH4"),),
    earlier={"opening_stock": Earlier("stock")},
)


@pytest.fixture(autouse=True)
def _declared(monkeypatch):
    monkeypatch.setitem(all_methods(), DECAY.name, DECAY)
    monkeypatch.setitem(all_parameters(), "lost_share", Parameter("lost_share", "fraction", ""))


def deposits(by_year, **labels):
    rows = [own if isinstance(own, dict) else {"nitrogen_kg": own} for own in by_year.values()]
    about = {"fertiliser": "urea"} | labels
    return activity(
        "fertiliser", *(about | {"year": y} | r for y, r in zip(by_year, rows, strict=True))
    )


def sheep(*years, regions=("",)):
    rows = (
        {"year": y, "species": "sheep", "region": r, "head": 10} for y in years for r in regions
    )
    return activity("livestock", *rows)


def together(*frames):
    rows = pd.concat(frames, ignore_index=True)
    return rows.fillna({name: "" for name in rows if name != "value"})


def decay(results, column="tonnes"):
    rows = select(results.emissions, category="5.A.2")
    return dict(zip(rows["year"], rows[column], strict=True))


def inputs(rows, own=HALF, **settings):
    parameters, _, settings = loaded(own, **settings)
    return Inputs(rows, parameters, pinned(settings))


def test_a_year_has_one_figure_whichever_years_are_asked_for():
    rows = deposits({2000: 800, 2001: 80, 2002: 0, 2003: 8})

    assert decay(run(rows, HALF)) == {2000: 0, 2001: 400, 2002: 240, 2003: 120}
    assert decay(run(rows, HALF, years=(2002, 2002))) == {2002: 240}
    assert decay(inputs(rows).of_years([2001, 2003]).calculate()) == {2001: 400, 2003: 120}


@pytest.mark.parametrize(
    ("beside", "settings", "first", "last"),
    [
        ((), {}, 1990, 2000),
        ((1998, 2001), {}, 1998, 2001),
        ((1998,), {"base_year": 1995}, 1995, 2000),
        ((1998,), {"years": (1960, 1970)}, 1960, 1970),
    ],
)
def test_a_long_history_does_not_lengthen_the_inventory(beside, settings, first, last):
    rows = together(deposits(dict.fromkeys(range(1950, 2001), 100)), sheep(*beside))

    results = run(rows, HALF, **settings)

    wanted = list(range(first, last + 1))
    assert list(results.totals) == list(decay(results)) == wanted
    assert results.quantities["year"].unique().tolist() == wanted


def test_a_missing_year_lowers_later_coverage_by_what_would_be_left_of_it():
    rows = deposits({2000: 100} | dict.fromkeys(range(2002, 2020), 100))

    results = run(rows, HALF)

    coverage = decay(results, "coverage")
    assert [coverage[year] for year in (2001, 2002, 2003)] == [1, 0.3333, 0.7143]
    assert (decay(results)[2002], coverage[2019]) == (25, 1)
    assert [p.value for p in results.problems if p.rule == "missing_years"] == ["fertiliser, 2001"]


@pytest.mark.parametrize(
    "rows",
    [
        deposits({2000: 100, 2001: 0}),
        deposits({2000: 100, 2001: "NO"}),
        together(deposits({2000: 100}), deposits({2001: 0}, region="North")),
    ],
)
def test_a_series_that_has_stopped_decays_on_with_nothing_missing(rows):
    results = run(rows, HALF, years=(2003, 2003))

    assert tonnes(results, "CH4", category="5.A.2") == 12.5
    assert (results.emissions["coverage"] == 1).all()
    assert "missing_years" not in rules(results)


def test_a_filled_or_partial_year_marks_the_figures_that_rest_on_it():
    first = {"nitrogen_kg": 100, "filled": "surrogate"}
    half = {"nitrogen_kg": 50, "coverage": 0.5}
    rows = deposits({2000: first, 2001: half} | dict.fromkeys(range(2002, 2020), 100))

    results = run(rows, HALF)

    filled = decay(results, "filled")
    assert [filled[year] for year in (2000, 2001, 2005, 2019)] == ["", "surrogate", "surrogate", ""]
    assert decay(results, "coverage")[2002] == 0.6667


def test_a_year_that_was_scaled_up_does_not_hide_a_later_gap():
    scaled = {"nitrogen_kg": 100, "coverage": 0.5, "filled": "scaled"}

    results = run(deposits({2000: scaled, 2002: 100}), HALF)

    assert decay(results, "filled") == {2000: "", 2001: "scaled", 2002: ""}
    assert decay(results, "coverage") == {2000: 1, 2001: 0.5, 2002: 0.1667}


def test_a_factor_that_an_earlier_year_lacks_is_reported_and_leaves_no_figure():
    own = own_rows(("lost_share", "", 0.5, "fraction", {"from_year": 2002}))

    results = run(deposits({2000: 1, 2001: 1, 2002: 1}), own, years=(2002, 2002))

    assert decay(results, "notation") == {2002: "NE"}
    assert [p.field for p in results.problems if p.severity == "error"] == ["lost_share"]


def test_a_stock_is_traced_to_the_years_that_filled_it():
    evaluations = inputs(deposits({2000: 800, 2001: 0, 2002: 80, 2003: 8})).evaluate()
    [own] = [each for each in evaluations if each.stocks]

    opening = own.trace("lost", 3).arguments[0]

    assert opening.value == 280
    assert [(each.value, each.arguments[0].activity) for each in opening.origins] == [
        (200, 0),
        (80, 2),
    ]


def test_a_census_beside_a_stock_is_still_pooled(monkeypatch):
    monkeypatch.setattr(pooling, "LEAST_ROWS", 3)
    by_region = [deposits({2000: 8, 2001: 0}, region=name) for name in "ABCD"]
    rows = together(*by_region, sheep(2002, regions="ABCD"))

    results = run(rows, HALF)

    assert len(select(results.evaluations[0].activity, feed="livestock")) == 1
    assert select(results.emissions, category="5.A.2")["tonnes"].tolist() == [2] * 4


def test_both_approaches_carry_a_factor_and_the_deposits_through_the_years():
    own = HALF.replace("high", "high,feed").replace("0.55", "0.55,")
    own += "activity_uncertainty,,10,%,Made up,,,fertiliser\n"
    given = inputs(deposits({2000: 500, 2001: 0, 2002: 0, 2003: 125}), own, years=(2004, 2004))
    # The figure is 500 s (1 - s)^3 + 125 s = 93.75, and its slope at s = 0.5 is -125 + 125.
    later = inputs(given.activity, own, years=(2003, 2003))  # 500 s (1 - s)^2 = 62.5, slope -125.

    rows = [select(propagate(each).by_category(), category="5.A.2") for each in (given, later)]
    drawn = select(simulate(Sampler(later, 2003, True), 2003, 4000).categories, category="5.A.2")

    assert [row["activity_pct"].item() for row in rows] == pytest.approx([10, 10])
    assert [row["factor_pct"].item() for row in rows] == pytest.approx([0, 10], abs=1e-3)
    assert (drawn["high_pct"] - drawn["low_pct"]).item() / 2 == pytest.approx(np.hypot(10, 10), 0.1)


def _adding_up(context):
    rows = context.take("fertiliser", "nitrogen_kg")
    return rows.assign(category="5.A.2", opening_stock=rows["nitrogen_kg"].cumsum())


def test_a_plug_in_that_uses_other_years_in_silence_gives_no_figure(monkeypatch):
    silent = replace(
        DECAY, rows=_adding_up, inputs={"opening_stock": "t"}, steps=(lost,), earlier={}
    )
    monkeypatch.setitem(all_methods(), DECAY.name, silent)
    monkeypatch.setattr(inventory, "plugged_in_methods", lambda: {DECAY.name, "fertiliser_n2o"})

    results = run(deposits({2000: 800, 2001: 80}), HALF)

    assert decay(results, "notation") == {2000: "NE", 2001: "NE"}
    assert [p.value for p in results.problems if p.rule == "undeclared_years"] == [DECAY.name]


def made_up_years(feed):
    """Return two years of each of a feed's items, with other sizes in each year."""
    draw, own = random.Random(feed), FEEDS[feed]
    labels = {label.name: label for label in own.labels if label.required or label.name == own.item}
    named = {
        name: each.only or names(each.vocabulary) if each.vocabulary else ["A"]
        for name, each in labels.items()
    }
    rows = []
    for item in named[own.item]:
        about = {name: draw.choice(known) for name, known in named.items()} | {own.item: item}
        measures = {each.field: each for each in reversed(own.measures)}.values()
        rows += [
            about | {"year": year} | {m.name: draw.uniform(1, m.maximum or 1e4) for m in measures}
            for year in (2020, 2021)
        ]
    return activity(feed, *rows)


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n, m in all_methods().items() if m.emissions and m.feeds])
def test_no_method_of_ours_uses_other_years_in_silence(name, monkeypatch):
    monkeypatch.delitem(all_methods(), DECAY.name)
    method = all_methods()[name]
    choice = {method.competes: method.choice} if method.competes else {}
    parameters, _, settings = loaded(methods=choice, use_reported=["1", "2"])
    rows = together(*(made_up_years(feed) for feed in method.feeds))
    context = Context(rows, applicable(parameters, settings), settings, [2020, 2021])

    assert alone.first_dependent_year(Evaluation(method, context), context) is None
