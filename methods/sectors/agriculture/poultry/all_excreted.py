"""N2O as the New Zealand study has it: the indirect pathways take all the nitrogen excreted."""

from dataclasses import replace

from stocktake.methods.engine.declaration import Array, step
from stocktake.methods.sectors.agriculture.livestock import nitrogen
from stocktake.methods.sectors.agriculture.livestock.flocks import POULTRY_STUDY
from stocktake.methods.sectors.agriculture.livestock.species import BIRDS
from stocktake.methods.sectors.agriculture.soils import equations as soil


@step("kg N", f"{POULTRY_STUDY}, Equation 7", when="managed", category=soil.SPREADING)
def applied_n(*, excreted_n: Array, organic_volatilised_share: Array) -> Array:
    return excreted_n * (1 - organic_volatilised_share)


ALL_EXCRETED = replace(
    nitrogen.IPCC,
    name="manure_n2o_all_excreted",
    version=2,
    tier=2,
    steps=(
        *nitrogen.EXCRETING,
        applied_n,
        *nitrogen.DIRECT,
        *soil.indirect("excreted_n", "organic_volatilised_share"),
    ),
    emissions=nitrogen.EMISSIONS,
    choice="all_excreted",
    default=False,
    items=BIRDS,
)
