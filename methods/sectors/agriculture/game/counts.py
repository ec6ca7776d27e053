"""Game from head counts, with a factor for each species from its energy needs and its gut."""

import numpy as np
import pandas as pd

from stocktake.methods.constants import DAYS_PER_YEAR, GRAMS_PER_KG
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Lookup, Method, step
from stocktake.methods.engine.routes import routes
from stocktake.methods.sectors.agriculture.game.rates import (
    EMISSIONS,
    ENTERIC,
    STUDY,
    ch4_from_intake,
    daily_manure_ch4,
    results,
)
from stocktake.methods.sectors.agriculture.game.route import HEAD_COUNT, SUBJECT, counts, with_role
from stocktake.methods.vocabularies import parents

APPENDIX = f"{STUDY}, Appendix 2"
INFERRED = f"Inferred from {APPENDIX}"
LSU_MJ_PER_DAY = 75
# These two reproduce the study's figures. The IPCC has 18.45 and 55.65.
STUDY_FEED_MJ_PER_KG = 18.4
STUDY_METHANE_MJ_PER_KG = 55.22
STAGE = ("life_stage",)
NATION = ("item", "region", "animal_class", "system", *STAGE)
EQUATIONS = {
    "hindgut": "game_ch4_of_digestible",
    "pig": "game_ch4_of_gross",
    "by_weight": "game_ch4_per_weight",
    "linear": "game_ch4_slope",
    "given": "enteric_factor",
}


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each herd and stage of life. The stages have equal weights."""
    herds = with_role(context, counts(context), HEAD_COUNT)
    if herds.empty:
        return herds
    herds = herds.assign(
        category=ENTERIC,
        parent=herds["item"].map(parents("species")).fillna(""),
        herd=np.arange(len(herds)),
        low="low",
        high="high",
    )
    herds = herds.assign(**routes(context, herds, **EQUATIONS))
    _report_not_compared(context, herds)
    stages = context.expand(herds, "game_energy_need")
    return stages.assign(
        stage_share=1 / stages.groupby("herd")["year"].transform("size"), modelled=~stages["given"]
    )


def _report_not_compared(context: Context, herds: pd.DataFrame) -> None:
    """Report factors missing from the comparison. The engine reports only those of emissions."""
    lacking = herds["given"] & ~context.has(herds, "enteric_factor")
    lacking |= herds["by_weight"] & ~context.has(herds, "game_weight")
    for year, species in herds[lacking & herds["compared"]].groupby("year")["item"]:
        message = (
            f"The head counts of {year} that are compared with the areas have no factor for "
            f"{', '.join(sorted(set(species)))}, so compared_enteric_ch4_tonnes is a partial sum. "
            "No emission depends on it. To complete it, give each an enteric_factor."
        )
        context.report("comparison_partial", "warning", message, "enteric_factor", str(year))


@step("head", f"{STUDY}, Table 7")
def stage_head(*, head: Array, stage_share: Array) -> Array:
    return head * stage_share


@step("LSU/head", INFERRED)
def lsu_equivalent(*, game_energy_need: Array) -> Array:
    return game_energy_need / LSU_MJ_PER_DAY


@step("kg/head/day", APPENDIX)
def game_intake(*, game_energy_need: Array, game_diet_energy: Array) -> Array:
    return game_energy_need / game_diet_energy


@step("kg/head/day", INFERRED, name="daily_enteric_ch4", when="hindgut")
def ch4_from_digestible_energy(
    *, game_intake: Array, game_digestibility: Array, game_ch4_of_digestible: Array
) -> Array:
    digested = game_intake * STUDY_FEED_MJ_PER_KG * game_digestibility / 100
    return digested * game_ch4_of_digestible / 100 / STUDY_METHANE_MJ_PER_KG


@step("kg/head/day", INFERRED, name="daily_enteric_ch4", when="pig")
def ch4_from_gross_energy(*, game_intake: Array, game_ch4_of_gross: Array) -> Array:
    return game_intake * STUDY_FEED_MJ_PER_KG * game_ch4_of_gross / 100 / STUDY_METHANE_MJ_PER_KG


@step("kg/head/day", f"{STUDY}, Results", name="daily_enteric_ch4", when="by_weight")
def ch4_from_weight(*, game_weight: Array, game_ch4_per_weight: Array) -> Array:
    return game_weight * game_ch4_per_weight / GRAMS_PER_KG


@step("kg/head/day", "A year's factor over its days", name="daily_enteric_ch4", when="given")
def ch4_from_factor(*, enteric_factor: Array) -> Array:
    return enteric_factor / DAYS_PER_YEAR


@step("kg/head/yr", f"{STUDY}, Table 7", when="modelled", without=STAGE, summed=True)
def enteric_factor(*, daily_enteric_ch4: Array, stage_share: Array) -> Array:
    """Return a species' factor: the plain mean over its stages of life."""
    return daily_enteric_ch4 * DAYS_PER_YEAR * stage_share


@step("kg/head/day", f"{STUDY}, Table 5")
def daily_n2o(*, lsu_equivalent: Array, game_n2o: Array) -> Array:
    return lsu_equivalent * game_n2o


@step("head", f"{STUDY}, Table 8", when="compared", without=NATION, summed=True)
def head_with_factor(*, stage_head: Array, compared_enteric_ch4_tonnes: Array) -> Array:
    return np.where(np.isnan(compared_enteric_ch4_tonnes), 0, stage_head)


@step("t/head", f"{STUDY}, Results", when="compared", without=NATION, summed=True)
def mean_ch4_per_head(*, compared_enteric_ch4_tonnes: Array, head_with_factor: Array) -> Array:
    """Return the mean over the animals that have a factor; the others are in neither sum."""
    return np.nan_to_num(compared_enteric_ch4_tonnes) / head_with_factor


@step("t", f"{STUDY}, Results", when="compared", without=NATION)
def ch4_at_count(*, mean_ch4_per_head: Array, count: Array) -> Array:
    """Return the methane if another published count of all game were right."""
    return mean_ch4_per_head * count


GAME_HEAD_COUNT = Method(
    "game_head_count",
    version=1,
    tier=2,
    feeds=("livestock",),
    rows=rows,
    inputs={"head": "head", "stage_share": "fraction"},
    labels=("animal_class", "system", *STAGE),
    lookups={f"{end}_count": Lookup("game_count", {"item": end}) for end in ("low", "high")},
    steps=(
        stage_head,
        lsu_equivalent,
        game_intake,
        ch4_from_intake,
        ch4_from_digestible_energy,
        ch4_from_gross_energy,
        ch4_from_weight,
        ch4_from_factor,
        enteric_factor,
        daily_manure_ch4,
        daily_n2o,
        *results("stage_head", "daily_n2o"),
        head_with_factor,
        mean_ch4_per_head,
        ch4_at_count.using("ch4_at_low_count", count="low_count"),
        ch4_at_count.using("ch4_at_high_count", count="high_count"),
    ),
    emissions=EMISSIONS,
    scales=True,
    regions_from=("game_area",),
    competes=SUBJECT,
    choice=HEAD_COUNT,
)
