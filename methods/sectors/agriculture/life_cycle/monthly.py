"""One animal's balance of energy and carbon in one month."""

import numpy as np

from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.declaration import Array, Limit, Step, step

STUDY = "Blignaut et al. (2022)"
ENERGY = f"{STUDY}, Tables 2 and 3a"
CARBON = f"{STUDY}, Table 4a"
SCENARIO = ("metric", "soil")
USES = ("growth", "maintenance", "lactation", "pregnancy")
DAYS_PER_MONTH = 30.5
SHARES_TOLERANCE = 0.2  # Percentage points: four shares, each rounded to a tenth.


def _not_negative(message: str) -> Limit:
    return Limit(lambda value: value >= 0, message)


@step("MJ/month", ENERGY, without=SCENARIO)
def gross_energy(*, weight_kg: Array, beef_intake: Array) -> Array:
    return weight_kg / KG_PER_TONNE * beef_intake * DAYS_PER_MONTH


@step("kg/month", ENERGY, without=SCENARIO)
def supplement_eaten(*, weight_kg: Array, supplement_pct: Array) -> Array:
    return weight_kg * supplement_pct / 100 * DAYS_PER_MONTH


@step(
    "kg/month",
    ENERGY,
    without=SCENARIO,
    limit=_not_negative("The supplement alone exceeds the intake: lower supplement_pct."),
)
def grass_eaten(
    *, gross_energy: Array, supplement_eaten: Array, supplement_energy: Array, grass_energy: Array
) -> Array:
    """Return the grass that makes up the energy which the supplement doesn't give."""
    return (gross_energy - supplement_eaten * supplement_energy) / grass_energy


@step("MJ/month", ENERGY, without=SCENARIO)
def manure_energy(
    *,
    grass_eaten: Array,
    grass_energy: Array,
    grass_undigested: Array,
    supplement_eaten: Array,
    supplement_energy: Array,
    supplement_undigested: Array,
) -> Array:
    from_grass = grass_eaten * grass_energy * grass_undigested
    return from_grass + supplement_eaten * supplement_energy * supplement_undigested


@step("MJ/month", ENERGY, without=SCENARIO)
def digestible_energy(*, gross_energy: Array, manure_energy: Array) -> Array:
    return gross_energy - manure_energy


@step("kg/month", ENERGY, without=SCENARIO)
def methane(*, weight_kg: Array, beef_methane: Array) -> Array:
    """Return enteric and manure CH4 together. It follows weight, not intake."""
    return weight_kg / KG_PER_TONNE * beef_methane


@step("MJ/month", ENERGY, without=SCENARIO)
def fermentation_energy(*, methane: Array, methane_energy: Array) -> Array:
    return methane * methane_energy


@step("MJ/month", ENERGY, without=SCENARIO)
def urine_energy(*, weight_kg: Array, beef_urine: Array) -> Array:
    return weight_kg / KG_PER_TONNE * beef_urine


@step(
    "MJ/month",
    ENERGY,
    without=SCENARIO,
    limit=_not_negative("Methane and urine hold more than is digested: check beef_methane."),
)
def metabolisable_energy(
    *, digestible_energy: Array, fermentation_energy: Array, urine_energy: Array
) -> Array:
    return digestible_energy - fermentation_energy - urine_energy


@step(
    "%",
    ENERGY,
    without=SCENARIO,
    limit=Limit(
        lambda total: np.abs(total - 100) <= SHARES_TOLERANCE,
        "growth_pct, maintenance_pct, lactation_pct and pregnancy_pct must add up to 100.",
    ),
)
def uses_total(
    *, growth_pct: Array, maintenance_pct: Array, lactation_pct: Array, pregnancy_pct: Array
) -> Array:
    return growth_pct + maintenance_pct + lactation_pct + pregnancy_pct


@step("MJ/month", ENERGY, without=SCENARIO)
def net_energy_of_use(
    *, metabolisable_energy: Array, share: Array, uses_total: Array, efficiency: Array
) -> Array:
    return metabolisable_energy * share / uses_total * efficiency


@step("MJ/month", ENERGY, without=SCENARIO)
def heat_of_use(
    *, metabolisable_energy: Array, share: Array, uses_total: Array, efficiency: Array
) -> Array:
    return metabolisable_energy * share / uses_total * (1 - efficiency)


@step("MJ/month", ENERGY, without=SCENARIO)
def all_uses(*, growth: Array, maintenance: Array, lactation: Array, pregnancy: Array) -> Array:
    return growth + maintenance + lactation + pregnancy


@step("kg C/month", CARBON, without=SCENARIO)
def carbon_eaten(
    *, grass_eaten: Array, grass_carbon: Array, supplement_eaten: Array, supplement_carbon: Array
) -> Array:
    return grass_eaten * grass_carbon + supplement_eaten * supplement_carbon


@step("kg C/month", CARBON, without=SCENARIO)
def carbon_in_manure(
    *,
    grass_eaten: Array,
    grass_undigested: Array,
    supplement_eaten: Array,
    supplement_undigested: Array,
    manure_carbon: Array,
) -> Array:
    manure = grass_eaten * grass_undigested + supplement_eaten * supplement_undigested
    return manure * manure_carbon


@step("kg C/month", CARBON, without=SCENARIO)
def carbon_digested(*, carbon_eaten: Array, carbon_in_manure: Array) -> Array:
    return carbon_eaten - carbon_in_manure


@step("kg C/month", CARBON, without=SCENARIO)
def carbon_with_energy(*, carbon_digested: Array, energy: Array, digestible_energy: Array) -> Array:
    """Return the digested carbon that goes with a part of the energy. It is not CH4's carbon."""
    return carbon_digested * energy / digestible_energy


def _by_use(equation: Step, name: str) -> tuple[Step, ...]:
    parts = (
        equation.using(f"{name}_{use}", share=f"{use}_pct", efficiency=f"{use}_efficiency")
        for use in USES
    )
    return *parts, all_uses.using(name, None, **{use: f"{name}_{use}" for use in USES})


MONTHLY_STEPS = (
    gross_energy,
    supplement_eaten,
    grass_eaten,
    manure_energy,
    digestible_energy,
    methane,
    fermentation_energy,
    urine_energy,
    metabolisable_energy,
    uses_total,
    *_by_use(heat_of_use, "heat"),
    *_by_use(net_energy_of_use, "net_energy"),
    carbon_eaten,
    carbon_in_manure,
    carbon_digested,
    carbon_with_energy.using("carbon_in_fermentation", energy="fermentation_energy"),
    carbon_with_energy.using("carbon_in_urine", energy="urine_energy"),
    carbon_with_energy.using("carbon_in_heat", energy="heat"),
    carbon_with_energy.using("carbon_in_net_energy", energy="net_energy"),
)
