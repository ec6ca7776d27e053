"""The choice of where municipal waste comes from, and the checks that nothing is counted twice."""

from dataclasses import replace

import pandas as pd

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.fixes import page, parameter, setting
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Method
from stocktake.methods.sectors.waste.solid import streams

SPLIT = (streams.SITES, "incineration", "open_burning")
MOSTLY = 0.5
ENTER = page("entry", "Enter the sludge", feed="solid_waste", field="quantity")
ESTIMATE = setting(
    "from_population",
    "Estimate municipal waste from the population",
    "The IPCC's amounts per person for your region are used in each year that has no tonnes.",
    ["methods", streams.SUBJECT],
    "population",
)


def _check(context: Context) -> pd.DataFrame:
    """Report what the methods of solid waste and of wastewater cannot see alone. Return no rows."""
    waste = context.take("solid_waste", "waste_kg")
    waste = waste[waste["waste_kg"] > 0]
    sludge = waste[streams.root("waste", waste["waste"]) == "sludge"]
    _report_untreated(context, waste)
    _report_basis(context, sludge)
    _report_wastewater(context, sludge)
    _report_land(context, sludge)
    _report_mixed_rest(context, waste)
    _report_population(context)
    return pd.DataFrame()


def _report_untreated(context: Context, waste: pd.DataFrame) -> None:
    for year in waste["year"][waste["treatment"].isin(["", UNALLOCATED])].unique():
        context.report(
            "treatment_unknown",
            "warning",
            f"Some of the solid waste of {year} is in a total but under no treatment, so its "
            "emissions are not estimated. Deliver it with the place where it goes.",
            "treatment",
            str(year),
            fixes=[page("entry", "Enter this waste", feed="solid_waste", field="quantity")],
        )


def _report_basis(context: Context, sludge: pd.DataFrame) -> None:
    if (sludge["mass_basis"] == "").any():
        context.report(
            "sludge_basis_assumed",
            "warning",
            "The sludge is not said to be wet or dry, and is taken as wet, with mostly water in "
            "it. Statistics often give dry matter, of which a tonne emits up to ten times as much. "
            'Say which it is, in a column mass_basis or in the unit: "t dry".',
            "mass_basis",
            fixes=[page("deliveries", "See the deliveries")],
        )


def _report_wastewater(context: Context, sludge: pd.DataFrame) -> None:
    plants = context.take("wastewater", "bod_kg", "cod_kg", "population", "population_equivalent")
    shares = context.parameters
    shares = shares[(shares["name"] == "sludge_share") & (shares["origin"] == "country")]
    shares = shares[shares["value"] > 0]
    first, last = shares["from_year"].fillna(0), shares["to_year"].fillna(9999)
    years = set(plants["year"])
    removed = {year for year in years if ((first <= year) & (year <= last)).any()}
    arrived = set(sludge["year"]) | _on_land(context)
    if (years & arrived) - removed:
        context.report(
            "sludge_counted_twice",
            "warning",
            "Sludge is counted as solid waste or as fertiliser, but none is taken off the load of "
            "the wastewater plants, so it may be counted twice. Give the sludge_share: the share "
            "of the plants' organic load that leaves as sludge.",
            "sludge_share",
            fixes=[parameter("sludge_share")],
        )
    stated = context.take("solid_waste", "waste_kg")
    stated = stated[
        streams.is_stated(stated) & (streams.root("waste", stated["waste"]) == "sludge")
    ]
    if removed - arrived - set(stated["year"]):
        context.report(
            "sludge_counted_nowhere",
            "warning",
            "Sludge is taken off the load of the wastewater plants, but in some years it arrives "
            "nowhere, so its emissions are missing. Deliver it as solid waste, with where it goes, "
            "or as fertiliser if it is spread on land.",
            "sludge_share",
            fixes=[ENTER],
        )
    digested = sludge["year"][sludge["treatment"] == "anaerobic_digestion"]
    if digested.isin(plants["year"][plants["treatment"] == "anaerobic_digester"]).any():
        context.report(
            "sludge_digested_twice",
            "warning",
            "Sludge is digested both under wastewater (5.D) and under solid waste (5.B). A "
            "digester at a wastewater plant belongs to wastewater alone. Keep as solid waste only "
            "the sludge that is taken away to be digested with other waste.",
            "treatment",
            fixes=[page("deliveries", "See the deliveries")],
        )


def _on_land(context: Context) -> set[int]:
    spread = context.take("fertiliser", "nitrogen_kg")
    return set(spread["year"][(spread["item"] == "sewage_sludge") & (spread["nitrogen_kg"] > 0)])


def _report_land(context: Context, sludge: pd.DataFrame) -> None:
    if set(sludge["year"][sludge["treatment"] == "land_application"]) - _on_land(context):
        context.report(
            "sludge_on_land_missing",
            "warning",
            "Sludge is spread on land. That is counted under soils (3.D), from its nitrogen, which "
            "is missing in some years. Deliver the nitrogen as the fertiliser sewage sludge.",
            "treatment",
            fixes=[page("entry", "Enter its nitrogen", feed="fertiliser", field="nitrogen_kg")],
        )


def _report_mixed_rest(context: Context, waste: pd.DataFrame) -> None:
    """Warn where mixed waste looks like what a sorting study left over."""
    waste = waste[streams.root("waste", waste["waste"]) == streams.MUNICIPAL]
    waste = waste[streams.root("waste_treatment", waste["treatment"]).isin(SPLIT)]
    mixed = waste["waste_kg"].where(waste["waste"].isin(streams.MIXED), 0)
    whole = [waste[name] for name in ("year", "treatment", "region")]
    share = mixed.groupby(whole).sum() / waste["waste_kg"].groupby(whole).sum()
    if share.between(0, MOSTLY, inclusive="neither").any():
        context.report(
            "mixed_rest_split",
            "warning",
            "Most of the municipal waste is given by material, and the rest is split like unsorted "
            "waste, with its food, paper and plastics. If the rest has none of these, the "
            "emissions are too high. Deliver it as inert, or as the materials that it is.",
            "waste",
            fixes=[page("deliveries", "See the deliveries")],
        )


def _report_population(context: Context) -> None:
    feeds = context.feeds
    is_reported = any(code[:3] in ("5", "5.A") for code in context.settings.use_reported)
    is_used = "solid_waste" in feeds or is_reported or streams.from_population(context)
    if "population" in feeds and not is_used:
        context.report(
            "population_not_used",
            "warning",
            "The population is delivered, but no solid waste, so disposal sites are not "
            "estimated. Deliver the tonnes, or have them estimated from the population.",
            "people",
            fixes=[ESTIMATE],
        )


# These give no figure themselves. The methods of 5.A to 5.C read which of them is chosen.
DELIVERED = Method(
    "municipal_waste_delivered",
    version=1,
    feeds=(*streams.FEEDS, "wastewater"),
    rows=_check,
    inputs={},
    steps=(),
    scales=True,
    competes=streams.SUBJECT,
    choice="delivered",
    default=True,
    items=(streams.MUNICIPAL,),
)
FROM_POPULATION = replace(
    DELIVERED,
    name="municipal_waste_from_population",
    rows=lambda context: pd.DataFrame(),
    choice="population",
    default=False,
)
