"""Carbon gained and lost by trees and shrubs. A gain is a negative emission of CO2."""

import pandas as pd

from stocktake.contracts.fixes import page
from stocktake.methods.constants import CO2_PER_CARBON
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Limit, Method, Step, step

GAIN_LOSS = "2006 IPCC Guidelines, Vol. 4, Equation"
BUSH = "Scholes et al. (2005), bush encroachment"
MEASURES = {"area_ha": "ha", "roundwood_m3": "m3", "fuelwood_m3": "m3", "disturbed_ha": "ha"}


def _flows(context: Context) -> pd.DataFrame:
    """Return a row for each gain and loss, so that a missing one lowers the coverage."""
    parts = [context.take("woody_biomass", name).assign(measure=name) for name in MEASURES]
    rows = context.chosen(pd.concat(parts, ignore_index=True))
    gain = rows["measure"] == "area_ha"
    return rows.assign(
        gain=gain,
        loss=~gain,
        roundwood=rows["measure"] == "roundwood_m3",
        fuelwood=rows["measure"] == "fuelwood_m3",
        disturbed=rows["measure"] == "disturbed_ha",
    )


def forest_rows(context: Context) -> pd.DataFrame:
    rows = _flows(context)
    with_loss = rows.groupby(["year", "item"])["loss"].transform("any")
    for vegetation in rows.loc[~with_loss & (rows["notation"] == ""), "item"].unique():
        context.report(
            "no_losses",
            "warning",
            f"{vegetation} has an area but no roundwood_m3, fuelwood_m3 or disturbed_ha, so its "
            "growth is counted and no loss, which overstates the sink. Give the losses, or 0.",
            "vegetation",
            vegetation,
            fixes=[
                page("entry", "Enter the losses", feed="woody_biomass", cell_vegetation=vegetation)
            ],
        )
    return rows.assign(category="4.A.1")


def bush_rows(context: Context) -> pd.DataFrame:
    return _flows(context).assign(category="4.C.1")


@step("t C", f"{GAIN_LOSS}s 2.9 and 2.10", name="carbon_gain", when="gain")
def growth_carbon(
    *, area_ha: Array, biomass_growth: Array, root_to_shoot: Array, wood_carbon_fraction: Array
) -> Array:
    return area_ha * biomass_growth * (1 + root_to_shoot) * wood_carbon_fraction


@step("t C", f"{GAIN_LOSS} 2.12, with bark as in 4.2.1", name="carbon_loss", when="roundwood")
def roundwood_carbon(
    *,
    roundwood_m3: Array,
    removal_expansion: Array,
    root_to_shoot: Array,
    bark_fraction: Array,
    wood_carbon_fraction: Array,
) -> Array:
    biomass = roundwood_m3 * removal_expansion * (1 + root_to_shoot + bark_fraction)
    return biomass * wood_carbon_fraction


@step("t C", f"{GAIN_LOSS} 2.13", name="carbon_loss", when="fuelwood")
def fuelwood_carbon(
    *,
    fuelwood_m3: Array,
    removal_expansion: Array,
    root_to_shoot: Array,
    wood_carbon_fraction: Array,
) -> Array:
    return fuelwood_m3 * removal_expansion * (1 + root_to_shoot) * wood_carbon_fraction


@step("t C", f"{GAIN_LOSS} 2.14", name="carbon_loss", when="disturbed")
def disturbance_carbon(
    *,
    disturbed_ha: Array,
    standing_biomass: Array,
    root_to_shoot: Array,
    wood_carbon_fraction: Array,
    disturbance_share: Array,
) -> Array:
    exposed = disturbed_ha * standing_biomass * (1 + root_to_shoot)
    return exposed * wood_carbon_fraction * disturbance_share


@step(
    "m2/ha",
    BUSH,
    when="gain",
    limit=Limit(lambda area: area >= 0, "basal_area_excess must not exceed basal_area."),
)
def basal_area_before(*, basal_area: Array, basal_area_excess: Array) -> Array:
    return basal_area - basal_area_excess


@step("t/ha", BUSH, when="gain")
def woody_mass(
    *, basal_area: Array, allometry_coefficient: Array, allometry_exponent: Array
) -> Array:
    """Return dry matter above ground, inverting basal area = coefficient x mass ^ exponent."""
    return (basal_area / allometry_coefficient) ** (1 / allometry_exponent)


@step("t/ha", BUSH, when="gain")
def biomass_gain(*, woody_mass: Array, woody_mass_before: Array) -> Array:
    """Return the difference of two masses, because mass is not proportional to basal area."""
    return woody_mass - woody_mass_before


@step("t C/ha", BUSH, when="gain")
def carbon_density(*, biomass_gain: Array, wood_carbon_fraction: Array) -> Array:
    return biomass_gain * wood_carbon_fraction


@step("t C", BUSH, when="gain")
def carbon_since_onset(*, area_ha: Array, carbon_density: Array) -> Array:
    return area_ha * carbon_density


@step("t C", BUSH, name="carbon_gain", when="gain")
def mean_yearly_carbon(*, carbon_since_onset: Array, encroachment_years: Array) -> Array:
    return carbon_since_onset / encroachment_years


@step("t", f"{GAIN_LOSS} 2.7", name="co2_tonnes", when="gain")
def co2_removed(*, carbon_gain: Array) -> Array:
    return -carbon_gain * CO2_PER_CARBON


@step("t", f"{GAIN_LOSS} 2.7", name="co2_tonnes", when="loss")
def co2_released(*, carbon_loss: Array) -> Array:
    return carbon_loss * CO2_PER_CARBON


_BALANCE: tuple[Step, ...] = (
    roundwood_carbon,
    fuelwood_carbon,
    disturbance_carbon,
    co2_removed,
    co2_released,
)

WOODY_GAIN_LOSS = Method(
    "woody_gain_loss",
    version=1,
    feeds=("woody_biomass",),
    rows=forest_rows,
    inputs=MEASURES,
    labels=("measure",),
    steps=(growth_carbon, *_BALANCE),
    emissions=(Emission("co2_tonnes", "CO2"),),
    competes="woody_biomass",
    choice="gain_loss",
    default=True,
)

BUSH_ENCROACHMENT = Method(
    "bush_encroachment",
    version=1,
    tier=2,
    feeds=("woody_biomass",),
    rows=bush_rows,
    inputs=MEASURES,
    labels=("measure",),
    steps=(
        basal_area_before,
        woody_mass,
        woody_mass.using("woody_mass_before", basal_area="basal_area_before"),
        biomass_gain,
        carbon_density,
        carbon_since_onset,
        mean_yearly_carbon,
        *_BALANCE,
    ),
    emissions=(Emission("co2_tonnes", "CO2"),),
    competes="woody_biomass",
    choice="encroachment",
)
