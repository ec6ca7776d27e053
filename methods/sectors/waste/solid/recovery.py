"""Finds the waste whose methane each figure for recovery is taken from."""

import pandas as pd

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.fixes import page
from stocktake.methods.engine.context import Context, link
from stocktake.methods.sectors.waste.solid import streams

FEED, MEASURE = "landfill_gas", "ch4_recovered_kg"
BY_USE = {"flared": "flared_kg", "energy": "used_kg", "": "other_recovered_kg"}
INPUTS = dict.fromkeys(BY_USE.values(), "kg")


def attached(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Give each row of deposits its `sites`, and the methane that all those sites recover.

    Gas is drawn from a whole site, whatever waste made it. The sites are told apart by kind and by
    region as far as both the deposits and the recovery are.
    """
    gas = context.take(FEED, MEASURE)
    if gas.empty:
        return rows.assign(sites="", recovers=False, vents=True, **dict.fromkeys(INPUTS, 0.0))
    gas["treatment"] = gas["treatment"].replace(["", UNALLOCATED], streams.SITES)
    given = gas[gas[MEASURE] > 0]
    depth = next(
        depth
        for depth in (3, 2, 1)
        if depth == 1 or set(_kinds(given, depth)) <= set(_kinds(rows, depth)) - {streams.SITES}
        if depth < 3 or not given["treatment"].isin(["managed", "unmanaged"]).any()
    )
    places = set(zip(_kinds(rows, depth), rows["region"], strict=True))
    by_region = (given["region"] != "").all() and places >= set(
        zip(_kinds(given, depth), given["region"], strict=True)
    )

    def sites(of: pd.DataFrame) -> pd.Series:
        kinds = _kinds(of, depth)
        is_named = of["region"].isin(given["region"]) & bool(by_region)  # The others may be pools.
        return kinds.mask(is_named, kinds + ", " + of["region"])

    rows, gas = rows.assign(sites=sites(rows)), gas.assign(sites=sites(gas))
    given = gas[gas[MEASURE] > 0]
    _report_lone(context, given[given["year"].isin(context.stock_years)], rows)
    _report_gaps(context, gas)
    uses = given["gas_use"].replace(UNALLOCATED, "")
    for use, name in BY_USE.items():
        sums = given[uses == use].groupby(["year", "sites"], as_index=False)
        named = {name: (MEASURE, "sum"), link(name): (link(MEASURE), "max")}
        rows = rows.merge(sums.agg(**named), how="left", on=["year", "sites"], validate="m:1")
        rows = rows.fillna({name: 0.0, link(name): -1})
    recovers = rows[list(INPUTS)].sum(axis=1) > 0
    return rows.assign(recovers=recovers, vents=~recovers)


def _kinds(rows: pd.DataFrame, depth: int) -> pd.Series:
    paths = streams.lineage("waste_treatment", rows["treatment"])
    return paths.map(lambda path: path[:depth][-1]).astype("str")


def _report_lone(context: Context, gas: pd.DataFrame, rows: pd.DataFrame) -> None:
    known = set(zip(rows["year"], rows["sites"], strict=True))
    for year, sites in sorted(set(zip(gas["year"], gas["sites"], strict=True)) - known):
        context.report(
            "recovery_without_waste",
            "error",
            f"Methane was recovered at disposal sites in {year}, but the waste in them is not "
            "known for that year, so it is not deducted. Deliver the waste that they received up "
            "to that year, with 0 where they have closed.",
            MEASURE,
            f"{sites}, {year}",
            fixes=[page("entry", "Enter this waste", feed="solid_waste", field="quantity")],
        )


def _report_gaps(context: Context, gas: pd.DataFrame) -> None:
    lacking = set(gas["year"][~streams.is_stated(gas)])
    for year in lacking & set(context.stock_years):
        while year - 1 in lacking:
            year -= 1
        context.report(
            "recovery_not_reported",
            "warning",
            f"The methane recovered at some disposal sites has no figure for {year}, nor perhaps "
            "for the years after it. None is deducted then, so the emissions may be too high. "
            "Deliver the figure, or 0 if recovery has stopped.",
            MEASURE,
            str(year),
            fixes=[page("entry", "Enter the methane recovered", feed=FEED, field=MEASURE)],
        )
