"""From a forage sample's chemistry to the digestibility of a season's diet."""

import pandas as pd

from stocktake.contracts.feeds import FEEDS
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import Array, Limit, step
from stocktake.methods.engine.matching import fold
from stocktake.methods.sectors.agriculture.livestock import herds

STUDY = "Lkhamaachin et al. (2026)"
CHEMISTRY = {measure.name: measure.unit for measure in FEEDS["forage"].measures}
PROTEIN_PER_NITROGEN = 6.25
MJ_PER_MCAL = 4.187
HERD = herds.LABELS


def with_samples(context: Context, seasons: pd.DataFrame) -> pd.DataFrame:
    """Repeat each herd's season for the samples that describe it, unless it has a digestibility.

    Samples from the herd's own region are preferred to those with no region. Next, samples from its
    own season are preferred to those with no season.
    """
    samples = context.take("forage", *CHEMISTRY)
    samples = samples[samples["notation"] == ""].reset_index(drop=True)
    seasons = seasons.reset_index(drop=True)
    keys = ["year", "region", "season"]
    pairs = (
        seasons.loc[~context.has(seasons, "energy_digestibility"), keys]
        .reset_index(names="row")
        .merge(samples[keys].reset_index(names="at"), on="year", suffixes=("", "_sampled"))
        .assign(fit=0)
    )
    for label, weight in (("region", 2), ("season", 1)):
        named = pairs[f"{label}_sampled"] != ""
        agrees = pairs[label].map(fold) == pairs[f"{label}_sampled"].map(fold)
        pairs = pairs.assign(fit=pairs["fit"] + weight * named)[agrees | ~named]
    pairs = pairs[pairs["fit"] == pairs.groupby("row")["fit"].transform("max")]
    _report(context, samples, used=samples.index.to_series().isin(pairs["at"]), seasons=seasons)
    columns = ["sample", *CHEMISTRY, *map(link, CHEMISTRY)]
    found = samples.loc[pairs["at"], columns].set_index(pairs["row"].to_numpy())
    rows = seasons.join(found)
    sampled = rows["sample"].notna()
    return rows.assign(
        sample=rows["sample"].fillna(""),
        sample_share=1 / rows.groupby(level=0)["year"].transform("size"),
        sampled=sampled,
        no_nitrogen=sampled & rows["nitrogen_pct"].isna(),
    ).reset_index(drop=True)


def _report(
    context: Context, samples: pd.DataFrame, used: pd.Series, seasons: pd.DataFrame
) -> None:
    needed = [name for name in CHEMISTRY if name != "nitrogen_pct"]
    for at in samples.index[samples["year"].isin(seasons["year"])]:
        sample = samples.loc[at]
        name = ", ".join(filter(None, sample[["sample", "season", "region"]]))
        lacking = [measure for measure in needed if pd.isna(sample[measure])]
        if not used[at]:
            message = (
                f'The forage sample "{name}" is not used: no herd has its region and season, or '
                "a closer sample or an energy_digestibility is used instead. Check its labels."
            )
            context.report("unused_sample", "warning", message, "sample", name)
        elif lacking:
            message = (
                f'The forage sample "{name}" lacks {", ".join(lacking)}, so the herds that eat it '
                "are not estimated (NE). Fill it in, or give an energy_digestibility."
            )
            context.report("incomplete_sample", "error", message, "sample", name)


@step("%", "Crude protein over 6.25", name="nitrogen_pct", when="no_nitrogen", without=HERD)
def nitrogen_from_protein(*, crude_protein_pct: Array) -> Array:
    return crude_protein_pct / PROTEIN_PER_NITROGEN


@step("%", f"{STUDY}, Equation 1", when="sampled", without=HERD)
def dry_matter_digestibility(*, adf_pct: Array, nitrogen_pct: Array) -> Array:
    return 83.58 - 0.824 * adf_pct + 2.626 * nitrogen_pct


@step("MJ/kg", f"{STUDY}, Equation 2", when="sampled", without=HERD)
def forage_energy(*, crude_protein_pct: Array, ether_extract_pct: Array, ash_pct: Array) -> Array:
    """Return the gross energy in a kg of dry matter."""
    rest = 100 - crude_protein_pct - ether_extract_pct - ash_pct
    return (0.056 * crude_protein_pct + 0.094 * ether_extract_pct + 0.042 * rest) * MJ_PER_MCAL


@step(
    "%",
    f"{STUDY}, Equation 3",
    when="sampled",
    without=HERD,
    limit=Limit(
        lambda share: (share > 0) & (share < 100),
        "No feed has such a digestibility. Check that its analysis is in % of dry matter.",
    ),
)
def sample_digestibility(*, dry_matter_digestibility: Array, forage_energy: Array) -> Array:
    """Return digestible energy as a percentage of gross energy."""
    return 100 * (0.172 * dry_matter_digestibility - 1.707) / (0.81 * forage_energy)


@step(
    "%",
    "The mean of a season's samples",
    name="energy_digestibility",
    when="sampled",
    without=("sample",),
    summed=True,
)
def mean_digestibility(*, sample_digestibility: Array, sample_share: Array) -> Array:
    return sample_digestibility * sample_share


FORAGE_STEPS = (
    nitrogen_from_protein,
    dry_matter_digestibility,
    forage_energy,
    sample_digestibility,
    mean_digestibility,
)
