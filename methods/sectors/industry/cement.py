"""Cement (2.A.1). Its CO2 is from making clinker, so cement counts only where that is lacking."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NOTHING_THERE
from stocktake.contracts.fixes import page, parameter
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Limit, Lookup, Method, step
from stocktake.methods.sectors.industry import products
from stocktake.methods.sectors.industry.products import FEED, VOLUME_3, in_years_of, yearly

EQUATION = f"{VOLUME_3}, Equation 2.1"
IMPORTS, EXPORTS = "clinker_imports", "clinker_exports"
IMPORTED = "imported_clinker_share"
NATIONAL = ("item", "region", *products.LABELS)
PLACES = ("plant", "region")
ENTER_CLINKER = page("entry", "Enter the missing clinker", feed=FEED, cell_product="clinker")
LEAST_CLINKER = 0.5  # Per tonne of cement. Table 2.2 has so little only for rare mixes.


def rows(context: Context) -> pd.DataFrame:
    """Return clinker, cement and trade. In a year with clinker, the cement is IE."""
    rows = products.made(context, "clinker", "cement", IMPORTS, EXPORTS)
    if rows.empty:
        return rows
    clinker, cement, stated = rows["kind"] == "clinker", rows["kind"] == "cement", rows["stated"]
    has_clinker = in_years_of(rows, clinker & stated)
    only_grinds = _only_grinds(rows)
    from_cement = cement & stated & ~has_clinker & ~only_grinds
    trade = ~clinker & ~cement & stated & in_years_of(rows, from_cement & (rows["tonnes"] > 0))
    traded = in_years_of(rows, trade)
    by_share = from_cement & ~traded
    if by_share.any():
        by_share &= context.has(rows, IMPORTED)
    untraded = from_cement & ~traded & ~by_share
    known = stated | rows["notation"].isin(NOTHING_THERE)
    _report_kilns(context, rows[has_clinker & known])
    _compare(context, rows[has_clinker & stated])
    is_given, has_gap = (in_years_of(rows, ~clinker & ~cement & own) for own in (known, ~known))
    if (from_cement & ~by_share & (~is_given | has_gap) & (rows["tonnes"] > 0)).any():
        products.ask(
            context,
            "clinker_not_stated",
            "Cement is given without clinker, and without full figures of the trade in clinker. "
            "What is not given is taken to be nil, which gives far too much CO2 if plants grind "
            "imported clinker. Deliver the clinker made, or its imports and exports, or give the "
            "share that is imported.",
            IMPORTED,
            item="cement",
        )
    notation = rows["notation"].mask(cement & has_clinker, "IE").mask(cement & only_grinds, "NO")
    return rows.assign(
        category="2.A.1",
        notation=notation.mask(clinker & ~only_grinds & in_years_of(rows, from_cement), "IE"),
        calcined="clinker",
        emits=clinker | cement,
        is_clinker=clinker,
        from_cement=from_cement,
        by_share=by_share,
        untraded=untraded,
        by_trade=from_cement & traded,
        trade=trade,
        imports=trade & (rows["kind"] == IMPORTS),
        exports=trade & (rows["kind"] == EXPORTS),
        balanced=(from_cement | trade) & traded,
    )[clinker | cement | trade]


def _is_within(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Say which rows are of the year, plant and region of one of the others. A blank is any."""
    found = pd.Series(False, index=rows.index)
    for year, plant, region in others[["year", *PLACES]].drop_duplicates().to_numpy():
        found |= (
            (rows["year"] == year)
            & ((rows["plant"] == plant) | (not plant))
            & ((rows["region"] == region) | (not region))
        )
    return found


def _only_grinds(rows: pd.DataFrame) -> pd.Series:
    """Say which rows are of a place whose clinker is NO, in a year with no other clinker.

    Trade is national, so where it corrects other places' cement, it takes in theirs too.
    """
    clinker, cement = rows["kind"] == "clinker", rows["kind"] == "cement"
    no_kiln = _is_within(rows, rows[clinker & (rows["notation"] == "NO")])
    no_kiln &= ~in_years_of(rows, clinker & (rows["notation"] != "NO"))
    traded = in_years_of(rows, ~clinker & ~cement & rows["stated"])
    return no_kiln & ~(traded & in_years_of(rows, cement & ~no_kiln))


def _report_kilns(context: Context, rows: pd.DataFrame) -> None:
    """Warn of a plant or a region that has cement and says nothing of clinker, as others do."""
    clinker, cement = (rows[rows["kind"] == kind] for kind in ("clinker", "cement"))
    cement = cement[cement["tonnes"] > 0]
    for label in PLACES:
        kilns = {*zip(clinker["year"], clinker[label], strict=True)}
        places = zip(cement["year"], cement[label], strict=True)
        silent = {place for year, place in places if not {(year, place), (year, "")} & kilns}
        for place in sorted(silent - {""}):
            context.report(
                "clinker_not_stated",
                "warning",
                f"{place} reports cement but no clinker, while other {label}s report clinker. It "
                "is taken to have no kiln. Give its clinker, or 0 if it only grinds.",
                label,
                place,
                fixes=[ENTER_CLINKER],
            )


def _compare(context: Context, rows: pd.DataFrame) -> None:
    """Warn where the clinker, which alone counts, may be that of only some of the kilns."""
    cement = rows[(rows["kind"] == "cement") & (rows["tonnes"] > 0)]
    signs = rows["kind"].map({"clinker": 1, IMPORTS: 1, EXPORTS: -1}).astype(float)
    available = yearly(rows, rows["tonnes"] * signs)[cement.index]
    ground = yearly(rows, cement["tonnes"])[cement.index]
    lacks_imports = ~in_years_of(rows, rows["kind"] == IMPORTS)[cement.index]
    imported = np.nan_to_num(context.lookup(cement, IMPORTED)) * lacks_imports
    short = cement.assign(available=available, ground=ground)
    short = short[available < LEAST_CLINKER * ground * (1 - imported)].drop_duplicates("year")
    for year, own, whole in short[["year", "available", "ground"]].itertuples(index=False):
        context.report(
            "too_little_clinker",
            "warning",
            f"In {year}, {own:,.0f} t of clinker is too little for {whole:,.0f} t of cement. Only "
            "the clinker counts. Look for a missing kiln or a wrong unit, or give the clinker "
            "that was imported.",
            "product",
            str(year),
            fixes=[ENTER_CLINKER, parameter(IMPORTED, item="cement")],
        )


@step("t", EQUATION, when="from_cement")
def clinker_in_cement_tonnes(*, tonnes: Array, clinker_share: Array) -> Array:
    return tonnes * clinker_share


@step("t", EQUATION, name="net_export_tonnes", when="imports")
def imported(*, tonnes: Array) -> Array:
    return -tonnes


@step("t", EQUATION)
def nothing() -> Array:
    return np.zeros(1)


@step("t", EQUATION, when="balanced", without=NATIONAL, summed=True)
def national(*, part: Array) -> Array:
    return part


NOT_NEGATIVE = Limit(
    lambda tonnes: tonnes >= 0,
    "More clinker was imported than the cement holds. Check the units of both, raise the share of "
    "clinker in cement, or deliver the clinker made: 0 if there is no kiln.",
    yearly=True,
    fixes=(
        page("entry", "Enter the clinker made", feed=FEED, cell_product="clinker"),
        parameter("clinker_share", item="cement"),
    ),
)


@step("t", EQUATION, when="by_trade", without=NATIONAL, limit=NOT_NEGATIVE)
def all_clinker_tonnes(*, in_all_cement_tonnes: Array, all_net_export_tonnes: Array) -> Array:
    return in_all_cement_tonnes + all_net_export_tonnes


@step("t", EQUATION, name="clinker_tonnes", when="by_trade")
def share_of_all(
    *, clinker_in_cement_tonnes: Array, in_all_cement_tonnes: Array, all_clinker_tonnes: Array
) -> Array:
    """Trade is national, so it is shared out in proportion to the clinker in each cement."""
    return all_clinker_tonnes * clinker_in_cement_tonnes / in_all_cement_tonnes


@step("t", EQUATION, name="clinker_tonnes", when="by_share")
def less_imported(*, clinker_in_cement_tonnes: Array, imported_clinker_share: Array) -> Array:
    return clinker_in_cement_tonnes * (1 - imported_clinker_share)


@step("t", EQUATION, name="clinker_tonnes", when="untraded")
def without_trade(*, clinker_in_cement_tonnes: Array) -> Array:
    return clinker_in_cement_tonnes


CEMENT = Method(
    "cement",
    version=2,
    feeds=(FEED,),
    rows=rows,
    inputs=products.INPUTS,
    labels=products.LABELS,
    lookups={"process_co2_factor": Lookup("process_co2_factor", {"item": "calcined"})},
    steps=(
        products.whole_tonnes.using("clinker_tonnes", "is_clinker"),
        clinker_in_cement_tonnes,
        replace(nothing.using("clinker_in_cement_tonnes", "trade"), reported=False),
        replace(nothing.using("net_export_tonnes", "by_trade"), reported=False),
        imported,
        products.whole_tonnes.using("net_export_tonnes", "exports"),
        national.using("in_all_cement_tonnes", part="clinker_in_cement_tonnes"),
        national.using("all_net_export_tonnes", part="net_export_tonnes"),
        all_clinker_tonnes,
        share_of_all,
        less_imported,
        without_trade,
        products.co2("Equations 2.1 and 2.4", "emits").using(product_tonnes="clinker_tonnes"),
    ),
    emissions=(Emission("co2_tonnes", "CO2", when="emits"),),
)
