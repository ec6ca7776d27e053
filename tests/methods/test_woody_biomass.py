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
    tonnes,
)

from stocktake.methods.sectors.land.woody_biomass import carbon
from support import reference

ENCROACHMENT = {"methods": {"woody_biomass": "encroachment"}}
LEFT_OUT = {
    r"bush\.basal_area_excess": "an input, read off two regressions",
    r"bush\.(area_share|previous\.carbon)": "context in the text, no step",
    r"bush\.current_rate": "the study gives no figure",
}
FOREST = """
    name,item,value,unit,source
    biomass_growth,pine,4.0,t/ha/yr,IPCC's example
    root_to_shoot,pine,0.29,t/t,IPCC's example
    removal_expansion,pine,1.11,t/m3,IPCC's example
    bark_fraction,pine,0.1,t/t,IPCC's example
    standing_biomass,pine,4.0,t/ha,IPCC's example
    disturbance_share,pine,0.3,fraction,IPCC's example
"""


def bush(change=("", "")):
    [own] = [text for text in example_parameters("namibia") if "basal_area" in text]
    area = example_feed("namibia", "woody_biomass")
    return run(own.replace(*change), settings=ENCROACHMENT, woody_biomass=area)


def test_namibias_bush_rows_are_met():
    results = bush()
    rows = results.quantities
    # The study carries rounded figures forward, and so does the audit of these steps.
    density = carbon.carbon_density(biomass_gain=35, wood_carbon_fraction=0.45)
    stock = carbon.carbon_since_onset(area_ha=39_394_300, carbon_density=density)
    yearly = carbon.mean_yearly_carbon(carbon_since_onset=stock, encroachment_years=50)
    computed = {
        "bush.biomass_gain": by(rows, "biomass_gain", "item")["Karstveld"],
        "bush.carbon_density": density,
        "bush.carbon_density_km2": density * 100,
        "bush.area": by(rows, "carbon_since_onset")
        / by(rows, "carbon_density", "item")["Karstveld"]
        / 100,
        "bush.carbon_total": stock / 1e6,
        "bush.carbon_annual": yearly / 1e6,
        "bush.co2_annual": -carbon.co2_removed(carbon_gain=12.4),
        "bush.co2_annual.from_inputs": -tonnes(results, "CO2", "4.C.1") / 1e6,
    }

    assert assert_study_is_met("namibia", computed, LEFT_OUT, "bush") == 8
    assert results.problems == []


def test_an_excess_beyond_the_basal_area_is_refused():
    results = bush(("basal_area_excess,,9", "basal_area_excess,,20"))

    assert set(results.emissions["notation"]) == {"NE"}
    assert set(rules(results)) == {("error", "out_of_range", "basal_area_before")}


def test_the_guidelines_worked_example_is_met():
    examples = pd.read_csv(reference("oracles/ipcc_small_tables/worked_examples.csv"))
    gain, roundwood, fuelwood, disturbed, net = examples.loc[
        examples["source"] == "2006 vol 4 section 4.2.1", "printed_answer"
    ]

    results = run(
        FOREST,
        woody_biomass="""
            period,vegetation,area_ha,roundwood_m3,fuelwood_m3,disturbed_ha
            2020,pine,100000,1000,500,2000
        """,
    )

    rows = quantities(results)
    assert by(rows, "carbon_gain") == pytest.approx(gain)
    assert by(rows, "carbon_loss", "measure").to_dict() == pytest.approx(
        {"roundwood_m3": roundwood, "fuelwood_m3": fuelwood, "disturbed_ha": disturbed}, abs=0.005
    )
    assert tonnes(results, "CO2", "4.A.1") == pytest.approx(-net * 44 / 12, abs=0.05)
    assert results.problems == []


def test_growth_with_no_word_of_losses_warns():
    results = run(FOREST, woody_biomass="period,vegetation,area_ha\n2020,pine,10")

    assert rules(results) == [("warning", "no_losses", "vegetation")]


def test_a_loss_that_is_not_estimated_lowers_the_coverage():
    results = run(FOREST, woody_biomass="period,vegetation,area_ha,roundwood_m3\n2020,pine,10,NE")

    assert results.emissions["coverage"].tolist() == [0.5]
