"""Methane from disposal sites (5.A), by first-order decay."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NESTING
from stocktake.contracts.fixes import parameter
from stocktake.methods.constants import CH4_PER_CARBON, KG_PER_TONNE
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import (
    Array,
    Earlier,
    Emission,
    Limit,
    Lookup,
    Method,
    step,
)
from stocktake.methods.sectors.waste.solid import history, recovery, streams

CATEGORIES = {
    "managed": "5.A.1.a",
    "managed_anaerobic": "5.A.1.a",
    "managed_semi_aerobic": "5.A.1.b",
    "poorly_managed_semi_aerobic": "5.A.1.b",
    "managed_active_aeration": "5.A.1.c",
    "poorly_managed_active_aeration": "5.A.1.c",
    "unmanaged": "5.A.2",
    "unmanaged_deep": "5.A.2",
    "unmanaged_shallow": "5.A.2",
    "uncategorised": "5.A.3",
    "disposal_site": "5.A.3",
}
LABELS = (*streams.LABELS, "delivered_to")
SERIES = ("item", "region", *LABELS)
VOLUME = "2006 IPCC Guidelines, Vol. 5"
NO_MORE_THAN_MADE = Limit(
    lambda percent: percent <= 100 + 1e-9,
    "More methane is reported as recovered than these sites generate. Check that the figure is "
    "methane and not landfill gas, and that the waste of all earlier years is there.",
    yearly=True,
)


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each year, material and kind of site, from its first deposit on."""
    rows = streams.streams(context, streams.SITES)
    if rows.empty:
        return recovery.attached(context, rows)
    rows = streams.by_material(context, _by_site(context, rows), bulk="degradable_carbon")
    rows = _continued(rows)
    by_dry_mass = ~context.has(rows, "degradable_carbon")
    rows["by_dry_mass"] = by_dry_mass & context.has(rows, "degradable_carbon_dry")
    _report_montane(context, rows)
    rows["own_coverage"] = history.coverage(context, rows, SERIES)
    return recovery.attached(context, rows)


def _by_site(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Split the waste in sites of no stated kind by `site_share`, where the country gives it."""
    is_shared = (rows["treatment"] == streams.SITES).to_numpy()
    is_shared = is_shared & context.is_own(rows, "site_share", item="kind", treatment=None)
    divided = context.expand(rows[is_shared], "site_share", item="kind").assign(undivided=False)
    for name in sorted(set(divided["treatment"]) - set(CATEGORIES)):
        context.report(
            "unknown_label",
            "error",
            f'The site_share has a share for "{name}", which is no kind of disposal site, so that '
            "waste is not estimated (NE). Give shares for the kinds of site alone.",
            "site_share",
            name,
            fixes=[parameter("site_share")],
        )
    rows = pd.concat([rows[~is_shared].assign(undivided=True), divided], ignore_index=True)
    return rows.assign(
        delivered_to=np.where(rows["undivided"], "", streams.SITES),
        category=rows["treatment"].map(CATEGORIES).fillna("5.A.3").astype("str"),
        lineage=streams.lineage("waste_treatment", rows["treatment"]).map(NESTING.join),
    )


def _continued(rows: pd.DataFrame) -> pd.DataFrame:
    """Add a row with no deposit wherever a series has stopped, since its methane is recovered."""
    first = rows.sort_values("year").drop_duplicates(list(SERIES))
    years = pd.DataFrame({"later": range(rows["year"].min(), rows["year"].max() + 1)})
    later = first.merge(years, how="cross")
    later = later[later["later"] > later["year"]]
    later = later.assign(year=later.pop("later"))
    keys = ["year", *SERIES]
    idle = later[~pd.MultiIndex.from_frame(later[keys]).isin(pd.MultiIndex.from_frame(rows[keys]))]
    nothing = dict.fromkeys(streams.INPUTS, 0.0) | {link(name): -1 for name in streams.INPUTS}
    idle = idle.assign(**nothing, coverage=1.0, notation="", filled="", receives=False)
    rows = pd.concat([rows.assign(receives=True), idle], ignore_index=True)
    for route in (*streams.ROUTES, "split", "unsplit"):
        rows[route] &= rows["receives"]
    return rows.assign(idle=~rows["receives"])


def _report_montane(context: Context, rows: pd.DataFrame) -> None:
    is_default = ~context.is_own(rows, "decay_rate")
    if context.traits["climate_zone"] == "tropical_montane" and is_default.any():
        context.report(
            "decay_rate_assumed",
            "warning",
            "The Guidelines have no rates of decay for tropical highlands, so those of the dry "
            "tropics are used for disposal sites. Where more than 1,000 mm of rain falls, waste "
            "decays two to five times as fast. If so, give the decay_rate of each material.",
            "decay_rate",
            fixes=[parameter("decay_rate")],
        )


@step("fraction", "Waste in a known kind of site is not split", name="site_share", when="undivided")
def _undivided() -> Array:
    return np.ones(1)


@step("t", f"{VOLUME}, Section 3.2.2", when="receives", without=("item",))
def deposited_tonnes(*, wet_tonnes: Array, site_share: Array) -> Array:
    return wet_tonnes * site_share


@step("fraction", f"{VOLUME}, Section 2.3.2", name="degradable_carbon", when="by_dry_mass")
def of_sludge(*, degradable_carbon_dry: Array, dry_matter: Array) -> Array:
    return degradable_carbon_dry * dry_matter


@step("t C", f"{VOLUME}, Equation 3.2", when="receives")
def deposited_carbon(
    *, waste_tonnes: Array, degradable_carbon: Array, decomposing_share: Array, site_mcf: Array
) -> Array:
    """Return the carbon that will decay without air (DDOCm)."""
    return waste_tonnes * degradable_carbon * decomposing_share * site_mcf


@step("t C", "Nothing was deposited in this year", name="deposited_carbon", when="idle")
def _no_deposit() -> Array:
    return np.zeros(1)


@step("t C", f"{VOLUME}, Equation 3.5")
def decayed_carbon(*, opening_carbon: Array, decay_rate: Array) -> Array:
    """A deposit starts to decay on the first day of the next year."""
    return opening_carbon * (1 - np.exp(-decay_rate))  # type: ignore[no-any-return]


@step("t C", f"{VOLUME}, Equation 3.4")
def carbon_stock(*, opening_carbon: Array, decayed_carbon: Array, deposited_carbon: Array) -> Array:
    return opening_carbon - decayed_carbon + deposited_carbon


@step("t", f"{VOLUME}, Equation 3.6")
def ch4_generated_tonnes(*, decayed_carbon: Array, landfill_gas_methane: Array) -> Array:
    return decayed_carbon * landfill_gas_methane * CH4_PER_CARBON


_POOLED = ("category", "item", "region", *LABELS)
EMISSION = f"{VOLUME}, Equation 3.1"


@step("t", EMISSION, when="recovers", without=_POOLED, summed=True)
def ch4_at_sites_tonnes(*, ch4_generated_tonnes: Array) -> Array:
    """Return the methane of all the waste that one figure for recovery applies to."""
    return ch4_generated_tonnes


@step("t", EMISSION, when="recovers", without=_POOLED)
def recovered_at_sites_tonnes(
    *, flared_kg: Array, used_kg: Array, other_recovered_kg: Array
) -> Array:
    return (flared_kg + used_kg + other_recovered_kg) / KG_PER_TONNE


@step("%", EMISSION, when="recovers", without=_POOLED, limit=NO_MORE_THAN_MADE)
def recovered_percent(*, recovered_at_sites_tonnes: Array, ch4_at_sites_tonnes: Array) -> Array:
    return 100 * recovered_at_sites_tonnes / ch4_at_sites_tonnes


@step("t", "CRT Table 5.A", when="recovers")
def of_one_use(
    *, ch4_recovered_tonnes: Array, kg: Array, recovered_at_sites_tonnes: Array
) -> Array:
    return ch4_recovered_tonnes * kg / KG_PER_TONNE / recovered_at_sites_tonnes


@step("t", EMISSION, when="recovers")
def ch4_recovered_tonnes(*, ch4_generated_tonnes: Array, recovered_percent: Array) -> Array:
    """A sample of the uncertainty analysis can recover no more than it generates."""
    return ch4_generated_tonnes * np.minimum(recovered_percent, 100) / 100


@step("t", EMISSION, name="ch4_tonnes", when="recovers")
def less_recovery(
    *, ch4_generated_tonnes: Array, ch4_recovered_tonnes: Array, cover_oxidation: Array
) -> Array:
    return (ch4_generated_tonnes - ch4_recovered_tonnes) * (1 - cover_oxidation)


@step("t", EMISSION, name="ch4_tonnes", when="vents")
def none_recovered(*, ch4_generated_tonnes: Array, cover_oxidation: Array) -> Array:
    return ch4_generated_tonnes * (1 - cover_oxidation)


SITES_METHOD = Method(
    "disposal_sites",
    version=2,
    feeds=(*streams.FEEDS, recovery.FEED),
    rows=rows,
    inputs=streams.INPUTS | recovery.INPUTS,
    labels=(*LABELS, "sites"),
    earlier={"opening_carbon": Earlier("carbon_stock")},
    lookups=streams.LOOKUPS
    | {
        "site_share": Lookup("site_share", {"item": "kind"}),
        "site_mcf": Lookup("site_mcf", {"item": "lineage"}),
        "cover_oxidation": Lookup("cover_oxidation", {"item": "lineage"}),
    },
    steps=(
        *streams.WET_MASS,
        replace(_undivided, reported=False),
        deposited_tonnes,
        streams.of_material.using(tonnes="deposited_tonnes"),
        streams.of_one_kind.using(tonnes="deposited_tonnes"),
        of_sludge,
        deposited_carbon,
        _no_deposit,
        decayed_carbon,
        carbon_stock,
        ch4_generated_tonnes,
        ch4_at_sites_tonnes,
        recovered_at_sites_tonnes,
        recovered_percent,
        ch4_recovered_tonnes,
        of_one_use.using("ch4_flared_tonnes", kg="flared_kg"),
        of_one_use.using("ch4_used_tonnes", kg="used_kg"),
        less_recovery,
        none_recovered,
    ),
    emissions=(Emission("ch4_tonnes", "CH4"),),
    scales=True,
    regions_from=(recovery.FEED,),
)
