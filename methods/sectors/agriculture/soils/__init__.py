"""N2O from managed soils (3.D)."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.soils.fertiliser import FERTILISER
from stocktake.methods.sectors.agriculture.soils.products import PRODUCTS

METHODS = (FERTILISER, PRODUCTS)

N2O_N = "kg N2O-N/kg N"


def _of_soils(name: str, unit: str, description: str, items: str | None = None) -> Parameter:
    return Parameter(
        name,
        unit,
        description,
        items=items,
        labels=("animal_group", "manure_system"),
        maximum=0.2 if unit == N2O_N else 1,
        edition="soils",
    )


PARAMETERS = (
    _of_soils("soil_n2o_factor", N2O_N, "Direct N2O of fertiliser and spread manure (EF1)"),
    _of_soils("grazing_n2o_factor", N2O_N, "Direct N2O of urine and dung on pasture", "species"),
    _of_soils("deposition_n2o_factor", N2O_N, "N2O of nitrogen that volatilised (EF4)"),
    _of_soils("leaching_n2o_factor", N2O_N, "N2O of nitrogen that leached or ran off (EF5)"),
    _of_soils(
        "fertiliser_volatilised_share",
        "fraction",
        "Fertiliser nitrogen lost as NH3 and NOx (FracGASF)",
        "fertiliser",
    ),
    _of_soils(
        "organic_volatilised_share",
        "fraction",
        "Manure nitrogen on the soil lost as NH3 and NOx (FracGASM)",
        "species",
    ),
    _of_soils("leached_share", "fraction", "Nitrogen on the soil that leaches (FracLEACH)"),
    _of_soils("flooded_rice_n2o_factor", N2O_N, "Direct N2O of residues in flooded rice (EF1FR)"),
    Parameter(
        "nitrogen_content",
        "fraction",
        "Nitrogen in a fertiliser product, by mass",
        items="fertiliser_product",
        maximum=0.83,  # Pure ammonia.
        spellings=("kg N/kg", "t N/t"),
    ),
)
