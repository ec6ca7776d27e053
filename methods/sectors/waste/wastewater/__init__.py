"""Wastewater treatment and discharge (5.D)."""

from functools import partial

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.waste.wastewater.methane import METHANE_METHOD
from stocktake.methods.sectors.waste.wastewater.nitrous_oxide import (
    IPCC_METHOD,
    TREATED_LOAD_METHOD,
)

METHODS = (METHANE_METHOD, IPCC_METHOD, TREATED_LOAD_METHOD)

_parameter = partial(Parameter, items="treatment", edition="wastewater")
_share = partial(_parameter, maximum=1)
_PER_NITROGEN = "kg N2O-N/kg N"

PARAMETERS = (
    _share("treatment_share", "fraction", "Splits a load of unknown treatment", over="treatment"),
    _parameter("bod_per_person", "g/person/day", "BOD from a person", maximum=200),
    _parameter("bod_per_equivalent", "g/p.e./day", "BOD in a population equivalent", maximum=200),
    _parameter("industrial_bod_factor", "ratio", "Adds the BOD that industry puts in sewers (I)"),
    _share("ch4_capacity_bod", "kg CH4/kg BOD", "The most methane that BOD can make (Bo)"),
    _share("ch4_capacity_cod", "kg CH4/kg COD", "The most methane that COD can make (Bo)"),
    _share("wastewater_mcf", "fraction", "The share of that methane that a system makes (MCF)"),
    _share("sludge_share", "fraction", "The share of the organic load removed as sludge"),
    _share("organics_removal", "fraction", "The share of the organic load kept from the effluent"),
    _parameter("protein_supply", "kg/person/yr", "Protein available to a person", maximum=80),
    _share("protein_nitrogen_share", "kg N/kg protein", "Nitrogen in protein (FNPR)"),
    _parameter("non_consumed_protein_factor", "ratio", "Adds food that goes down the drain"),
    _parameter("household_nitrogen_factor", "ratio", "Adds the nitrogen of household products"),
    _parameter("industrial_nitrogen_factor", "ratio", "Adds the nitrogen that industry puts in"),
    _share("wastewater_n2o_factor", _PER_NITROGEN, "N2O from nitrogen that is discharged"),
    _share("plant_n2o_factor", _PER_NITROGEN, "N2O from nitrogen within a plant"),
    _share("nitrogen_removal", "fraction", "The share of the nitrogen kept from the effluent"),
    _share("treated_n2o_factor", _PER_NITROGEN, "All N2O from the nitrogen that a plant treats"),
    _parameter(
        "n2o_per_person",
        "g/person/yr",
        "N2O from a person whose nitrogen isn't measured",
        spellings=("g N2O/person/yr",),
    ),
)
