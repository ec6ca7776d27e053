"""What one animal, or one large stock unit (LSU), emits: the equations that both routes share."""

from dataclasses import replace

from stocktake.methods.constants import DAYS_PER_YEAR, GRAMS_PER_KG, KG_PER_TONNE
from stocktake.methods.engine.declaration import Array, Emission, Limit, Step, step
from stocktake.methods.sectors.agriculture.soils.equations import GRAZING

STUDY = "du Toit et al. (2013)"
ENTERIC = "3.A.4.h.v"
MANURE = "3.B.4.h.v"


@step(
    "kg/head/day",
    f"{STUDY}, after Kurihara et al. (1999) or Howden and Reyenga (1987)",
    name="daily_enteric_ch4",
    when="linear",
    limit=Limit(
        lambda rate: rate >= 0,
        "At so small an intake the equation gives negative methane. Give game_ch4_slope and "
        "game_ch4_intercept for small animals, or an enteric_factor.",
    ),
)
def ch4_from_intake(
    *, game_intake: Array, game_ch4_slope: Array, game_ch4_intercept: Array
) -> Array:
    """Return one ruminant's methane. The intercept is per animal, so never pass a herd's intake."""
    return (game_ch4_slope * game_intake + game_ch4_intercept) / GRAMS_PER_KG


@step("kg/head/day", f"{STUDY}, Table 5")
def daily_manure_ch4(
    *, game_intake: Array, game_digestibility: Array, game_manure_ch4: Array
) -> Array:
    return game_intake * (1 - game_digestibility / 100) * game_manure_ch4


@step("t", f"{STUDY}, Table 6")
def yearly_tonnes(*, animals: Array, daily_rate: Array) -> Array:
    return animals * daily_rate * DAYS_PER_YEAR / KG_PER_TONNE


EMISSIONS = (
    Emission("enteric_ch4_tonnes", "CH4", ENTERIC, when="counted"),
    Emission("manure_ch4_tonnes", "CH4", MANURE, when="counted"),
    Emission("grazing_n2o_tonnes", "N2O", GRAZING, when="counted"),
)


def results(animals: str, daily_n2o: str) -> tuple[Step, ...]:
    """Return the steps to tonnes. A route that is only compared has them under other names."""
    rates = (
        ("enteric_ch4_tonnes", "daily_enteric_ch4", ENTERIC),
        ("manure_ch4_tonnes", "daily_manure_ch4", MANURE),
        ("grazing_n2o_tonnes", daily_n2o, GRAZING),
    )
    return tuple(
        replace(yearly_tonnes, category=category).using(
            prefix + name, when, animals=animals, daily_rate=rate
        )
        for prefix, when in (("", "counted"), ("compared_", "compared"))
        for name, rate, category in rates
    )
