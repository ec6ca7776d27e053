"""The net energy that an animal needs in a day, and the feed that supplies it."""

from collections.abc import Callable

import numpy as np

from stocktake.methods.constants import DAYS_PER_YEAR
from stocktake.methods.engine.declaration import Array, Equation, Limit, Step, step
from stocktake.methods.sectors.agriculture.net_energy.forage import STUDY

IPCC = "2006 IPCC Guidelines, Vol. 4, Equation"
MILK_PER_LAMB_GAIN = 5
SAMPLE = ("sample",)
_POOR_FEED = Limit(
    lambda ratio: ratio > 0,
    "The equations do not hold for a digestibility under about 38%. Check that it is in percent.",
)


def _need(name: str, reference: str, when: str | None = None) -> Callable[[Equation], Step]:
    return step("MJ/head/day", reference, name=f"ne_{name}", when=when, without=SAMPLE)


@_need("maintenance", f"{IPCC} 10.3")
def maintenance_energy(*, live_weight: Array, maintenance_coefficient: Array) -> Array:
    return maintenance_coefficient * live_weight**0.75


@_need("activity", f"{IPCC} 10.4", "bovine")
def cattle_activity_energy(*, ne_maintenance: Array, cattle_activity: Array) -> Array:
    return cattle_activity * ne_maintenance


@_need("activity", f"{IPCC} 10.5", "by_situation")
def sheep_activity_energy(*, live_weight: Array, sheep_activity: Array) -> Array:
    return sheep_activity * live_weight


@_need("activity", f"{STUDY}, Equation 10", "by_distance")
def travel_energy(
    *, live_weight: Array, walking_distance: Array, walking_cost: Array, grazing_cost: Array
) -> Array:
    """Return the energy of walking and grazing. It replaces that of activity."""
    return live_weight * (walking_cost * walking_distance + grazing_cost)


@_need("growth", f"{IPCC} 10.6", "growing_bovine")
def cattle_growth_energy(
    *, live_weight: Array, mature_weight: Array, weight_gain: Array, sex_coefficient: Array
) -> Array:
    return 22.02 * (live_weight / (sex_coefficient * mature_weight)) ** 0.75 * weight_gain**1.097


@_need("growth", f"{IPCC} 10.7", "growing_sheep")
def sheep_growth_energy(
    *,
    weight_gain: Array,
    initial_weight: Array,
    final_weight: Array,
    lamb_growth_a: Array,
    lamb_growth_b: Array,
) -> Array:
    """Return the energy of growth from the daily gain, which the IPCC writes as a year's / 365."""
    return weight_gain * (lamb_growth_a + 0.5 * lamb_growth_b * (initial_weight + final_weight))


@step("kg/head/day", f"{IPCC} 10.10", name="milk_yield", when="suckling", without=SAMPLE)
def milk_from_lambs(*, suckled_gain: Array) -> Array:
    return MILK_PER_LAMB_GAIN * suckled_gain


@_need("lactation", f"{IPCC} 10.8", "milking_bovine")
def cattle_lactation_energy(*, milk_yield: Array, milk_fat: Array) -> Array:
    return milk_yield * (1.47 + 0.40 * milk_fat)


@_need("lactation", f"{IPCC} 10.9", "sheep")
def sheep_lactation_energy(*, milk_yield: Array, ewe_milk_energy: Array) -> Array:
    return milk_yield * ewe_milk_energy


@_need("work", f"{IPCC} 10.11", "bovine")
def work_energy(*, ne_maintenance: Array, work_hours: Array) -> Array:
    return 0.10 * ne_maintenance * work_hours


@_need("wool", f"{IPCC} 10.12", "sheep")
def wool_growth_energy(*, wool_yield: Array, wool_energy: Array) -> Array:
    return wool_energy * wool_yield / DAYS_PER_YEAR


@_need("pregnancy", f"{IPCC} 10.13")
def pregnancy_energy(
    *, ne_maintenance: Array, pregnancy_coefficient: Array, pregnant_share: Array
) -> Array:
    return pregnancy_coefficient * ne_maintenance * pregnant_share


@_need("none", "2006 IPCC Guidelines, Vol. 4, Table 10.3: not needed by these animals")
def _no_energy() -> Array:
    return np.zeros(1)


@_need("none", "None is produced")
def _none_produced(*, production: Array) -> Array:
    """Return 0 where the production is 0, so that its other parameters aren't needed."""
    return production * 0


@step("ratio", f"{IPCC} 10.14", without=SAMPLE, limit=_POOR_FEED)
def rem(*, energy_digestibility: Array) -> Array:
    """Return the net energy for maintenance in a unit of digestible energy."""
    de = energy_digestibility
    return 1.123 - 4.092e-3 * de + 1.126e-5 * de**2 - 25.4 / de


@step("ratio", f"{IPCC} 10.15", without=SAMPLE, limit=_POOR_FEED)
def reg(*, energy_digestibility: Array) -> Array:
    """Return the net energy for growth in a unit of digestible energy."""
    de = energy_digestibility
    return 1.164 - 5.160e-3 * de + 1.308e-5 * de**2 - 37.4 / de


@step("MJ/head/day", f"{IPCC} 10.16", without=SAMPLE)
def gross_energy_intake(
    *,
    ne_maintenance: Array,
    ne_activity: Array,
    ne_lactation: Array,
    ne_work: Array,
    ne_pregnancy: Array,
    ne_growth: Array,
    ne_wool: Array,
    rem: Array,
    reg: Array,
    energy_digestibility: Array,
) -> Array:
    upkeep = ne_maintenance + ne_activity + ne_lactation + ne_work + ne_pregnancy
    return (upkeep / rem + (ne_growth + ne_wool) / reg) / (energy_digestibility / 100)


REQUIREMENT_STEPS = (
    maintenance_energy,
    cattle_activity_energy,
    sheep_activity_energy,
    travel_energy,
    cattle_growth_energy,
    sheep_growth_energy,
    _none_produced.using("ne_growth", "grown", production="weight_gain"),
    milk_from_lambs,
    cattle_lactation_energy,
    sheep_lactation_energy,
    _none_produced.using("ne_lactation", "dry_bovine", production="milk_yield"),
    work_energy,
    _no_energy.using("ne_work", "sheep"),
    wool_growth_energy,
    _no_energy.using("ne_wool", "bovine"),
    pregnancy_energy,
    rem,
    reg,
    gross_energy_intake,
)
