"""Nitrous oxide from wastewater: by the IPCC's route, or by the Namibian study's."""

from dataclasses import replace

import pandas as pd

from stocktake.methods.constants import GRAMS_PER_TONNE, KG_PER_TONNE, N2O_PER_N
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.sectors.waste.wastewater.methane import measured_load, whole_share
from stocktake.methods.sectors.waste.wastewater.plants import by_treatment, routed

ROUTES: dict[str, tuple[str, ...]] = {
    "domestic": ("nitrogen_kg", "population", "population_equivalent"),
    "industrial": ("nitrogen_kg",),
}
INPUTS = {"nitrogen_kg": "kg", "population": "person", "population_equivalent": "p.e."}
PROTEIN = "2006 IPCC Guidelines, Vol. 5, Equation 6.8; 2019 Refinement, Equation 6.10"
EFFLUENT = "2006 IPCC Guidelines, Vol. 5, Equation 6.7"
PLANT = "2019 Refinement, Vol. 5, Equations 6.7 to 6.9"
STUDY = "Scholes et al. (2005), Waste Sector"


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each plant, stream and treatment."""
    rows = by_treatment(context, routed(context, ROUTES))
    return rows.assign(by_people=rows["by_population"] | rows["by_population_equivalent"])


@step("kg/person/yr", PROTEIN, when="by_people")
def nitrogen_per_person(
    *,
    protein_supply: Array,
    protein_nitrogen_share: Array,
    non_consumed_protein_factor: Array,
    household_nitrogen_factor: Array,
) -> Array:
    eaten = protein_supply * protein_nitrogen_share
    return eaten * non_consumed_protein_factor * household_nitrogen_factor


@step("kg", PROTEIN, name="nitrogen_load_kg", when="by_population")
def nitrogen_from_people(
    *,
    population: Array,
    treatment_share: Array,
    nitrogen_per_person: Array,
    industrial_nitrogen_factor: Array,
) -> Array:
    return population * treatment_share * nitrogen_per_person * industrial_nitrogen_factor


@step("kg", PROTEIN, name="nitrogen_load_kg", when="by_population_equivalent")
def nitrogen_from_equivalents(
    *, population_equivalent: Array, treatment_share: Array, nitrogen_per_person: Array
) -> Array:
    """Count each population equivalent as a person. Equivalents already include industry."""
    return population_equivalent * treatment_share * nitrogen_per_person


@step("t", EFFLUENT, name="n2o_tonnes")
def wastewater_n2o_tonnes(*, nitrogen_kg: Array, factor: Array) -> Array:
    """Return the tonnes of N2O from a nitrogen load in kg, with a factor in kg N2O-N per kg N.

    Source: 2006 IPCC Guidelines, Vol. 5, Equation 6.7.

    At the default of 0.005 (Table 6.11), 70,000 kg of nitrogen give 350 kg of N2O-N. That is
    350 × 44/28 = 550 kg of N2O, or 0.55 t:

    >>> from stocktake.methods import wastewater_n2o_tonnes
    >>> round(wastewater_n2o_tonnes(nitrogen_kg=70_000, factor=0.005), 9)
    0.55
    """
    return nitrogen_kg * factor * N2O_PER_N / KG_PER_TONNE


@step("kg", PLANT, when="treated")
def effluent_nitrogen_kg(*, nitrogen_load_kg: Array, nitrogen_removal: Array) -> Array:
    return nitrogen_load_kg * (1 - nitrogen_removal)


@step("t", PLANT, name="n2o_tonnes", when="treated")
def plant_and_effluent(*, plant_n2o_tonnes: Array, effluent_n2o_tonnes: Array) -> Array:
    return plant_n2o_tonnes + effluent_n2o_tonnes


@step("t", STUDY, name="n2o_tonnes")
def n2o_from_people(*, people: Array, treatment_share: Array, n2o_per_person: Array) -> Array:
    """Return the N2O of people whose nitrogen isn't measured. The factor is N2O, not N2O-N."""
    return people * treatment_share * n2o_per_person / GRAMS_PER_TONNE


@step("kg N2O-N/kg N", "CRT Table 5.D")
def implied_n2o_factor(*, n2o_tonnes: Array, nitrogen_load_kg: Array) -> Array:
    return n2o_tonnes * KG_PER_TONNE / N2O_PER_N / nitrogen_load_kg


_measured = measured_load.using("nitrogen_load_kg", "by_nitrogen_kg", load="nitrogen_kg")
_of_load = wastewater_n2o_tonnes.using(nitrogen_kg="nitrogen_load_kg")

IPCC_METHOD = Method(
    "wastewater_n2o",
    version=2,
    feeds=("wastewater",),
    competes="wastewater_n2o",
    choice="tier1",
    default=True,
    rows=rows,
    inputs=INPUTS,
    labels=("plant", "stream", "route"),
    steps=(
        whole_share,
        _measured,
        nitrogen_per_person,
        nitrogen_from_people,
        nitrogen_from_equivalents,
        _of_load.using(when="untreated", factor="wastewater_n2o_factor"),
        replace(
            _of_load.using("plant_n2o_tonnes", "treated", factor="plant_n2o_factor"),
            reference=PLANT,
        ),
        effluent_nitrogen_kg,
        wastewater_n2o_tonnes.using(
            "effluent_n2o_tonnes",
            "treated",
            nitrogen_kg="effluent_nitrogen_kg",
            factor="wastewater_n2o_factor",
        ),
        plant_and_effluent,
        implied_n2o_factor,
    ),
    emissions=(Emission("n2o_tonnes", "N2O"),),
)

TREATED_LOAD_METHOD = replace(
    IPCC_METHOD,
    name="wastewater_n2o_treated_load",
    version=2,
    tier=2,
    choice="treated_load",
    default=False,
    steps=(
        whole_share,
        _measured,
        replace(
            _of_load.using(when="by_nitrogen_kg", factor="treated_n2o_factor"), reference=STUDY
        ),
        n2o_from_people.using(when="by_population", people="population"),
        n2o_from_people.using(when="by_population_equivalent", people="population_equivalent"),
        implied_n2o_factor,
    ),
)
