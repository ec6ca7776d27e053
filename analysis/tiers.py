"""The tier of each figure: its method's, or Tier 2 where it rests on a national factor."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from stocktake.analysis.national import Key, national_figures
from stocktake.methods.engine.declaration import Emission, Mask
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.registry import all_methods
from stocktake.warehouse.snapshots.parts import Row

NATIONAL_TIER = 2
# The factors that make a method Tier 2 when they are the country's own. Others, such as a fuel's
# density or a share of manure systems, belong to the activity data that Tier 1 needs too.
EMISSION_FACTORS = frozenset(
    {
        *("co2_factor", "ch4_factor", "n2o_factor"),
        *("process_co2_factor", "process_ch4_factor", "process_n2o_factor", "fuel_requirement"),
        *("cf4_factor", "c2f6_factor", "oxidised_share"),
        *("enteric_factor", "manure_ch4_factor", "solids_ch4_factor", "volatile_solids"),
        *("nitrogen_excretion", "nitrogen_rate", "manure_n2o_factor"),
        *("soil_n2o_factor", "grazing_n2o_factor", "deposition_n2o_factor", "leaching_n2o_factor"),
        *("savanna_ch4_factor", "savanna_n2o_factor", "residue_ch4_factor", "residue_n2o_factor"),
        *("ch4_capacity_bod", "ch4_capacity_cod", "wastewater_mcf"),
        *("degradable_carbon", "decay_rate", "waste_carbon", "fossil_carbon_share"),
        *("biological_ch4_factor", "biological_ch4_factor_dry", "burning_ch4_factor"),
        *("biological_n2o_factor", "biological_n2o_factor_dry"),
        *("burning_n2o_factor", "burning_n2o_factor_dry"),
        *("wastewater_n2o_factor", "plant_n2o_factor", "biomass_growth"),
        *("rice_baseline_factor", "rice_season_factor", "rice_water_scaling"),
        *("liming_carbon_factor", "urea_carbon_factor", "flooded_rice_n2o_factor"),
        *("organic_soil_n2o_factor", "organic_soil_carbon_loss", "abandoned_mine_factor"),
        *("coal_mining_ch4_factor", "coal_handling_ch4_factor", "coal_mining_co2_factor"),
        *(f"{of}_{gas}_factor" for of in ("oil", "gas", "kiln") for gas in ("co2", "ch4", "n2o")),
    }
)
# The source of a country's row that only copies a default.
_GUIDELINES = re.compile(r"(?i)\s*(the )?(\d{4} )?(IPCC|Refinement)\b(?!.*\bTier [23])")

Shares = Mapping[Key, float]


def _national_rows(parameters: pd.DataFrame) -> Mask:
    """Say which rows are emission factors of the country's own. A last False stands for none."""
    found = np.append(parameters["origin"].to_numpy() == "country", False)
    names, sources = (parameters[name].array for name in ("name", "source"))
    for at in np.flatnonzero(found).tolist():
        found[at] = names[at] in EMISSION_FACTORS and not _GUIDELINES.match(sources[at])
    return found


def _on_national_factors(evaluation: Evaluation, emission: Emission, is_national: Mask) -> Mask:
    found = np.zeros(len(evaluation.rows), dtype=bool)
    for at in evaluation.parameters_behind(emission) if is_national.any() else ():
        found |= is_national[at]
    return found


def tiers_of(evaluation: Evaluation, emission: Emission) -> list[int]:
    """Return the tier of an emission on each row."""
    own = evaluation.method.tier
    national = _on_national_factors(evaluation, emission, _national_rows(evaluation.parameters))
    return [max(own, NATIONAL_TIER) if each else own for each in national]


def national_shares(evaluations: Sequence[Evaluation]) -> Shares:
    """Return the share of each figure that rests on national factors, where any does."""
    sums: dict[Key, list[float]] = defaultdict(lambda: [0.0, 0.0])
    is_national = _national_rows(evaluations[0].parameters) if evaluations else np.zeros(0, bool)
    for each in evaluations:
        for emission in each.method.emissions if len(each.rows) else ():
            if (own := _on_national_factors(each, emission, is_national)).any():
                figure, keys = national_figures(each, emission)
                sizes = np.nan_to_num(np.abs(each.tonnes(emission)))
                parts, wholes = np.bincount(figure, sizes * own), np.bincount(figure, sizes)
                for key, part, whole in zip(keys, parts, wholes, strict=True):
                    sums[key] = [sums[key][0] + part, sums[key][1] + whole]
    return {key: float(own / whole) for key, (own, whole) in sums.items() if own}


def by_tier(rows: Iterable[Row], national: Shares) -> dict[int | None, float]:
    """Return the share of some emissions at each tier, lowest first. None is what was reported."""
    sizes: dict[int | None, float] = defaultdict(float)
    for row in rows:
        size = abs(row["co2e_tonnes"] or 0)
        names = set(row["method"].split(",")) & all_methods().keys() - {"reported"}
        tier = min((all_methods()[name].tier for name in names), default=None)
        share = national.get((row["year"], row["category"], row["item"], row["gas"]), 0)
        sizes[tier] += size * (1 - share)
        sizes[tier and max(tier, NATIONAL_TIER)] += size * share
    whole = sum(sizes.values())
    ordered = sorted(sizes.items(), key=lambda pair: (pair[0] is None, pair[0]))
    return {tier: size / whole for tier, size in ordered if size}


def described(shares: Mapping[int | None, float]) -> str | None:
    """Return shares as "Tier 1 30%, Tier 2 70%", or as "Tier 2" if there is only one."""
    texts = []
    for tier, share in shares.items():
        percent = "<1%" if share < 0.01 else ">99%" if share > 0.99 else f"{share:.0%}"
        name = f"Tier {tier}" if tier else "reported"
        texts.append(f"{name} {percent}" if len(shares) > 1 else name)
    return ", ".join(texts) or None
