"""Approach 1 and Monte Carlo, against published tables, arithmetic and each other."""

import json
import math
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from calculating import activity, loaded, own_rows
from pytest import approx

from stocktake.analysis.recall import Inputs
from stocktake.analysis.uncertainty import monte_carlo, propagation, worksheet
from stocktake.analysis.uncertainty.assessment import assess
from stocktake.analysis.uncertainty.distributions import Distributions
from stocktake.analysis.uncertainty.monte_carlo import Chunk, Sampler, simulate
from stocktake.analysis.uncertainty.propagation import propagate
from stocktake.cli import main
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.parameters.rows import UNCERTAINTY_CLASSES
from stocktake.warehouse.snapshots.calculation import activity_frame
from support import Country, reference

pytestmark = pytest.mark.slow


def oracle(name):
    return pd.read_csv(reference(f"oracles/{name}.csv"))


def columns(rows, *names):
    return [rows[name].fillna(0).to_numpy() for name in names]


def test_finlands_2019_workbook_comes_out_in_every_column():
    rows = oracle("ipcc2019_finland/approach1_uncertainty_workbook_rows")
    base, latest, data, factor = columns(rows, "e_1990_gg", "e_2016_gg", "u_ad_pct", "u_ef_pct")
    flags = [rows[name].to_numpy() == "Y" for name in ("ad_correlated", "ef_correlated")]

    ranges = worksheet.half_range(latest, np.hypot(data, factor))
    trend = worksheet.trend(base, latest, data, factor, *flags)

    level = worksheet.level_pct(latest, ranges)
    assert (level, trend.points) == approx((43.969669, 34.428319), abs=1e-6)
    for ours, name in (
        (worksheet.variance_shares(ranges) * level**2, "variance_contribution"),
        (trend.type_a, "type_a"),
        (trend.type_b, "type_b"),
        (trend.from_factor, "trend_u_from_ef"),
        (trend.from_activity, "trend_u_from_ad"),
    ):
        assert ours == approx(columns(rows, name)[0], abs=1e-9), name


def test_finlands_2006_table_comes_out():
    rows = oracle("ipcc2006_finland_uncertainty/table_3_4_approach1").query("gas != 'total'")
    base, latest, data, factor = columns(rows, "e_1990_gg", "e_2003_gg", "u_ad_pct", "u_ef_pct")
    ranges = worksheet.half_range(latest, np.hypot(data, factor))

    assert round(worksheet.level_pct(latest, ranges), 1) == 15.9
    assert round(worksheet.trend(base, latest, data, factor).points, 1) == 18.7
    assert round(worksheet.trend(base, latest, data, factor, False, False).points, 1) == 31.9


def test_namibias_ranking_comes_out():
    rows = pd.read_csv(reference("studies/namibia/inputs/uncertainty_sources_1994.csv"))
    printed = pd.read_csv(reference("studies/namibia/expected.csv"), index_col="id")
    rows = rows.dropna(subset="co2e_gg_per_year").set_index("source_id")
    percent = rows["class"].map(UNCERTAINTY_CLASSES) * 100
    percent["enteric_fermentation"] = 25  # The study's experts replace two of the classes.
    half = worksheet.half_range(rows["co2e_gg_per_year"], percent)
    half["bush_encroachment"] = (47798 - 9560) / 2
    ranked = half[rows["in_ranking"]]
    shares = 100 * worksheet.range_shares(ranked).sort_values(ascending=False)

    names = ["bush_encroachment", "savanna_burning", "livestock", "liquid_fuels", "fuelwood"]
    assert list(shares.index[:5]) == [
        *names[:2], "enteric_fermentation", "liquid_fuels_sectoral", "fuelwood"
    ]  # fmt: skip
    ours = {f"share.{name}": share for name, share in zip(names, shares, strict=False)}
    ours |= {"share.rest": shares.iloc[5:].sum(), "total_range": 2 * ranked.sum()}
    for name, estimate in rows["co2e_gg_per_year"].drop("bush_encroachment").items():
        ours |= {f"{name}.lower": estimate - half[name], f"{name}.upper": estimate + half[name]}
    for name, value in ours.items():
        row = printed.loc[f"uncertainty.{name}"]
        assert value == approx(row["printed"], rel=row["rel_tolerance"]), name


def inputs(feed, rows, *own, **settings):
    parameters, problems, settings = loaded(own_rows(*own) if own else "", **settings)
    assert not problems
    return Inputs(activity_frame(activity(feed, *rows)), parameters, pinned(settings))


def factor(name, item, value, unit, uncertainty, **labels):
    return name, item, value, unit, {"uncertainty": uncertainty, **labels}


def of_activity(percent, **labels):
    return "activity_uncertainty", "", percent, "%", labels


def row(table, category, gas, year=2023):
    [found] = table.query(
        f"category == '{category}' and gas == '{gas}' and year == {year}"
    ).to_dict("records")
    return found


SHEEP = {"species": "sheep", "head": 1000}
ENTERIC = ("enteric_factor", "sheep", 5, "kg/head/yr")


@pytest.mark.parametrize(("name", "percent"), [("L", 5), ("M", 15), ("H", 35), ("VH", 75)])
def test_a_class_gives_the_range_of_a_factor_of_activity_or_of_a_category(name, percent):
    stated = "category_uncertainty", "", name, "%", {"category": "3.B", "gas": "CH4"}
    given = inputs("livestock", [SHEEP], factor(*ENTERIC, name), of_activity(name), stated)

    table = propagate(given).by_category()

    enteric, manure = row(table, "3.A.2", "CH4"), row(table, "3.B.2", "CH4")
    assert (enteric["activity_pct"], enteric["factor_pct"]) == approx((percent, percent))
    assert enteric["uncertainty_pct"] == approx(percent * math.sqrt(2))
    assert (manure["activity_pct"], manure["uncertainty_pct"]) == approx((0, percent))


def test_a_herd_is_no_surer_for_being_reported_by_region():
    regions = [SHEEP | {"region": f"R{number}"} for number in range(25)]

    table = propagate(inputs("livestock", regions)).by_item()

    assert row(table, "3.A.2", "CH4")["activity_pct"] == approx(20)


def test_a_factor_without_a_range_is_named_and_not_taken_as_certain():
    found = row(propagate(inputs("livestock", [SHEEP], ENTERIC)).by_category(), "3.A.2", "CH4")

    assert math.isnan(found["factor_pct"])
    assert (found["uncertainty_pct"], found["without_range"]) == (approx(20), "enteric_factor")


def test_a_difference_is_less_sure_than_its_terms():
    plant = {"plant": "A", "treatment": "anaerobic_reactor", "stream": "domestic"}
    given = inputs(
        "wastewater",
        [plant | {"bod_kg": 1000, "ch4_recovered_kg": 360}],
        factor("wastewater_mcf", "", 0.8, "fraction", "0%"),
        factor("ch4_capacity_bod", "", 0.6, "kg CH4/kg BOD", "30%"),
        of_activity(0),
    )

    found = row(propagate(given).by_category(), "5.D.1", "CH4")
    drawn = Sampler(given, 2023, True)(Chunk(0, 0, 500)).rows

    assert found["factor_pct"] == approx(30 * 480 / (480 - 360))
    assert drawn.min() == 0  # More is recovered than made in some draws, and none goes below 0.


def test_rows_that_a_step_adds_keep_their_own_factors():
    systems = {"pasture": 0.01, "solid_storage": 0.03}
    own = [
        *(("manure_system_share", "sheep", 0.5, "fraction", {"manure_system": s}) for s in systems),
        *(
            factor("manure_mcf", "", v, "fraction", "10%", manure_system=s)
            for s, v in systems.items()
        ),
        factor("volatile_solids", "sheep", 0.3, "kg/head/day", "0%"),
        factor("manure_bo", "sheep", 0.2, "m3/kg", "0%"),
    ]
    given = inputs("livestock", [SHEEP], *own, methods={"manure_ch4": "tier2"})

    found = row(propagate(given).by_category(), "3.B.2", "CH4")

    assert found["factor_pct"] == approx(10 * math.hypot(1, 3) / 4)


def diesel(*own):
    """Narrow ranges, where Approach 1 is valid. Two sectors share the fuel and its factors."""
    sales = [
        {"year": year, "product": "diesel", "channel": channel, "litres": litres}
        for year, channel, litres in (
            (2010, "road", 5e6), (2010, "mining", 4e6), (2023, "road", 9e6), (2023, "mining", 4e6)
        )
    ]  # fmt: skip
    narrow = [
        factor("density", "diesel", 0.84, "kg/L", "4%"),
        factor("net_calorific_value", "diesel", 43, "TJ/Gg", "3%"),
        factor("co2_factor", "diesel", 74100, "kg/TJ", "2%"),
        factor("ch4_factor", "diesel", 3, "kg/TJ", "20%"),
        factor("n2o_factor", "diesel", 3, "kg/TJ", "20%"),
    ]
    return inputs("fuel_sales", sales, *narrow, *own)


def test_monte_carlo_agrees_with_error_propagation_for_level_and_trend():
    given = diesel()
    propagated, drawn = propagate(given), simulate(Sampler(given, 2023, True), 2010, 20_000, seed=1)
    ours, total = propagated.totals().iloc[-1], drawn.totals.iloc[-1]

    both = drawn.categories.merge(propagated.by_category(), on=["year", "category", "gas"])
    assert len(both) == 6
    assert list((both["high_pct"] - both["low_pct"]) / 2) == approx(
        list(both["uncertainty_pct"]), rel=0.03
    )
    assert (abs(both["mean"] - both["co2e_tonnes_x"]) < 4 * both["mean_error"]).all()
    assert ours["correlated_uncertainty_pct"] == approx(math.hypot(5, 4, 3, 2), rel=0.01)
    assert ours["uncertainty_pct"] < 0.8 * ours["correlated_uncertainty_pct"]
    half = (total["high_pct"] - total["low_pct"]) / 2
    assert half == approx(ours["correlated_uncertainty_pct"], rel=0.03)
    # The factors cancel out of the trend, and leave the sales of two years.
    assert ours["correlated_trend_points"] == approx(13 / 9 * 5 * math.sqrt(2), rel=1e-4)
    half = (total["trend_high"] - total["trend_low"]) / 2
    assert (total["trend_pct"], half) == approx(
        (400 / 9, ours["correlated_trend_points"]), rel=0.03
    )


def test_a_factor_is_drawn_once_for_all_years():
    totals = Sampler(diesel(of_activity(0)), 2023, True)(Chunk(0, 0, 200)).totals

    assert totals[:, 0].std() > 0.01 * totals[:, 0].mean()
    assert totals[:, 1] / totals[:, 0] == approx(13 / 9, rel=1e-12)


def test_a_herd_is_drawn_once_for_enteric_methane_manure_and_soils():
    given = inputs("livestock", [SHEEP])
    certain = given.parameters.assign(low=np.nan, high=np.nan)
    sampler = Sampler(Inputs(given.activity, certain, given.settings), 2023, True)

    drawn = sampler(Chunk(0, 0, 200)).rows

    assert {code[:3] for code in sampler.model.cells["category"]} == {"3.A", "3.B", "3.D"}
    drawn = drawn[:, drawn[0] > 0]
    assert drawn[:, 0].std() > 0.05 * drawn[:, 0].mean()
    assert np.ptp(drawn / drawn[0], axis=1) == approx(0, abs=1e-12)


def test_shares_keep_their_sum_in_both_approaches():
    shares = [
        factor("sector_share", "diesel", share, "fraction", "20%", channel="road", category=code)
        for code, share in (("1.A.3.b", 0.7), ("1.A.4.c", 0.3))
    ]
    given, whole = diesel(*shares), propagate(diesel()).totals().iloc[-1]
    sampler = Sampler(given, 2023, True)

    values, sets = sampler.values(Chunk(0, 0, 200)), sampler.model.variables.shares
    [split] = [members for members in sets if len(members) == 2]
    assert values[:, split].std(axis=0).min() > 0.01
    assert values[:, split].sum(axis=1) == approx(1, rel=1e-12)
    found = propagate(given)
    assert found.totals().iloc[-1]["correlated_uncertainty_pct"] == approx(
        whole["correlated_uncertainty_pct"]
    )
    assert row(found.by_category(), "1.A.4.c", "CO2")["factor_pct"] == approx(
        math.hypot(4, 3, 2, 20 * 0.7, 20 * 0.7)
    )


def test_a_seed_gives_the_same_on_other_workers_and_in_smaller_passes(monkeypatch):
    def elsewhere(sampler, chunks):
        copy = pickle.loads(pickle.dumps(sampler))
        return [copy(chunk) for chunk in chunks[::-1]][::-1]

    sampler = Sampler(diesel(), 2023, True)
    here, other_seed = (simulate(sampler, 2010, 1100, seed) for seed in (7, 8))
    monkeypatch.setattr(monte_carlo, "VALUES_AT_ONCE", 300)

    there = simulate(sampler, 2010, 1100, 7, elsewhere)

    assert here.totals.equals(there.totals) and here.categories.equals(there.categories)
    assert not here.totals.equals(other_seed.totals)


def draws(value, low, high, distribution="", most=np.inf):
    table = {"value": value, "low": low, "high": high, "distribution": distribution}
    shape = Distributions(pd.DataFrame([table | {"least": 0.0, "most": most}]))
    return shape.draw(np.random.default_rng(0), 200_000)[:, 0]


@pytest.mark.parametrize(
    ("value", "low", "high", "distribution", "mean"),
    [
        (10, 8, 12, "", 10),
        (0.01, 0.003, 0.03, "", 0.01),
        (43, 41.4, 43.3, "", 43),
        (10, 5, 15, "normal", 10),
        (10, 4, 16, "uniform", 10),
        (10, 4, 16, "triangular", 10),
        (0, 0, 0.1, "", 0.0155),  # No draws that stay above 0 can have a mean of 0.
    ],
)
def test_draws_have_the_range_and_the_mean(value, low, high, distribution, mean):
    drawn = draws(value, low, high, distribution)

    assert np.percentile(drawn, [2.5, 97.5]) == approx([low, high], abs=0.02 * (high - low))
    assert drawn.mean() == approx(mean, abs=0.01 * (high - low))


def test_a_wide_range_is_lognormal_as_in_the_guidelines_and_a_share_stays_a_share():
    # 2006 IPCC Guidelines, Vol. 1, Section 3.7.3: 100% either way becomes -65% to +126%.
    wide = draws(1, 0, 2)

    assert wide.min() > 0 and wide.mean() == approx(1, abs=0.005)
    assert np.percentile(wide, [2.5, 97.5]) == approx([0.35, 2.26], abs=0.04)
    assert draws(0.9, 0.7, 1, "normal", most=1).max() == 1


@pytest.fixture(scope="module")
def flock(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("flock"))
    country.deliver("livestock/a.csv", "period,species,head\n2022,sheep,1000\n2023,sheep,1100")
    country.first = country.refresh().snapshot
    return country


def test_the_command_and_the_views_agree(flock, capsys):
    call = ["uncertainty", "-w", str(flock.path), "--draws", "500"]

    assert main([*call, "--format", "json"]) == 0

    rows = json.loads(capsys.readouterr().out)
    query = "SELECT category, gas, uncertainty_pct, rank FROM uncertainty WHERE year = 2023"
    shown = [(row["category"], row["gas"], row["uncertainty_pct"], row["rank"]) for row in rows]
    assert shown == flock.rows(query)
    assert sum(row["range_share"] for row in rows) == approx(1)
    assert flock.rows("SELECT trend_pct FROM uncertainty_totals") == [(None,), (approx(10),)]
    assert main([*call, "--totals"]) == 0
    assert "Trend since 2022: +10.0%" in capsys.readouterr().out
    assert main([*call, "--year", "1990"]) == 1


def test_a_new_range_makes_a_new_snapshot_and_nothing_new_propagates_nothing(
    flock, tmp_path, monkeypatch
):
    country = Country(shutil.copytree(flock.path, tmp_path / "copy"))
    country.write("parameters/own.csv", own_rows(of_activity("L", feed="livestock")))

    assert country.refresh().snapshot != flock.first

    query = "SELECT DISTINCT round(activity_pct, 6) FROM uncertainty WHERE category = '3.A.2'"
    assert country.one(query) == 5
    assert not [each for each in country.failures("warning") if each["rule"] == "unused_parameter"]
    monkeypatch.setattr(propagation, "propagate", None)
    country.refresh()
    assert country.one(query) == 5


def test_the_views_follow_a_change_in_one_year_and_in_the_base_year(flock, tmp_path):
    country = Country(shutil.copytree(flock.path, tmp_path / "copy"))
    for year in ("2024", "2020"):
        country.decide("set", "livestock", cells={"period": year, "species": "pigs", "head": "90"})

        whole = assess(country.folder).totals.astype(object)
        expected = whole.where(whole.notna(), None).itertuples(index=False, name=None)
        assert country.rows("FROM uncertainty_totals") == list(expected)


def test_no_range_reaches_below_nothing():
    rows = propagate(inputs("livestock", [SHEEP])).by_category()

    assert row(rows, "3.D.2.a", "N2O")["below_pct"] == approx(100)
    assert rows["below_pct"].max() == approx(100)
