"""Solid waste: disposal sites (5.A), biological treatment (5.B) and burning (5.C)."""

from functools import partial

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.waste.solid.biological import BIOLOGICAL_METHOD
from stocktake.methods.sectors.waste.solid.burning import BURNING_METHOD
from stocktake.methods.sectors.waste.solid.checks import DELIVERED, FROM_POPULATION
from stocktake.methods.sectors.waste.solid.sites import SITES_METHOD

METHODS = (SITES_METHOD, BIOLOGICAL_METHOD, BURNING_METHOD, DELIVERED, FROM_POPULATION)

_parameter = partial(Parameter, items="waste", edition="waste")
_share = partial(_parameter, unit="fraction", maximum=1)
_of_treatment = partial(_share, items="waste_treatment")
_of_people = partial(_share, items="residence")
_biological = partial(_parameter, unit="g/kg", keys=("treatment",), spellings=("kg/t",))
_burning = partial(_parameter, unit="g/t", keys=("treatment",), spellings=("kg/Gg",))

PARAMETERS = (
    _parameter("waste_per_person", "t/person/yr", "Municipal waste from a person", maximum=5),
    _of_people("served_share", description="The share of people whose waste is collected"),
    _of_treatment("waste_share", description="The share of collected waste that goes there"),
    _of_people("burning_share", description="The share of people whose waste is openly burned"),
    _share("burned_share", description="The share of their waste that burns (Bfrac)"),
    _share("waste_composition", description="Splits mixed waste by its wet mass", over="waste"),
    _share("dry_matter", description="Dry matter in wet waste"),
    _share("site_share", description="Splits waste among the kinds of site", over="treatment"),
    _share("degradable_carbon", description="Degradable organic carbon in wet waste (DOC)"),
    _share("degradable_carbon_dry", description="Degradable organic carbon in dry sludge (DOC)"),
    _share("decomposing_share", description="The share of that carbon that decomposes (DOCf)"),
    _of_treatment("site_mcf", description="The share of it that decays without air (MCF)"),
    _parameter("decay_rate", "1/yr", "How fast waste decays (k)", maximum=2, spellings=("/yr",)),
    _share("landfill_gas_methane", description="Methane in landfill gas, by volume (F)"),
    _of_treatment("cover_oxidation", description="The share of methane that a cover oxidises (OX)"),
    _biological("biological_ch4_factor", description="CH4 from wet waste, after recovery"),
    _biological("biological_ch4_factor_dry", description="CH4 from dry matter, after recovery"),
    _biological("biological_n2o_factor", description="N2O from wet waste"),
    _biological("biological_n2o_factor_dry", description="N2O from dry matter"),
    _share("waste_carbon", description="Carbon in dry matter (CF)"),
    _share("fossil_carbon_share", description="The share of the carbon that is fossil (FCF)"),
    _share("burning_oxidation", description="The share of the carbon that burns (OF)"),
    _burning("burning_ch4_factor", description="CH4 from burning wet waste"),
    _burning("burning_n2o_factor", description="N2O from burning wet waste"),
    _burning("burning_n2o_factor_dry", description="N2O from burning dry matter"),
)
