"""Estimates made elsewhere. Those in `use_reported` count, but never beside their own parts."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.fixes import page, setting
from stocktake.contracts.parsing.gases import MIXTURES
from stocktake.contracts.parsing.labels import lineage as kinds
from stocktake.methods.categories import lineage
from stocktake.methods.constants import CO2_PER_CARBON
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.gases import as_emitted, warming_potentials
from stocktake.methods.reported import deferring, splicing
from stocktake.methods.reported.splicing import Figure, Overlap, Tonnes

MEASURES = {"tonnes": "t", "co2e_tonnes": "t CO2e", "carbon_tonnes": "t C"}
OF_ALL_YEARS = ("nothing_reported", "reported_overlaps")  # Warnings that no one year decides.
GASES = tuple(warming_potentials("AR5"))


def condensed(activity: pd.DataFrame, asked: Collection[str]) -> pd.DataFrame:
    """Sum over `detail` the figures that are only compared, and drop those with no number.

    A detailed inventory has tens of thousands of rows, which every snapshot would otherwise store.
    """
    codes = activity.loc[activity["feed"] == "reported", "item"].unique()
    compared = [code for code in codes if not set(lineage(code)) & set(asked)]
    is_compared = (activity["feed"] == "reported") & activity["item"].isin(compared)
    if not is_compared.any():
        return activity
    rows = activity[is_compared & activity["value"].notna()]
    rows = rows.assign(detail=rows["detail"].where(rows["detail"] == UNALLOCATED, ""))
    keys = [name for name in rows if name not in ("value", "coverage")]
    sums = rows.groupby(keys, as_index=False).agg({"value": "sum", "coverage": "min"})
    return pd.concat([activity[~is_compared], sums[activity.columns]], ignore_index=True)


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each reported figure in `use_reported` that counts in full."""
    figures = _asked(context)
    for code in context.settings.use_reported:
        if not any(code in lineage(each) for each in figures["item"].unique()):
            context.report(
                "nothing_reported",
                "warning",
                f"Reported figures are to count for {code}, but no reported figure is of that "
                "category or of a part of it, so nothing was added to the totals.",
                "category",
                code,
                advice="Deliver one, or name its parent in use_reported.",
                fixes=[
                    page("entry", "Enter its estimate", feed="reported", cell_category=code),
                    page("notation", "Say that it does not occur", category=code),
                    setting(
                        "stop",
                        "Stop counting it",
                        "Estimates that are reported for it later will be in no total.",
                        ["use_reported"],
                        [code],
                        "remove",
                    ),
                ],
            )
    if figures.empty:
        return pd.DataFrame()
    deferring.offer(context)
    found, unchosen = _overlaps(context, figures), defaultdict(list)
    for each in found:
        if each.needs_a_choice:
            unchosen[each.category].append(each)
    for code, own in sorted(unchosen.items()):
        context.report(
            "reported_overlaps",
            "warning",
            splicing.warning(code, own),
            "category",
            code,
            advice=splicing.advice(code),
            fixes=splicing.fixes(code),
        )
    whole = {figure for each in found if each.choice == "whole" for figure in each.reported}
    left_out = _meeting(context, figures) - whole
    figures = figures.loc[[key not in left_out for key in _keys(figures)]]
    items = [splicing.ADDED if is_added else splicing.WHOLE for is_added in figures["is_added"]]
    return _shaped(context, figures).assign(item=pd.array(items, dtype="str"))


def remainders(context: Context) -> pd.DataFrame:
    """Return a row for each reported figure that counts less the calculated ones."""
    figures = _asked(context)
    if figures.empty:
        return pd.DataFrame()
    sizes: dict[Figure, tuple[float, float] | None]
    sizes = dict.fromkeys(_meeting(context, figures), (0.0, 1.0))  # Unless an overlap has it.
    for each in _overlaps(context, figures):
        is_kept = each.choice == "remainder" and each.has_remainder
        own = (each.calculated_tonnes, each.reported_tonnes) if is_kept else None
        sizes |= dict.fromkeys(each.reported, own)
    has_rest = pd.Series([bool(sizes.get(key)) for key in _keys(figures)], figures.index)
    figures = figures[has_rest & figures["value"].notna()]
    both = [sizes[key] or (0.0, 1.0) for key in _keys(figures)]
    return _shaped(context, figures).assign(
        item=splicing.REMAINDER,
        calculated_co2e=[ours for ours, _ in both],
        reported_co2e=[theirs for _, theirs in both],
    )


def defer(context: Context, of_first: Tonnes, of_new: Tonnes) -> set[Figure]:
    """Note what is calculated, but for the new methods' figures that wait. Return those."""
    reported = _co2e(context, _asked(context)) if of_new else {}
    found = deferring.waiting(of_first, of_new, reported, context.settings)
    context.waiting = [(each, {key: of_new[key] for key in each.calculated}) for each in found]
    waiting = {figure for each in found for figure in each.calculated}
    counted = (pair for pair in of_new.items() if pair[0] not in waiting)
    context.calculated = deferring.added(of_first.items(), counted)
    return waiting


def displaced(context: Context) -> set[Figure]:
    """Return the calculated figures in whose place `[splice]` keeps a reported whole."""
    if "whole" not in context.settings.splice.values():
        return set()
    found = _overlaps(context, _asked(context))
    return {figure for each in found if each.choice == "whole" for figure in each.calculated}


def _asked(context: Context) -> pd.DataFrame:
    settings = context.settings
    figures = context.of_feeds("reported")
    codes = [c for c in figures["item"].unique() if set(lineage(c)) & set(settings.use_reported)]
    added = [code for code in codes if splicing.chosen_for(code, settings) == "add"]
    figures = figures[figures["item"].isin(codes)]
    return figures.assign(is_added=figures["item"].isin(added))


def _keys(figures: pd.DataFrame) -> list[Figure]:
    return list(zip(figures["year"], figures["item"], figures["gas"], strict=True))


def _meeting(context: Context, figures: pd.DataFrame) -> set[Figure]:
    """Return each figure that equals, contains or is part of a calculated one."""
    ours = {(y, code, name) for y, code, gas in context.calculated for name in kinds("gas", gas)}
    holding = {(year, above, gas) for year, code, gas in ours for above in lineage(code)}
    return {
        (year, code, gas)
        for year, code, gas in set(_keys(figures[~figures["is_added"]]))
        if (year, code, gas) in holding or any((year, up, gas) in ours for up in lineage(code))
    }


def _overlaps(context: Context, figures: pd.DataFrame) -> list[Overlap]:
    if figures.empty or not context.calculated:
        return []
    return list(splicing.overlaps(context.calculated, _co2e(context, figures), context.settings))


def _co2e(context: Context, figures: pd.DataFrame) -> Tonnes:
    if figures.empty:
        return {}
    figures = figures[~figures["is_added"]]
    rates = {"tonnes": 1, "carbon_tonnes": CO2_PER_CARBON}
    per_unit = figures["name"].map(rates).astype(float).fillna(1 / _potentials(context, figures))
    co2e = (
        figures["value"]
        * per_unit
        * figures["gas"].map(as_emitted).map(context.settings.potentials).astype(float)
    )
    tonnes: dict[Figure, float] = defaultdict(float)
    for key, own in zip(_keys(figures), co2e.fillna(0), strict=True):
        tonnes[key] += own
    return dict(tonnes)


def _potentials(context: Context, figures: pd.DataFrame) -> pd.Series:
    """Return the GWP that each figure was reported by."""
    sets, potentials = figures["gwp"].replace("", context.settings.gwp), context.settings.gwp_sets
    pairs = zip(sets, figures["gas"].map(as_emitted), strict=True)
    return pd.Series([potentials[gwp][gas] for gwp, gas in pairs], figures.index, dtype=float)


def _shaped(context: Context, figures: pd.DataFrame) -> pd.DataFrame:
    _warn_of_other_gwp(context, figures)
    gas = figures["gas"].map(as_emitted)
    shaped = figures[
        ["year", "category", "detail", "gas", "coverage", "notation", "filled"]
    ].assign(
        measure=figures["name"],
        reported_gwp=_potentials(context, figures),
        **{f"is_{name}": gas == name for name in GASES},
    )
    for measure in MEASURES:
        own = figures["name"] == measure
        shaped[f"in_{measure}"] = own
        shaped[measure] = figures["value"].where(own)
        shaped[link(measure)] = figures.index.to_series().where(own, -1)
    return shaped


def _warn_of_other_gwp(context: Context, figures: pd.DataFrame) -> None:
    gwp = context.settings.gwp
    mixed = figures[figures["gas"].isin(MIXTURES) & figures["value"].notna()]
    for gas, own in sorted(set(zip(mixed["gas"], mixed["gwp"], strict=True))):
        if own != gwp:
            message = (
                f"The reported {gas} are in CO2 equivalent by {own}, and this inventory uses "
                f"{gwp}. A mixture can't be converted, so they enter the totals as they are. "
                f"Report them with the GWPs of {gwp}."
            )
            context.report("reported_gwp", "warning", message, "gas", f"{gas}, {own}")


@step("t", "As reported", name="gas_tonnes", when="in_tonnes")
def as_reported(*, tonnes: Array) -> Array:
    return tonnes


@step("t", "The GWP set that the figure names", name="gas_tonnes", when="in_co2e_tonnes")
def from_co2e(*, co2e_tonnes: Array, reported_gwp: Array) -> Array:
    return co2e_tonnes / reported_gwp


@step("t", "Molecular weights of CO2 and carbon", name="gas_tonnes", when="in_carbon_tonnes")
def from_carbon(*, carbon_tonnes: Array) -> Array:
    return carbon_tonnes * CO2_PER_CARBON


@step("t", "The reported figure, less what is calculated of it", name="gas_tonnes")
def less_calculated(*, gas_tonnes: Array, calculated_co2e: Array, reported_co2e: Array) -> Array:
    """Figures that overlap the same calculated ones share the deduction by their size."""
    return gas_tonnes * (1 - calculated_co2e / reported_co2e)


REPORTED = Method(
    "reported",
    version=1,
    rows=rows,
    inputs={**MEASURES, "reported_gwp": "t CO2e/t"},
    labels=("detail", "gas", "measure"),
    steps=(as_reported, from_co2e, from_carbon),
    emissions=tuple(Emission("gas_tonnes", gas, when=f"is_{gas}") for gas in GASES),
    feeds=("reported",),
)
REPORTED_REMAINDER = replace(
    REPORTED,
    name="reported_remainder",
    rows=remainders,
    inputs={**REPORTED.inputs, "calculated_co2e": "t CO2e", "reported_co2e": "t CO2e"},
    steps=(*REPORTED.steps, less_calculated),
    filed_as=REPORTED.name,
)
METHODS = (REPORTED, REPORTED_REMAINDER)
