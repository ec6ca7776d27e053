"""From a harvest to the nitrogen that it leaves in the soil, and to its N2O."""

import numpy as np

from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.declaration import Array, Emission, Limit, Lookup, Method, step
from stocktake.methods.sectors.agriculture.fire.residues import area_from_production
from stocktake.methods.sectors.agriculture.residues.harvests import RESIDUES, rows
from stocktake.methods.sectors.agriculture.soils import equations as soil

ORIGINAL = f"{soil.GUIDELINES}, Equation 11.7A"
REFINED = "2019 Refinement, Vol. 4, Equation 11.6"
SOMETHING_LEFT = Limit(
    lambda share: share >= 0,
    "More residue is removed and burned than there is. Lower residue_removed_share or "
    "residue_burned_share.",
)


@step("ha", "Another row has this harvest's area", name="area_ha", when="area_elsewhere")
def area_elsewhere() -> Array:
    return np.zeros(1)


@step("kg", "Another row has this area's harvest", name="production_kg", when="harvest_elsewhere")
def harvest_elsewhere() -> Array:
    return np.zeros(1)


@step("kg", "The area times the yield", name="production_kg", when="by_area")
def production_from_area(*, area_ha: Array, crop_yield: Array) -> Array:
    return area_ha * crop_yield * KG_PER_TONNE


@step("t", f"{soil.GUIDELINES}, Equation 11.7")
def dry_harvest(*, production_kg: Array, harvest_dry_share: Array) -> Array:
    return production_kg / KG_PER_TONNE * harvest_dry_share


@step("t", f"{soil.GUIDELINES}, Table 11.2", name="dry_residue", when="by_regression")
def residue_by_regression(
    *, dry_harvest: Array, residue_slope: Array, area_ha: Array, residue_intercept: Array
) -> Array:
    return dry_harvest * residue_slope + area_ha * residue_intercept


@step("t", REFINED, name="dry_residue", when="by_ratio")
def residue_by_ratio(*, dry_harvest: Array, residue_ratio: Array) -> Array:
    return dry_harvest * residue_ratio


@step("t", ORIGINAL)
def dry_roots(*, dry_harvest: Array, dry_residue: Array, root_ratio: Array) -> Array:
    return (dry_harvest + dry_residue) * root_ratio


@step("fraction", ORIGINAL, when="burned")
def combusted_share(*, residue_burned_share: Array, residue_combustion_factor: Array) -> Array:
    return residue_burned_share * residue_combustion_factor


@step("fraction", "The source of residue_burned_share says why", when="unburned")
def nothing_combusted(*, residue_burned_share: Array) -> Array:
    return np.zeros_like(residue_burned_share)


@step("fraction", "2019 Refinement, Vol. 4, Table 2.6", when="generic")
def residue_combustion_factor(*, other_combustion_factor: Array) -> Array:
    return other_combustion_factor


@step("fraction", ORIGINAL, name="returned_share", when="original")
def returned_in_turn(*, combusted_share: Array, residue_removed_share: Array) -> Array:
    return (1 - combusted_share) * (1 - residue_removed_share)


@step("fraction", REFINED, name="returned_share", when="refined", limit=SOMETHING_LEFT)
def returned_of_whole(*, combusted_share: Array, residue_removed_share: Array) -> Array:
    return 1 - (combusted_share + residue_removed_share)


@step("kg N", ORIGINAL)
def residue_n(
    *,
    dry_residue: Array,
    residue_nitrogen: Array,
    returned_share: Array,
    dry_roots: Array,
    root_nitrogen: Array,
    renewed_share: Array,
) -> Array:
    above = dry_residue * residue_nitrogen * returned_share
    return (above + dry_roots * root_nitrogen) * renewed_share * KG_PER_TONNE


CROP_RESIDUES = Method(
    "crop_residues",
    version=1,
    feeds=("crops",),
    rows=rows,
    inputs={"area_ha": "ha", "production_kg": "kg"},
    labels=("system",),
    lookups={
        name: Lookup(name, {"item": "crop"})
        for name in ("crop_yield", "residue_burned_share", "residue_combustion_factor")
    },
    steps=(
        area_from_production,
        area_elsewhere,
        production_from_area,
        harvest_elsewhere,
        dry_harvest,
        residue_by_regression,
        residue_by_ratio,
        dry_roots,
        residue_combustion_factor,
        combusted_share,
        nothing_combusted.using("combusted_share"),
        returned_in_turn,
        returned_of_whole,
        residue_n,
        *soil.direct("residue", RESIDUES, "unflooded", "residue_n", "soil_n2o_factor"),
        *soil.direct("residue", RESIDUES, "flooded", "residue_n", "flooded_rice_n2o_factor"),
        *soil.leaching("residue_n"),
    ),
    emissions=(
        Emission("residue_n2o_tonnes", "N2O"),
        Emission("leaching_n2o_tonnes", "N2O", soil.LEACHING),
    ),
)
