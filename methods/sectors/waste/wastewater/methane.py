"""Methane from wastewater: the organic load, by treatment system, less what is recovered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.fixes import page, parameter
from stocktake.methods.constants import DAYS_PER_YEAR, GRAMS_PER_KG, KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Limit, Lookup, Method, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.waste.wastewater.plants import by_treatment, routed

ROUTES: dict[str, tuple[str, ...]] = {
    "domestic": ("bod_kg", "cod_kg", "population_equivalent", "population"),
    "industrial": ("cod_kg", "bod_kg", "population_equivalent"),
}
UNSEWERED = ("septic_tank", "latrine", "discharge", "discharge_to_soil")
LOAD = "2006 IPCC Guidelines, Vol. 5, Equation 6.3"
EMISSION = "2006 IPCC Guidelines, Vol. 5, Equations 6.1 and 6.4"
FACTOR = "2006 IPCC Guidelines, Vol. 5, Equations 6.2 and 6.5"
EFFLUENT = "2019 Refinement, Vol. 5, Equations 6.1 and 6.3D"
NO_MORE_THAN_MADE = Limit(
    lambda kg: kg > -1e-6,
    "More methane is reported as recovered than the plant's load and treatment generate. Check "
    "ch4_recovered_kg; if the gas comes from a sludge digester, report the digester's load with "
    "the treatment anaerobic_digester, and the recovery on that row.",
    yearly=True,
)


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each plant, stream and treatment."""
    plants = routed(context, ROUTES)
    _report_lone_recovery(context, plants)
    rows = by_treatment(context, plants)
    _report_gaps(context, rows)
    recovers = rows["ch4_recovered_kg"].notna()
    return rows.assign(
        in_bod=~rows["by_cod_kg"],
        recovers=recovers,
        vents=~recovers,
        receiver="discharge",
    )


def _report_lone_recovery(context: Context, plants: pd.DataFrame) -> None:
    group = CodedFrame(plants).groups(["year", "plant", "region"])[0]
    counted = ((plants["route"] != "") & ~plants["restated"]).to_numpy()
    lone = ~counted & (plants["ch4_recovered_kg"] > 0) & np.isin(group, group[counted])
    for year, plant in plants.loc[lone, ["year", "plant"]].to_numpy():
        context.report(
            "recovery_without_load",
            "error",
            f'The methane recovered at "{plant}" in {year} belongs to no treatment that has a '
            "load, so it is not deducted. Give it the treatment and stream of the load that made "
            "it, or report that load.",
            "ch4_recovered_kg",
            f"{plant}, {year}",
        )


def _report_gaps(context: Context, rows: pd.DataFrame) -> None:
    """Warn if sludge, or people who are not on a sewer, are missing from the estimate."""
    match = context.match(CodedFrame(rows), "sludge_share")
    own = context.matcher.is_own(match)
    removed = context.matcher.values(match) > 0  # Septic tanks have a default in 2019.
    if not (removed | np.isin(rows["year"], rows["year"][own])).all():
        context.report(
            "sludge_not_estimated",
            "warning",
            "Sludge is not estimated: none is taken off the plants' loads. Give the sludge_share, "
            "with 0 and the reason where none is removed, and deliver what is removed as solid "
            "waste.",
            "sludge_share",
            advice="It goes in a file in parameters/.",
            fixes=[parameter("sludge_share")],
        )
    unsewered = rows["item"].isin(UNSEWERED) | rows["parent"].isin(UNSEWERED)
    if not np.isin(rows["year"][rows["stream"] == "domestic"], rows["year"][unsewered]).all():
        context.report(
            "unsewered_not_estimated",
            "warning",
            "People who are not on a sewer are not estimated in every year, so domestic wastewater "
            "covers the reported plants alone. Add wastewater rows with their population and the "
            "treatment septic_tank, a kind of latrine or discharge. If there are none, write 0.",
            "population",
            fixes=[page("entry", "Enter these people", feed="wastewater", field="population")],
        )


@step("fraction", "A load with a treatment is not split", name="treatment_share", when="whole")
def _whole() -> Array:
    return np.ones(1)


whole_share = replace(_whole, reported=False)


@step("kg", "The load as measured")
def measured_load(*, load: Array, treatment_share: Array) -> Array:
    return load * treatment_share


@step("kg", LOAD, name="bod_load_kg", when="by_population_equivalent")
def bod_from_equivalents(
    *, population_equivalent: Array, treatment_share: Array, bod_per_equivalent: Array
) -> Array:
    """Return a year's BOD. Population equivalents already include what industry adds."""
    grams_a_day = population_equivalent * treatment_share * bod_per_equivalent
    return grams_a_day * DAYS_PER_YEAR / GRAMS_PER_KG


@step("kg", LOAD, name="bod_load_kg", when="by_population")
def bod_from_people(
    *,
    population: Array,
    treatment_share: Array,
    bod_per_person: Array,
    industrial_bod_factor: Array,
) -> Array:
    grams_a_day = population * treatment_share * bod_per_person * industrial_bod_factor
    return grams_a_day * DAYS_PER_YEAR / GRAMS_PER_KG


@step("kg", FACTOR, name="ch4_potential_kg")
def ch4_potential_kg(*, load: Array, capacity: Array) -> Array:
    """Return the methane that a load of BOD or COD would make if it all decayed without air."""
    return load * capacity


@step("kg", EMISSION, name="ch4_generated_kg")
def wastewater_ch4_kg(
    *, ch4_potential_kg: Array, sludge_share: Array, wastewater_mcf: Array
) -> Array:
    """Return the kg of methane that a treatment system generates, before any is recovered.

    `ch4_potential_kg` is the organic load times its maximum methane capacity (Bo). The share of
    the load removed as sludge and the methane correction factor (MCF) are fractions.
    Source: 2006 IPCC Guidelines, Vol. 5, Equations 6.1 and 6.2.

    A deep lagoon (MCF 0.8, Table 6.3) receives 100,000 kg of BOD, of which 25,000 kg are removed as
    sludge. At 0.6 kg CH4/kg BOD (Table 6.2) it generates 75,000 × 0.6 × 0.8 = 36,000 kg:

    >>> from stocktake.methods import wastewater_ch4_kg
    >>> wastewater_ch4_kg(ch4_potential_kg=100_000 * 0.6, sludge_share=0.25, wastewater_mcf=0.8)
    36000.0
    """
    return ch4_potential_kg * (1 - sludge_share) * wastewater_mcf


@step("kg", EMISSION, name="ch4_released_kg", when="recovers", limit=NO_MORE_THAN_MADE)
def less_recovery(
    *, ch4_generated_kg: Array, ch4_recovered_kg: Array, treatment_share: Array
) -> Array:
    return ch4_generated_kg - ch4_recovered_kg * treatment_share


@step("kg", EMISSION, name="ch4_released_kg", when="vents")
def none_recovered(*, ch4_generated_kg: Array) -> Array:
    return ch4_generated_kg


@step("kg", EFFLUENT, when="treated")
def effluent_ch4_kg(
    *, ch4_potential_kg: Array, organics_removal: Array, discharge_mcf: Array
) -> Array:
    return ch4_potential_kg * (1 - organics_removal) * discharge_mcf


@step("t", EMISSION, name="ch4_tonnes", when="untreated")
def in_tonnes(*, ch4_released_kg: Array) -> Array:
    return ch4_released_kg / KG_PER_TONNE


@step("t", EFFLUENT, name="ch4_tonnes", when="treated")
def with_effluent(*, ch4_released_kg: Array, effluent_ch4_kg: Array) -> Array:
    return (ch4_released_kg + effluent_ch4_kg) / KG_PER_TONNE


@step("kg/kg", "CRT Table 5.D: before recovery", name="implied_ch4_factor")
def implied_factor(*, ch4_generated_kg: Array, load: Array) -> Array:
    return ch4_generated_kg / load


METHANE_METHOD = Method(
    "wastewater_ch4",
    version=2,
    feeds=("wastewater",),
    rows=rows,
    inputs={
        "bod_kg": "kg",
        "cod_kg": "kg",
        "population_equivalent": "p.e.",
        "population": "person",
        "ch4_recovered_kg": "kg",
    },
    labels=("plant", "stream", "route"),
    lookups={
        "discharge_mcf": Lookup("wastewater_mcf", {"item": "receiver", "treatment": "receiver"})
    },
    steps=(
        whole_share,
        measured_load.using("bod_load_kg", "by_bod_kg", load="bod_kg"),
        measured_load.using("cod_load_kg", "by_cod_kg", load="cod_kg"),
        bod_from_equivalents,
        bod_from_people,
        ch4_potential_kg.using(when="in_bod", load="bod_load_kg", capacity="ch4_capacity_bod"),
        ch4_potential_kg.using(when="by_cod_kg", load="cod_load_kg", capacity="ch4_capacity_cod"),
        wastewater_ch4_kg,
        less_recovery,
        none_recovered,
        effluent_ch4_kg,
        in_tonnes,
        with_effluent,
        implied_factor.using(when="in_bod", load="bod_load_kg"),
        implied_factor.using(when="by_cod_kg", load="cod_load_kg"),
    ),
    emissions=(Emission("ch4_tonnes", "CH4"),),
)
