"""N2O from crop residues that are left on the land (3.D.1.d), and from their leaching (3.D.2.b)."""

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.residues.nitrogen import CROP_RESIDUES

METHODS = (CROP_RESIDUES,)


def _of_crop(name: str, unit: str, description: str, maximum: float = 1) -> Parameter:
    return Parameter(name, unit, description, maximum=maximum, edition="soils")


PARAMETERS = (
    _of_crop("harvest_dry_share", "fraction", "Dry matter in a crop as it is weighed (DRY)"),
    _of_crop("residue_ratio", "t/t", "Dry residue above ground per dry harvest (RAG)", 20),
    _of_crop("residue_slope", "t/t", "Dry residue that each dry tonne harvested adds", 20),
    _of_crop("residue_intercept", "t/ha", "Dry residue of a field that yields nothing", 20),
    _of_crop("root_ratio", "t/t", "Roots per harvest and residue above ground (RBG-BIO, RS)", 5),
    _of_crop("residue_nitrogen", "kg N/kg", "Nitrogen in dry residue above ground (NAG)", 0.1),
    _of_crop("root_nitrogen", "kg N/kg", "Nitrogen in dry roots (NBG)", 0.1),
    _of_crop("residue_removed_share", "fraction", "Residue taken off the field (FracRemove)"),
    _of_crop("renewed_share", "fraction", "A crop's area that is sown anew each year (FracRenew)"),
    _of_crop(
        "other_combustion_factor",
        "fraction",
        "Of the residue on a burned field, what burns, for a crop with no combustion factor",
    ),
)
