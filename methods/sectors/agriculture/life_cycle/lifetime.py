"""The lifetime balance per tonne of carcass. It is farm accounting, and enters no inventory."""

from dataclasses import replace

from stocktake.methods.constants import CO2_PER_CARBON, KG_PER_TONNE
from stocktake.methods.engine.declaration import Array, step
from stocktake.methods.sectors.agriculture.life_cycle.monthly import STUDY

TABLE_5 = f"{STUDY}, Table 5"
PER_CARCASS = "t CO2e/t carcass"
GENERATION = ("animal", "time_step", "stage")
HERD = ("item", *GENERATION)


@step("t", TABLE_5, without=HERD, summed=True)
def carcass(*, slaughtered_kg: Array, beef_dressing: Array) -> Array:
    return slaughtered_kg * beef_dressing / KG_PER_TONNE


@step("t CH4", TABLE_5, without=GENERATION, summed=True)
def lifetime_methane(*, methane: Array) -> Array:
    return methane / KG_PER_TONNE


@step(PER_CARCASS, TABLE_5, without=HERD, summed=True)
def methane_per_carcass(*, methane: Array, beef_methane_weight: Array, carcass: Array) -> Array:
    """Return methane alone: the only term here that an inventory would count."""
    return methane * beef_methane_weight / KG_PER_TONNE / carcass


@step(PER_CARCASS, TABLE_5, without=GENERATION, summed=True)
def sources_per_carcass(
    *, methane: Array, beef_methane_weight: Array, carbon_in_heat: Array, carcass: Array
) -> Array:
    emitted = methane * beef_methane_weight + carbon_in_heat * CO2_PER_CARBON
    return emitted / KG_PER_TONNE / carcass


@step(PER_CARCASS, TABLE_5, without=GENERATION, summed=True)
def net_energy_sink_per_carcass(*, carbon_in_net_energy: Array, carcass: Array) -> Array:
    """Return the study's credit for net energy, although most of that carbon is respired."""
    return -carbon_in_net_energy * CO2_PER_CARBON / KG_PER_TONNE / carcass


@step(PER_CARCASS, TABLE_5, without=HERD, summed=True)
def manure_sink_per_carcass(
    *, carbon_in_manure: Array, beef_sequestered_share: Array, carcass: Array
) -> Array:
    return -carbon_in_manure * beef_sequestered_share * CO2_PER_CARBON / KG_PER_TONNE / carcass


@step(PER_CARCASS, TABLE_5, without=HERD, summed=True)
def supplement_per_carcass(
    *,
    supplement_eaten: Array,
    supplement_emitted: Array,
    supplement_taken_up: Array,
    carcass: Array,
) -> Array:
    return supplement_eaten * (supplement_emitted - supplement_taken_up) / KG_PER_TONNE / carcass


@step(PER_CARCASS, f"{STUDY}, Table 6", without=HERD)
def net_per_carcass(
    *,
    herd_sources_per_carcass: Array,
    herd_net_energy_sink_per_carcass: Array,
    manure_sink_per_carcass: Array,
    supplement_per_carcass: Array,
) -> Array:
    """Return the study's result. Positive is a source."""
    animals = herd_sources_per_carcass + herd_net_energy_sink_per_carcass
    return animals + manure_sink_per_carcass + supplement_per_carcass


LIFETIME_STEPS = (
    carcass,
    lifetime_methane,
    methane_per_carcass,
    sources_per_carcass,
    net_energy_sink_per_carcass,
    *(
        replace(each, name=f"herd_{each.name}", without=HERD)
        for each in (sources_per_carcass, net_energy_sink_per_carcass)
    ),
    manure_sink_per_carcass,
    supplement_per_carcass,
    net_per_carcass,
)
