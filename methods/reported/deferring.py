"""A new method does not displace an estimate that counts, until the user chooses it in `[splice]`.

Otherwise an upgrade would move a total as soon as a new method found data that it can use.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.categories import CATEGORIES, main_category
from stocktake.methods.engine.context import Context
from stocktake.methods.reported import splicing
from stocktake.methods.reported.splicing import Figure, Overlap, Tonnes

# The methods of the first release, which has always let them replace a reported figure.
FIRST_METHODS = frozenset((
    "bush_encroachment", "enteric_intake", "enteric_net_energy", "enteric_tier1", "fertiliser_n2o",
    "fuel_combustion", "game_area", "game_area_beside_head_count", "game_head_count",
    "game_head_count_beside_area", "manure_ch4_tier1", "manure_ch4_tier2",
    "manure_n2o_all_excreted", "manure_n2o_ipcc", "residue_burning", "savanna_fuel_load",
    "savanna_tier1", "wastewater_ch4", "wastewater_n2o", "wastewater_n2o_treated_load",
    "woody_gain_loss",
))  # fmt: skip


def waiting(
    of_first_methods: Tonnes, of_new_methods: Tonnes, reported: Tonnes, settings: Calculation
) -> list[Overlap]:
    """Return where new methods meet an estimate that counts, with no choice made.

    A notation key is no estimate, and one that the first methods replace does not count.
    """
    met = splicing.overlaps(of_first_methods, reported, settings)
    replaced = {figure for each in met if each.choice == "calculated" for figure in each.reported}
    unchosen = {
        figure: tonnes
        for figure, tonnes in of_new_methods.items()
        if not splicing.chosen_for(figure[1], settings)
    }
    estimates = {key: tonnes for key, tonnes in reported.items() if tonnes and key not in replaced}
    return [each for each in splicing.overlaps(unchosen, estimates, settings) if not each.chosen]


def added(*tables: Iterable[tuple[Figure, float]]) -> dict[Figure, float]:
    """Add up tonnes by figure. One that has only notation keys stays NaN."""
    total: dict[Figure, float] = {}
    for figure, tonnes in (pair for table in tables for pair in table):
        if math.isnan(total.get(figure, math.nan)):
            total[figure] = tonnes
        elif not math.isnan(tonnes):
            total[figure] += tonnes
    return total


def offer(context: Context) -> None:
    """Warn of each category whose calculated figures wait, with its latest year's."""
    ours: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    theirs: dict[tuple[str, int], list[Overlap]] = defaultdict(list)
    for overlap, tonnes in context.waiting:
        for (year, code, _), own in tonnes.items():
            if not math.isnan(own):
                ours[main_category(code)][year] += own
                theirs[main_category(code), year].append(overlap)
    for code, by_year in sorted(ours.items()):
        year = max(by_year)
        met = set(theirs[code, year])
        codes = sorted({figure[1] for each in met for figure in each.reported})
        context.report(
            "method_not_chosen",
            "warning",
            f"{code} ({CATEGORIES[code].title}) can be calculated from your data, but an estimate "
            f"made elsewhere counts for it. For {year}, {by_year[year]:,.0f} t CO2e is calculated, "
            f"and {sum(each.reported_tonnes for each in met):,.0f} t is reported for "
            f"{codes[0] if len(codes) == 1 else 'the same categories'}. The estimate counts, and "
            "the calculated figures are left out, until you choose.",
            "category",
            code,
            advice=splicing.advice(code),
            fixes=splicing.fixes(code),
        )
