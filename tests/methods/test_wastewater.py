import math

import pytest
from calculating import activity, errors, loaded, own_rows, quantity, rules, run, select, tonnes
from pytest import approx

from stocktake.methods.countries import countries
from stocktake.methods.parameters.loading import defaults

REFINED = {"editions": {"wastewater": 2019}}
N2O = 44 / 28 / 1000


def plants(*rows):
    return activity("wastewater", *({"plant": "A"} | row for row in rows))


def lagoon(**more):
    return {"treatment": "deep_lagoon"} | more


@pytest.mark.parametrize(
    ("figures", "ch4"),
    [
        ({"bod_kg": 1000, "cod_kg": 9e9, "population_equivalent": 9e9, "population": 9e9}, 0.48),
        ({"cod_kg": 1000, "population_equivalent": 9e9, "population": 9e9}, 0.2),
        ({"population_equivalent": 1000, "population": 9e9}, 60 * 365 * 0.48 / 1000),
        ({"population": 1000}, 37 * 1.25 * 365 * 0.48 / 1000),
        ({"population": 1000, "treatment": "septic_tank"}, 37 * 365 * 0.3 / 1000),
        ({"bod_kg": 9e9, "cod_kg": 1000, "stream": "industrial"}, 0.2),
    ],
)
def test_a_plant_takes_one_route(figures, ch4):
    results = run(plants(lagoon(**figures)))

    assert tonnes(results, "CH4") == approx(ch4)
    assert set(results.emissions["category"]) == {"5.D.2" if "stream" in figures else "5.D.1"}
    assert errors(results) == []


def test_files_with_different_labels_do_not_make_two_plants():
    results = run(
        plants(
            lagoon(population=5000, region="North"),
            {"bod_kg": 1000, "stream": "domestic", "coverage": 0.5},
            {"ch4_recovered_kg": 80},
        )
    )

    [methane] = select(results.emissions, gas="CH4").to_dict("records")
    assert methane["tonnes"] == approx(0.4)
    assert (methane["item"], methane["region"], methane["coverage"]) == (
        "deep_lagoon",
        "North",
        0.5,
    )
    assert select(results.emissions, gas="N2O")["coverage"].tolist() == [1]


@pytest.mark.parametrize(
    ("load", "people"),
    [
        ({"plant": "Gammams"}, {"plant": "GAMMAMS"}),
        ({"region": "North"}, {"region": "north"}),
        ({"region": "North > Oshana"}, {"region": "North"}),
        ({"region": "North"}, {"region": "North > Oshana"}),
    ],
)
def test_another_spelling_or_level_of_region_does_not_make_two_plants(load, people):
    results = run(plants(lagoon(bod_kg=1000, **load), lagoon(population=5000, **people)))

    assert tonnes(results, "CH4") == approx(0.48)


def test_the_same_measure_in_a_region_and_in_its_part_stays_apart():
    rows = plants(*(lagoon(bod_kg=1000, region=region) for region in ("North", "North > Oshana")))

    assert select(run(rows).emissions, gas="CH4")["region"].tolist() == ["North", "North > Oshana"]


def test_a_plant_told_again_as_a_whole_is_not_added_to_its_parts():
    parts = lagoon(bod_kg=1000), {"treatment": "shallow_lagoon", "bod_kg": 1000}
    results = run(plants(*parts, {"population_equivalent": 90}))

    assert tonnes(results, "CH4") == approx(0.6)
    assert errors(results) == []


def test_a_part_with_no_treatment_does_not_borrow_its_siblings():
    results = run(plants(lagoon(bod_kg=1000), {"bod_kg": 1000}))

    assert tonnes(results, "CH4") == approx(0.48)
    assert [error.field for error in errors(results)] == ["wastewater_mcf"]


def test_streams_and_namesakes_are_parts():
    results = run(
        plants(
            lagoon(bod_kg=1000, region="North"),
            lagoon(cod_kg=1000, region="South"),
            lagoon(cod_kg=1000, stream="industrial", plant="B"),
            lagoon(population=1, plant="B"),
        )
    )

    assert tonnes(results, "CH4", category="5.D.1") == approx(0.68 + 37 * 1.25 * 365 * 0.48 / 1e6)
    assert tonnes(results, "CH4", category="5.D.2") == approx(0.2)


def test_recovery_above_generation_is_an_error_for_that_plant_alone():
    results = run(plants(lagoon(bod_kg=1000, ch4_recovered_kg=500), lagoon(plant="B", bod_kg=1000)))

    [error] = errors(results)
    assert "More methane is reported as recovered" in error.message
    assert "A, domestic" in error.message and "2023" in error.message
    [methane] = select(results.emissions, gas="CH4").to_dict("records")
    assert (methane["tonnes"], methane["coverage"]) == approx((0.48, 0.5))


def test_recovery_that_belongs_to_no_load_is_not_lost_in_silence():
    digester = {"treatment": "anaerobic_digester", "ch4_recovered_kg": 10}

    assert [error.rule for error in errors(run(plants(lagoon(bod_kg=1000), digester)))] == [
        "recovery_without_load"
    ]


def test_the_implied_factor_is_before_recovery_and_sludge_is_taken_off():
    own = own_rows(("sludge_share", "", 0.25, "fraction"))
    results = run(plants(lagoon(bod_kg=1000, ch4_recovered_kg=360)), own)

    assert tonnes(results, "CH4") == approx(0)
    assert quantity(results, "implied_ch4_factor") == approx(0.36)


def test_a_justified_zero_keeps_its_reason_and_an_absent_measure_is_no_failure():
    results = run(plants({"treatment": "activated_sludge", "bod_kg": 300_000}))

    assert tonnes(results, "CH4") == 0
    assert "a well-run plant" in select(results.parameters, name="wastewater_mcf")["source"].item()
    assert select(results.emissions, gas="N2O")["notation"].item() == "NE"
    assert errors(results) == errors(run(plants({"volume_m3": 60_000}))) == []


def test_it_says_what_is_not_estimated_until_it_is():
    own = own_rows(("sludge_share", "", 0, "fraction"))
    rest = {"plant": "Rest", "treatment": "latrine_wet", "population": 0}

    assert rules(run(plants(lagoon(bod_kg=1)))) == [
        "sludge_not_estimated",
        "unsewered_not_estimated",
    ]
    assert rules(run(plants(lagoon(bod_kg=1), rest), own)) == []


def test_no_treatment_is_not_guessed_but_can_be_divided():
    rows = plants({"bod_kg": 1000}, lagoon(plant="B", bod_kg=1000))
    own = own_rows(
        ("treatment_share", "", 0.6, "fraction", {"treatment": "Septic tank"}),
        ("treatment_share", "", 0.4, "fraction", {"treatment": "discharge"}),
    )

    [error] = errors(run(rows))
    assert "wastewater_mcf,(blank),VALUE" in error.message
    assert math.isnan(tonnes(run(rows), "CH4", item=""))
    assert tonnes(run(rows, own), "CH4") == approx(0.48 + 0.6 * (0.6 * 0.5 + 0.4 * 0.1))


def test_n2o_from_nitrogen_people_or_equivalents():
    own = own_rows(("protein_supply", "", 25, "kg/person/yr"))
    results = run(
        plants(
            lagoon(nitrogen_kg=1000, population=9e9, year=2021),
            lagoon(population=1000, population_equivalent=9e9, year=2022),
            lagoon(population_equivalent=1000),
        ),
        own,
    )

    assert tonnes(results, "N2O", year=2021) == approx(1000 * 0.005 * N2O)
    assert tonnes(results, "N2O", year=2022) == approx(25_000 * 0.16 * 1.1 * 1.25 * 0.005 * N2O)
    assert tonnes(results, "N2O", year=2023) == approx(25_000 * 0.16 * 1.1 * 0.005 * N2O)


def test_the_refinement_adds_the_plant_and_follows_its_effluent():
    loads = {"bod_kg": 1000, "nitrogen_kg": 1000}
    results = run(
        plants(
            {"treatment": "activated_sludge"} | loads,
            {"treatment": "activated_sludge", "stream": "industrial", "plant": "B"} | loads,
            {"treatment": "discharge_lake_or_estuary", "plant": "C"} | loads,
        ),
        **REFINED,
    )

    aerobic, lake = {"item": "activated_sludge"}, {"item": "discharge_lake_or_estuary"}
    assert tonnes(results, "CH4", category="5.D.1", **aerobic) == approx(0.6 * (0.03 + 0.15 * 0.11))
    assert tonnes(results, "CH4", category="5.D.2") == approx(0.6 * 0.15 * 0.11)
    assert tonnes(results, "CH4", **lake) == approx(0.114)
    assert tonnes(results, "N2O", category="5.D.1", **aerobic) == approx((16 + 0.6 * 5) * N2O)
    assert tonnes(results, "N2O", **lake) == approx(5 * N2O)


def test_the_treated_load_method_falls_back_on_grams_per_person():
    rows = plants({"nitrogen_kg": 665_780, "population": 9e9}, {"plant": "B", "population": 1e6})
    results = run(rows, methods={"wastewater_n2o": "treated_load"})

    assert tonnes(results, "N2O") == approx(2.092451 + 2)
    assert set(select(results.emissions, gas="N2O")["method"]) == {"wastewater_n2o_treated_load"}


@pytest.mark.parametrize(("country", "grams"), [("NA", 37), ("BR", 50), ("GB", 60), ("US", 85)])
def test_bod_per_person_follows_the_country(country, grams):
    results = run(plants({"treatment": "septic_tank", "population": 1000}), country=country)

    assert quantity(results, "bod_load_kg") == approx(grams * 365)


def test_every_region_of_the_world_has_bod_and_protein():
    regions = {row["ipcc_region"] for row in countries().values()}
    for name in ("bod_per_person", "protein_supply"):
        assert regions <= set(select(defaults(), name=name)["ipcc_region"])
    assert len(select(loaded(country="TV")[0], name="protein_supply")) == 1
