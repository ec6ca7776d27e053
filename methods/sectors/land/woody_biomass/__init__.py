"""Woody biomass: bush encroachment on grassland (4.C.1), and gains and losses in forest (4.A.1)."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.land.woody_biomass.carbon import BUSH_ENCROACHMENT, WOODY_GAIN_LOSS

METHODS = (WOODY_GAIN_LOSS, BUSH_ENCROACHMENT)

PARAMETERS = (
    Parameter("wood_carbon_fraction", "fraction", "Carbon in dry woody matter", maximum=0.6),
    Parameter("biomass_growth", "t/ha/yr", "Growth of dry matter above ground", maximum=50),
    Parameter("root_to_shoot", "t/t", "Biomass below ground over that above", maximum=10),
    Parameter("removal_expansion", "t/m3", "Dry biomass felled per volume removed", maximum=12),
    Parameter("bark_fraction", "t/t", "Bark, if removal_expansion leaves it out", maximum=1),
    Parameter("standing_biomass", "t/ha", "Dry matter above ground before a disturbance"),
    Parameter("disturbance_share", "fraction", "Biomass that a disturbance kills", maximum=1),
    Parameter("basal_area", "m2/ha", "Stems' cross-section today", maximum=150),
    Parameter("basal_area_excess", "m2/ha", "The part of it that encroachment added", maximum=150),
    Parameter("allometry_coefficient", "m2/ha", "Basal area at 1 t/ha of dry matter"),
    Parameter("allometry_exponent", "1", "The power of mass that basal area grows with", maximum=2),
    Parameter("encroachment_years", "yr", "The years over which the excess grew", minimum=1),
)
