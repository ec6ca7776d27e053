"""From an area burned to CH4 and N2O. The CO2 is taken to grow back, and is not reported."""

from stocktake.methods.constants import GRAMS_PER_KG
from stocktake.methods.engine.declaration import Array, Emission, step

FIRE = "2006 IPCC Guidelines, Vol. 4, Equation 2.27"
EMISSIONS = (Emission("ch4_tonnes", "CH4"), Emission("n2o_tonnes", "N2O"))


@step("t/ha", FIRE, name="fuel_consumed", when="by_mass")
def consumed_from_mass(*, fuel_mass: Array, combustion_factor: Array) -> Array:
    return fuel_mass * combustion_factor


@step("t", FIRE)
def burned_tonnes(*, burned_ha: Array, fuel_consumed: Array) -> Array:
    """Return the dry matter that burned, from the t/ha that a fire consumes."""
    return burned_ha * fuel_consumed


@step("t", FIRE)
def fire_gas_tonnes(*, burned_tonnes: Array, factor: Array) -> Array:
    """Return the tonnes of a gas from a fire, from the t of dry matter burned and a g/kg factor.

    Source: 2006 IPCC Guidelines, Vol. 4, Equation 2.27.

    Savanna fires emit 2.3 g of CH4 per kg of dry matter (Table 2.5), which is 2.3 kg per tonne.
    So burning 5,000 t emits 11,500 kg, or 11.5 t:

    >>> from stocktake.methods import fire_gas_tonnes
    >>> round(fire_gas_tonnes(burned_tonnes=5_000, factor=2.3), 9)
    11.5
    """
    return burned_tonnes * factor / GRAMS_PER_KG
