"""The bank of refrigerant in equipment, as in the IPCC's workbook for Tier 1a/b."""

import numpy as np

from stocktake.methods.engine.declaration import Array, Earlier, Limit, step

WORKBOOK = "2006 IPCC Guidelines, Vol. 3, Section 7.5.2.1 and its workbook"
UNSERVICED_YEARS = 3  # New equipment is first topped up at this age.
ROUNDING = 1e-9
PERCENT = 100

EARLIER = {
    "opening_bank": Earlier("bank"),
    "opening_charges": Earlier("all_charges"),
    "first_serviced": Earlier("new_charge", UNSERVICED_YEARS),
    "charges_old_enough": Earlier("all_charges", UNSERVICED_YEARS + 1),
    "charges_retired": Earlier("all_charges", "refrigeration_lifetime"),
    "retiring_charge": Earlier("new_charge", "refrigeration_lifetime"),
}
NOT_NEGATIVE = Limit(
    lambda tonnes: tonnes > -ROUNDING,
    "More has been exported than was ever produced or imported. Check the exports, and whether "
    "earlier years are missing.",
    yearly=True,
)


@step("t", "As delivered", name="supply", when="is_net")
def as_sold(*, consumption_tonnes: Array) -> Array:
    return consumption_tonnes


@step("t", "2006 IPCC Guidelines, Vol. 3, Equation 7.1", name="supply", when="is_traded")
def from_trade(*, production_tonnes: Array, imports_tonnes: Array, exports_tonnes: Array) -> Array:
    return production_tonnes + imports_tonnes - exports_tonnes


@step("t", WORKBOOK, name="supply", when="has_equipment")
def with_equipment(
    *, supply: Array, equipment_imports_tonnes: Array, equipment_exports_tonnes: Array
) -> Array:
    return supply + equipment_imports_tonnes - equipment_exports_tonnes


@step("t", "2006 IPCC Guidelines, Vol. 3, Figure 7.7", name="supply", when="is_before_data")
def before_data(
    *,
    supply: Array,
    years_before_data: Array,
    first_data_year: Array,
    refrigerant_introduced: Array,
    equipment_sales_growth: Array,
) -> Array:
    """The market grows at a steady rate, and the refrigerant's share of it in a straight line."""
    share = np.maximum(1 - years_before_data / (first_data_year - refrigerant_introduced + 1), 0)
    found: Array = supply * share / (1 + equipment_sales_growth / PERCENT) ** years_before_data
    return found


@step("t", "2006 IPCC Guidelines, Vol. 3, Table 7.8")
def new_agent(*, supply: Array, refrigerant_share: Array) -> Array:
    return supply * refrigerant_share


@step("t", WORKBOOK)
def servicing(
    *,
    first_serviced: Array,
    charges_old_enough: Array,
    charges_retired: Array,
    refrigerant_loss: Array,
) -> Array:
    """The first service makes up three years' losses, and each later one a year's."""
    first = first_serviced * (1 - (1 - refrigerant_loss) ** UNSERVICED_YEARS)
    return first + (charges_old_enough - charges_retired) * refrigerant_loss


@step("t", WORKBOOK)
def new_charge(*, new_agent: Array, servicing: Array) -> Array:
    return np.maximum(new_agent - servicing, 0)


@step("t", WORKBOOK)
def all_charges(*, opening_charges: Array, new_charge: Array) -> Array:
    return opening_charges + new_charge


@step("t", WORKBOOK)
def retired(*, opening_bank: Array, retiring_charge: Array, refrigerant_loss: Array) -> Array:
    found: Array = np.minimum(opening_bank, retiring_charge) * (1 - refrigerant_loss)
    return found


@step("t", WORKBOOK, limit=NOT_NEGATIVE)
def bank(
    *, opening_bank: Array, refrigerant_loss: Array, new_agent: Array, retired: Array
) -> Array:
    return opening_bank * (1 - refrigerant_loss) + new_agent - retired


@step("t", "2006 IPCC Guidelines, Vol. 3, Equation 7.2B")
def leaked_tonnes(*, bank: Array, refrigerant_loss: Array) -> Array:
    return bank * refrigerant_loss


@step("t", WORKBOOK)
def disposal_tonnes(*, retired: Array, refrigerant_destroyed: Array) -> Array:
    return retired * (1 - refrigerant_destroyed)


@step("t", WORKBOOK)
def emitted_tonnes(*, leaked_tonnes: Array, disposal_tonnes: Array) -> Array:
    return leaked_tonnes + disposal_tonnes


STEPS = (
    as_sold,
    from_trade,
    with_equipment,
    before_data,
    new_agent,
    servicing,
    new_charge,
    all_charges,
    retired,
    bank,
    leaked_tonnes,
    disposal_tonnes,
    emitted_tonnes,
)
