"""A row for each year, refrigerant and gas in it, back to the refrigerant's introduction."""

import numpy as np
import pandas as pd

from stocktake.contracts.coded import CodedFrame
from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.fixes import page, parameter
from stocktake.contracts.parsing.gases import GROUPS
from stocktake.contracts.parsing.labels import lineage, names
from stocktake.methods.engine.context import Context, join_keys, link
from stocktake.methods.engine.series import is_nothing

FEED = "refrigerants"
NET = "consumption_tonnes"
TRADE = {"production_tonnes": 1, "imports_tonnes": 1, "exports_tonnes": -1}
EQUIPMENT = ("equipment_imports_tonnes", "equipment_exports_tonnes")
MEASURES = (NET, *TRADE, *EQUIPMENT)
GASES = tuple(gas for gas in names("gas") if {*GROUPS} & {*lineage("gas", gas)[:-1]})
SERIES = ["item", "application"]
CATEGORIES = {
    "commercial_refrigeration": "2.F.1.a",
    "domestic_refrigeration": "2.F.1.b",
    "industrial_refrigeration": "2.F.1.c",
    "transport_refrigeration": "2.F.1.d",
    "mobile_air_conditioning": "2.F.1.e",
    "stationary_air_conditioning": "2.F.1.f",
}
FIRST_USE = 1990  # Before this year, next to no HFCs were sold as refrigerants.
ALIKE = 0.01  # Consumption and trade may differ by this share without a warning.


def rows(context: Context) -> pd.DataFrame:
    given = context.take(FEED, *MEASURES)
    if given.empty:
        return given
    given = given.assign(category=given["application"].map(CATEGORIES).fillna("2.F.1"))
    given = _counted(context, given)
    _report_applications(context, given)
    given = given.assign(is_before_data=False, years_before_data=0, first_data_year=0)
    whole = pd.concat([_before_data(context, given), given], ignore_index=True)
    whole = context.expand(whole, "refrigerant_share")
    whole["gas"] = whole["gas"].mask(whole["gas"] == "", GASES[0])  # Its share is then missing.
    _report_blends(context, whole[~whole["is_before_data"]])
    return whole.assign(**{f"is_{gas}": whole["gas"] == gas for gas in GASES})


def _counted(context: Context, given: pd.DataFrame) -> pd.DataFrame:
    """Choose each year's consumption or else its trade. A year that lacks a part is missing."""
    by = [given[name] for name in SERIES]
    has_net, has_trade = given[NET].notna(), given[list(TRADE)].notna().any(axis=1)
    _compare(context, given[has_net & has_trade])
    nearest = has_net.astype(float).where(has_net | has_trade).groupby(by).ffill()
    is_net = nearest.groupby(by).bfill().fillna(1) > 0
    figures, lacks = context.of_feeds(FEED), np.zeros(len(given), dtype=bool)
    unknown = figures.index[figures["value"].isna() & ~is_nothing(figures["notation"])]
    for name in MEASURES:
        counts = is_net if name == NET else ~is_net if name in TRADE else True
        lacks |= np.isin(given[link(name)], unknown) & counts
    given = given.assign(
        is_net=is_net,
        is_traded=~is_net,
        has_equipment=given[list(EQUIPMENT)].notna().any(axis=1).groupby(by).transform("any"),
        notation=given["notation"].mask(lacks & (given["notation"] == ""), "NE"),
    )
    is_stated = given["notation"] == ""
    return given.assign(**{name: given[name].fillna(0).where(is_stated) for name in MEASURES})


def _compare(context: Context, both: pd.DataFrame) -> None:
    traded = sum(both[name].fillna(0) * sign for name, sign in TRADE.items())
    both = both.assign(traded=traded)
    unlike = both[(both[NET] - both["traded"]).abs() > ALIKE * both[NET]]
    for item, own in unlike.groupby("item"):
        last = own.iloc[-1]
        context.report(
            "consumption_and_trade",
            "warning",
            f"{item} has both its consumption and its trade, and they differ. For {last['year']} "
            f"consumption is {last[NET]:,.6g} t, and production and imports less exports are "
            f"{last['traded']:,.6g} t. Consumption counts. If it is wrong, correct or reject it.",
            "refrigerant",
            str(item),
        )


def _bulk(rows: pd.DataFrame) -> pd.Series:
    traded = sum(rows[name] * sign for name, sign in TRADE.items())
    return rows[NET].where(rows["is_net"], traded)


def _report_applications(context: Context, given: pd.DataFrame) -> None:
    """A total is checked against its parts only in one measure, so warn where they have two."""
    sold = given[_bulk(given) > 0]
    is_whole = sold["application"].isin(["", UNALLOCATED])
    pairs = sold[is_whole].merge(sold[~is_whole], on=["year", "item"], suffixes=("", "_part"))
    for item, own in pairs[pairs["is_net"] != pairs["is_net_part"]].groupby("item"):
        context.report(
            "may_count_twice",
            "warning",
            f"For {own['year'].max()}, {item} is given both as a whole and by application, one as "
            "consumption and the other as trade. Both count. If the whole includes the "
            "applications, give both as consumption, or reject one of them.",
            "application",
            str(item),
            fixes=[page("deliveries", "See the deliveries")],
        )


def _report_blends(context: Context, rows: pd.DataFrame) -> None:
    """Warn of a blend whose every gas is also given alone, in at least the blend's amount."""
    tonnes = _bulk(rows) * context.lookup(rows, "refrigerant_share")
    sums = rows.assign(tonnes=tonnes).groupby(["year", "item", "gas"], as_index=False)["tonnes"]
    parts = sums.agg(tonnes="sum").query("tonnes > 0")
    alone = parts.loc[parts["item"] == parts["gas"], ["year", "gas", "tonnes"]]
    parts = parts.merge(alone, how="left", on=["year", "gas"], suffixes=("", "_alone"))
    parts["repeated"] = parts["tonnes_alone"] >= (1 - ALIKE) * parts["tonnes"]
    blends = parts.groupby(["item", "year"], as_index=False).agg(
        repeated=("repeated", "all"), gases=("gas", "size")
    )
    for item, own in blends[blends["repeated"] & (blends["gases"] > 1)].groupby("item"):
        context.report(
            "may_count_twice",
            "warning",
            f"For {own['year'].max()}, each gas of {item} is also given on its own, in at least "
            "the amount that the blend holds. Both count. If those figures include the blend, or "
            "it was mixed from them, reject its figures. If they are separate, accept this.",
            "refrigerant",
            str(item),
            fixes=[page("deliveries", "See the deliveries")],
        )


def _before_data(context: Context, given: pd.DataFrame) -> pd.DataFrame:
    """Repeat each series' first row in the years since its refrigerant was introduced."""
    known = given[given["notation"] == ""]
    first = known.loc[known.groupby(SERIES)["year"].idxmin()]
    starts = first["year"] == given.groupby(SERIES)["year"].transform("min")[first.index]
    # A series that begins after others of its refrigerant only continues them.
    starts &= first["year"] == given.groupby("item")["year"].transform("min")[first.index]
    first = first[starts & first[list(MEASURES)].any(axis=1)]
    # If other refrigerants have earlier figures, this one is new, unless a parameter names it.
    is_oldest = first["year"] == given["year"].min()
    at = context.match(CodedFrame(first), "refrigerant_introduced").best
    first = first[is_oldest | np.append(context.parameters["item"] != "", False)[at]]
    introduced = context.lookup(first, "refrigerant_introduced")
    is_short = np.isnan(introduced)
    for item, year in first.loc[is_short, ["item", "year"]].drop_duplicates().to_numpy():
        if year > FIRST_USE:
            _ask_for_introduction(context, item, year)
    counts = np.fmax(first["year"].to_numpy() - introduced, 0).astype(int)
    earlier: pd.DataFrame = first.iloc[np.repeat(np.arange(len(first)), counts)]
    before = earlier.groupby(SERIES).cumcount() + 1
    return earlier.assign(
        year=earlier["year"] - before,
        first_data_year=earlier["year"],
        years_before_data=before,
        is_before_data=True,
        filled=earlier["filled"].map(lambda marks: join_keys([marks, "extrapolated"])),
    )


def _ask_for_introduction(context: Context, item: str, year: int) -> None:
    context.report(
        "bank_starts_empty",
        "warning",
        f"The figures for {item} begin in {year}, so the equipment that was filled before then is "
        "left out, and its emissions are too low for about 15 years. Deliver the earlier years, or "
        f"give the year in which it was introduced. If that was {year}, accept this.",
        "refrigerant",
        item,
        advice="In parameters/, that is refrigerant_introduced, with equipment_sales_growth.",
        fixes=[parameter("refrigerant_introduced", item=item)],
    )
