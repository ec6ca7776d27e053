import math

import numpy as np
import pandas as pd
import pytest
from calculating import activity, loaded, own_rows, run, select, tonnes
from pytest import approx

import stocktake.methods
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Emission, Limit, Method, step
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.inventory import calculate, collect, evaluate

OWN = own_rows(
    ("biofuel_share", "petrol", 0.1, "L/L"),
    ("sector_share", "diesel", 0.3, "fraction", {"category": "1.A.3.b"}),
    ("sector_share", "diesel", 0.7, "fraction", {"category": "1.A.3.c"}),
    ("sector_share", "diesel", 0, "fraction", {"category": "1.A.5"}),
    ("independent_fuel_total", "", 1, "kt"),
)


def diesel(**more):
    return {"product": "diesel", "channel": "road", "kilograms": 1e6} | more


@pytest.fixture(scope="module")
def mixed():
    years = (2022, 2023)
    fuel = [
        {"year": year, "product": product, "channel": "road", "region": region, name: 1e5}
        | ({"basis": "gross"} if name == "megajoules" else {})
        for year in years
        for product, name in (("diesel", "kilograms"), ("petrol", "litres"), ("lpg", "megajoules"))
        for region in ("North", "South")
    ]
    plants = [
        {"year": year, "plant": name, "treatment": "deep_lagoon", name: 1e4, "ch4_recovered_kg": 1}
        for year in years
        for name in ("bod_kg", "cod_kg", "population", "population_equivalent")
    ]
    both = pd.concat([activity("fuel_sales", *fuel), activity("wastewater", *plants)])
    return both.fillna(dict.fromkeys(both.columns.drop("value"), ""))


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.emissions, second.emissions, check_exact=True)
    pd.testing.assert_frame_equal(first.quantities, second.quantities, check_exact=True)
    pd.testing.assert_frame_equal(first.parameters, second.parameters, check_exact=True)


@pytest.mark.parametrize(
    ("gwp", "ch4", "n2o"),
    [("SAR", 21, 310), ("AR4", 25, 298), ("AR5", 28, 265), ("AR6", 27.9, 273)],
)
def test_co2e_follows_the_chosen_set(gwp, ch4, n2o):
    emissions = run(activity("fuel_sales", diesel()), gwp=gwp).emissions.set_index("gas")

    ratios = emissions["co2e_tonnes"] / emissions["tonnes"]
    assert ratios.to_dict() == approx({"CO2": 1, "CH4": ch4, "N2O": n2o})


@pytest.mark.parametrize(
    ("parts", "figure", "coverage", "notation"),
    [
        ([1e6, "C"], 3186.3, 0.5, ""),
        ([1e6, "NO"], 3186.3, 1, ""),
        (["NE", "C"], math.nan, 0, "C,NE"),
        (["NO", "IE"], math.nan, 1, "IE,NO"),
        ([0, 0], 0, 1, ""),
    ],
)
def test_missing_is_not_zero(parts, figure, coverage, notation):
    rows = [diesel(supplier=str(number), kilograms=part) for number, part in enumerate(parts)]
    results = run(activity("fuel_sales", *rows))

    [row] = select(results.emissions, gas="CO2").to_dict("records")
    assert row["tonnes"] == approx(figure, nan_ok=True)
    assert (row["coverage"], row["notation"], results.problems) == (coverage, notation, [])


def test_a_filled_part_marks_the_figure():
    rows = activity("fuel_sales", diesel(supplier="A", filled="interpolated"), diesel())

    assert set(run(rows).emissions["filled"]) == {"interpolated"}


def test_the_order_of_rows_and_the_place_of_parameters_change_nothing(mixed):
    header, *lines = OWN.splitlines()
    moved = "\n".join([header + ",season", "density,ethanol,0.8,kg/L,Unused,,dry", *lines[::-1]])

    assert_same(run(mixed, OWN), run(mixed.sample(frac=1, random_state=1), moved))


def test_the_parameters_used_are_enough_to_calculate_again(mixed):
    results = run(mixed, OWN)

    assert_same(calculate(mixed, results.parameters, loaded()[2]), results)
    assert "fuelwood" not in set(results.parameters["item"])


def test_years_can_be_calculated_apart(mixed):
    whole = run(mixed, OWN)
    apart = [run(mixed, OWN, years=(year, year)) for year in (2022, 2023)]

    for name in ("emissions", "quantities"):
        joined = pd.concat([getattr(part, name) for part in apart], ignore_index=True)
        pd.testing.assert_frame_equal(joined, getattr(whole, name), check_exact=True)
    assert {problem for part in apart for problem in part.problems} == set(whole.problems)


def test_no_activity_gives_empty_tables_of_the_same_shape(mixed):
    nothing, something = run(mixed[:0]), run(mixed)

    assert (len(nothing.emissions), nothing.problems, nothing.methods) == (0, [], {})
    assert nothing.emissions.dtypes.equals(something.emissions.dtypes)
    assert nothing.quantities.dtypes.equals(something.quantities.dtypes)


def test_each_item_gets_one_of_the_methods_that_compete():
    rows = activity(
        "wastewater",
        {"plant": "A", "treatment": "activated_sludge", "nitrogen_kg": 28_000},
        {"plant": "B", "treatment": "discharge", "nitrogen_kg": 28_000},
    )
    results = run(rows, methods={"wastewater_n2o": {"aerobic": "treated_load"}})

    assert tonnes(results, "N2O", item="activated_sludge") == approx(44 * 0.002)
    assert tonnes(results, "N2O", item="discharge") == approx(44 * 0.005)


def recomputed(evaluation, trace):
    """Work a trace out again from the rows of activity and parameters that its leaves name."""
    if trace.parts:
        return sum(recomputed(evaluation, part) for part in trace.parts)
    if trace.step:
        values = [np.array([recomputed(evaluation, each)]) for each in trace.arguments]
        return trace.step(**dict(zip(trace.step.arguments, values, strict=True))).item()
    if trace.parameter is not None:
        return evaluation.parameters["value"][trace.parameter]
    return evaluation.activity["value"][trace.activity]


@pytest.mark.parametrize("edition", [2006, 2019])
def test_the_leaves_of_every_step_recompute_to_it(mixed, edition):
    parameters, _, settings = loaded(OWN, editions={"wastewater": edition})
    evaluations = evaluate(mixed, parameters, settings)

    assert len([each for each in evaluations if len(each.rows)]) == 4
    for evaluation in evaluations:
        for name in {each.name for each in evaluation.method.steps if len(evaluation.rows)}:
            values = evaluation.estimate.values[name]
            for row in np.flatnonzero(~np.isnan(values)):
                assert recomputed(evaluation, evaluation.trace(name, row)) == approx(values[row])


def test_each_draw_is_what_its_values_would_give_alone(mixed):
    parameters, _, settings = loaded(OWN)
    random = np.random.default_rng(1)
    for evaluation in evaluate(mixed, parameters, settings):
        drawn = {
            name: values * random.uniform(0.9, 1.1, (3, len(values)))
            for name, values in evaluation.given.items()
        }
        together = evaluation.run(drawn).values
        alone = evaluation.run({name: values[2] for name, values in drawn.items()}).values
        for name, values in alone.items():
            np.testing.assert_array_equal(np.atleast_2d(together[name])[-1], values)


@pytest.mark.parametrize(("severity", "figure"), [("error", math.nan), ("warning", -1)])
def test_a_step_outside_its_range_is_refused_or_warned_of(severity, figure):
    @step("t", "Made up", limit=Limit(lambda value: value > 0, "Too few.", severity))
    def ch4_tonnes(*, head):
        return head - 2

    method = Method(
        "made_up",
        1,
        rows=lambda context: context.take("livestock", "head").assign(category="3.A.2"),
        inputs={"head": "head"},
        steps=(ch4_tonnes,),
        emissions=(Emission("ch4_tonnes", "CH4"),),
    )
    herds = activity("livestock", {"species": "sheep", "head": 1}, {"species": "goats", "head": 5})
    parameters, _, settings = loaded()
    results = collect([Evaluation(method, Context(herds, parameters, settings))], settings)

    assert results.emissions["tonnes"].tolist() == approx([3, figure], nan_ok=True)
    assert [(problem.severity, problem.value) for problem in results.problems] == [
        (severity, "sheep")
    ]


def test_the_public_equations_are_plain_functions():
    energy = stocktake.methods.fuel_energy_tj(fuel_tonnes=1000, net_calorific_value=43)

    assert stocktake.methods.combustion_tonnes(energy_tj=energy, factor=74_100) == approx(3186.3)
    assert all(getattr(stocktake.methods, name).__doc__ for name in stocktake.methods.__all__)
