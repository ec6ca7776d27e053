import numpy as np
import pandas as pd
import pytest
from studies import (
    assert_study_is_met,
    by,
    example_feed,
    example_parameters,
    quantities,
    rules,
    run,
)

from stocktake.methods.gwp_star import gwp_star_coefficients, gwp_star_tonnes

STUDY = "beef-life-cycle"
HEADER = "name,item,value,unit,source,generation\n"
LEFT_OUT = {
    r"table5\..*\.row_sum|table5\.cow_ne_sink\.invariance|table6\..*\.from_table5": (
        "arithmetic on printed cells; the model's own terms are met"
    ),
    r"gwp_star\.added_animal_net\..*": "from printed cells; the model's own are tested below",
    r"table2\.ge_cow_dry": "the derivation of an input",
    r"text\.(calves.*|last_slaughter_month|supplement_months_per_year)": "the schedule, an input",
    r"text\.cow\.me_daily\..*": "the prose's rounded figures, divided",
    r"text\.soil_carbon_rate": "the study gives no area",
}
ENERGY = {
    "ge": "gross_energy",
    "manure": "manure_energy",
    "de": "digestible_energy",
    "fermentation": "fermentation_energy",
    "urine": "urine_energy",
    "me": "metabolisable_energy",
    **{
        f"{theirs}_{use}": f"{ours}_{use}"
        for theirs, ours in (("heat", "heat"), ("ne", "net_energy"))
        for use in ("growth", "maintenance", "lactation", "pregnancy")
    },
}
CARBON = {
    "c_gross": "carbon_eaten",
    "c_manure": "carbon_in_manure",
    "c_digestible": "carbon_digested",
    "c_fermentation_urine": "carbon_lost",
    "c_heat": "carbon_in_heat",
    "c_ne": "carbon_in_net_energy",
}
SAMPLE_MONTHS = [32, 40, 49, 143, 154]
SCHEDULE = example_feed(STUDY, "beef_schedule")


def analyse(*parameters, schedule=SCHEDULE, **settings):
    return run(*parameters, settings=settings, beef_schedule=schedule)


def monthly(results):
    rows = quantities(results).dropna(subset="time_step").astype({"time_step": int})
    months = rows.pivot_table("value", ["item", "time_step"], "name", aggfunc="sum")
    return months.assign(carbon_lost=months["carbon_in_fermentation"] + months["carbon_in_urine"])


@pytest.fixture(scope="module")
def results():
    return analyse(*example_parameters(STUDY))


def _tables_3_and_4(months):
    for (who, month), row in months.iterrows():
        at = f"{who}.m{month:03}"
        for name, ours in ENERGY.items():
            yield f"table3a.{at}.{name}", row[ours]
            yield f"table3b.{at}.{name}", 100 * row[ours] / row["gross_energy"]
        for name, ours in CARBON.items():
            yield f"table4a.{at}.{name}", row[ours]
            yield f"table4b.{at}.{name}", 100 * row[ours] / row["carbon_eaten"]
        kept = row["carbon_in_heat"] + row["carbon_in_net_energy"]
        yield f"table3b.{at}.me_of_de", 100 * row["metabolisable_energy"] / row["digestible_energy"]
        yield f"table4b.{at}.c_me_of_digestible", 100 * kept / row["carbon_digested"]


def _prose(months):
    for who in ("cow", "offspring"):
        own = months.loc[who]
        sample, adult = own[own.index.isin(SAMPLE_MONTHS)], own.loc[46:143]
        kept = sample["carbon_in_net_energy"] + sample["carbon_in_manure"]
        ranges = {
            "me_percent": 100 * sample["metabolisable_energy"] / sample["gross_energy"],
            "me_of_de_percent": 100 * sample["metabolisable_energy"] / sample["digestible_energy"],
            "c_ne_percent": 100 * sample["carbon_in_net_energy"] / sample["carbon_eaten"],
            "c_kept_percent": 100 * kept / sample["carbon_eaten"],
            **{name: adult[ENERGY[name]] for name in ("ge", "de", "me")},
        }
        for name, values in ranges.items():
            yield f"text.{who}.{name}.min", values.min()
            yield f"text.{who}.{name}.max", values.max()
    for name in ("c_gross", "c_manure", "c_digestible"):
        yield f"text.cow.{name}_supplemented", months.loc[("cow", 32), CARBON[name]]
        yield f"text.cow.{name}_grass", months.loc[("cow", 40), CARBON[name]]


def _scenarios(rows):
    net = by(rows, "net_per_carcass", "metric", "soil")
    manure = by(rows, "manure_sink_per_carcass", "metric", "soil")
    sources = by(rows, "sources_per_carcass", "metric", "soil", "item")
    sinks = by(rows, "net_energy_sink_per_carcass", "metric", "soil", "item")
    for factor, metric in ((28, "GWP100"), (8, "replication")):
        for share, soil in ((10, "poor"), (40, "moderate"), (70, "good")):
            at = f"gwp{factor}.seq{share}"
            yield f"table5.{at}.net", net[metric, soil]
            yield f"table6.{at}.net", net[metric, soil]
            yield f"table5.{at}.manure_sink", manure[metric, soil]
            for who in ("cow", "offspring"):
                yield f"table5.{at}.{who}_sources", sources[metric, soil, who]
                yield f"table5.{at}.{who}_ne_sink", sinks[metric, soil, who]
    yield "table6.step.ch4_factor", net["GWP100", "poor"] - net["replication", "poor"]
    yield "table6.step.sequestration", net["GWP100", "poor"] - net["GWP100", "good"]


def test_the_studys_rows_are_met(results):
    months = monthly(results)
    coarser = monthly(
        analyse(HEADER + "beef_undigested_share,supplement,0.22,fraction,Table 2,cow")
    )
    printed = gwp_star_coefficients(28, "blignaut_2022")
    computed = {
        **dict(_tables_3_and_4(months[months.index.isin(SAMPLE_MONTHS, level=1)])),
        **dict(_prose(months)),
        **dict(_scenarios(quantities(results))),
        "table3a.cow.m032.manure_at_22_percent": coarser.loc[("cow", 32), "manure_energy"],
        "table3a.cow.m154.ge": months.loc["cow"].loc[144:, "gross_energy"].sum(),
        "table2.me_dry_cow": months.loc[("cow", 143), "metabolisable_energy"] / 30.5,
        "gwp_star.coefficient.current": gwp_star_coefficients(28).current,
        "gwp_star.coefficient.lagged": gwp_star_coefficients(28).lagged,
        **{
            f"gwp_star.{name}_factor": gwp_star_tonnes(
                ch4_tonnes=1.0, ch4_tonnes_earlier=earlier, coefficients=printed
            )
            for name, earlier in (("constant", 1.0), ("added_animal", 0.0))
        },
    }

    assert assert_study_is_met(STUDY, computed, LEFT_OUT) == 326


def test_it_is_labelled_an_analysis_and_emits_nothing(results):
    assert results.emissions.empty
    assert set(results.quantities["category"]) == {"analysis"}
    assert results.problems == []


def test_energy_and_carbon_close_in_every_month(results):
    months = monthly(results)
    energy = ["manure_energy", "fermentation_energy", "urine_energy", "heat", "net_energy"]
    carbon = ["carbon_in_manure", "carbon_lost", "carbon_in_heat", "carbon_in_net_energy"]

    np.testing.assert_allclose(months[energy].sum(axis=1), months["gross_energy"])
    np.testing.assert_allclose(months[carbon].sum(axis=1), months["carbon_eaten"])


def test_added_animals_turn_the_printed_sink_into_a_source(results):
    rows = quantities(results)
    methane = by(rows, "lifetime_methane", "metric", "soil", "item")["GWP100", "good"]

    assert methane.to_dict() == pytest.approx({"cow": 1.1054, "offspring": 0.7235}, abs=5e-5)
    assert by(rows, "net_per_carcass", "metric", "soil")["added herd", "good"] == pytest.approx(
        -13.77 + 120 * methane.sum() / 2.0115, abs=0.005
    )


def test_without_scenarios_methane_has_the_inventorys_own_weight():
    rows = quantities(analyse(gwp="SAR"))

    assert set(rows["metric"].dropna()) == {"GWP100"}
    assert by(rows, "methane_per_carcass", "soil")["poor"] == pytest.approx(21 * 0.909, abs=0.01)


@pytest.mark.parametrize(("month", "has_result"), [(48, False), (49, True)])
def test_there_is_no_intensity_before_the_first_slaughter(month, has_result):
    rows = analyse(HEADER + f"beef_last_month,,{month},month,made up,").quantities

    assert pd.notna(by(rows, "net_per_carcass")) == has_result


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2022,cow,cow,40,", "2022,cow,cow,41,x", "skips or repeats"),
        ("2022,cow,cow,40,", "2022,cow,cow,May,", "no whole number"),
        ("2022,cow,cow,1,heifer,35,", "2022,cow,cow,1,heifer,,", "lacks weight_kg"),
        ("2022,cow,cow,1,heifer", "2022,cow,cow,1,newborn", "No beef_intake applies"),
    ],
)
def test_a_faulty_schedule_gives_an_error_and_no_result(old, new, words):
    results = analyse(schedule=SCHEDULE.replace(old, new))

    assert results.quantities.empty
    assert any(words in problem.message for problem in results.problems)


def test_uses_that_do_not_add_up_give_no_lifetime_result():
    results = analyse(
        schedule=SCHEDULE.replace("cow,1,heifer,35,0,0,100", "cow,1,heifer,35,0,0,90")
    )

    assert rules(results) == [("error", "out_of_range", "uses_total")]
    assert pd.isna(by(results.quantities, "net_per_carcass"))
