"""CH4 from rice cultivation (3.C)."""

from dataclasses import replace

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.rice.methane import RICE

METHODS = (RICE,)

PARAMETERS = (
    Parameter(
        "water_regime_share",
        "fraction",
        "Of rice with no stated water regime, the share of the area that has each",
        over="water_regime",
        maximum=1,
    ),
    *(
        replace(parameter, items="water_regime", edition="rice")
        for parameter in (
            Parameter(
                "rice_baseline_factor",
                "kg/ha/day",
                "CH4 from a continuously flooded field with no organic amendment (EFc)",
                maximum=20,
                spellings=("kg CH4/ha/day",),
            ),
            Parameter("rice_water_scaling", "ratio", "Effect of the water regime (SFw)", maximum=5),
            Parameter(
                "rice_pre_season_scaling",
                "ratio",
                "Effect of flooding before planting (SFp)",
                maximum=5,
            ),
            Parameter(
                "rice_soil_scaling", "ratio", "Effect of soil and cultivar (SFs,r)", maximum=5
            ),
            Parameter("rice_days", "day", "Time from planting to harvest", minimum=30, maximum=365),
            Parameter(
                "rice_season_factor",
                "kg/ha",
                "CH4 from a whole crop, in place of the daily factor and its scalings",
                maximum=3000,
                spellings=("kg CH4/ha", "kg/ha/season"),
            ),
        )
    ),
    Parameter(
        "amendment_rate",
        "t/ha",
        "Organic matter worked into rice fields: straw by dry weight, the rest fresh (ROA)",
        items="amendment",
        maximum=100,
    ),
    Parameter(
        "amendment_effect",
        "ha/t",
        "Effect of an amendment, relative to fresh straw (CFOA)",
        items="amendment",
        maximum=5,
        edition="rice",
    ),
    Parameter("amendment_exponent", "ratio", "The power in the scaling for amendments", maximum=1),
)
