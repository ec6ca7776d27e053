"""`stocktake uncertainty`."""

import argparse
import math
from collections.abc import Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING

from stocktake.analysis.wording import sides
from stocktake.commands import add_format
from stocktake.terminal import print_table, say
from stocktake.warehouse.folder import Folder

if TYPE_CHECKING:
    import pandas as pd

    from stocktake.analysis.uncertainty.assessment import Assessment

SIMULATED = ["mean", "low", "high", "low_pct", "high_pct"]
# Columns that only the csv and json formats show.
DETAILS = ["year", "half_range_tonnes", "variance_share", "low", "high"]
TOTALS_DETAILS = ["dominant_input", "dominant_share", "trend_note"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--snapshot", default="latest", help="an id or a release")
    parser.add_argument("--year", type=int, help="default: the last complete year")
    parser.add_argument(
        "--base-year",
        type=int,
        help="the trend's base year (default: base_year, or the first complete year)",
    )
    parser.add_argument("--totals", action="store_true", help="each year's total, not categories")
    parser.add_argument("--without-land-use", action="store_true", help="leave sector 4 out")
    parser.add_argument(
        "--monte-carlo", action="store_true", help="also run a Monte Carlo simulation"
    )
    parser.add_argument("--draws", type=int, help="for Monte Carlo (default: 10000)")
    parser.add_argument("--seed", type=int, help="for Monte Carlo (default: 0)")
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from stocktake.analysis.uncertainty.assessment import assess
    from stocktake.analysis.uncertainty.monte_carlo import DRAWS
    from stocktake.deployments.cluster import spreading

    draws = arguments.draws
    if draws is None and (arguments.monte_carlo or arguments.seed is not None):
        draws = DRAWS
    folder = Folder.open(arguments.workspace)
    with nullcontext(map) if draws is None else spreading(folder, say) as mapper:
        found = assess(
            folder,
            arguments.snapshot,
            arguments.year,
            arguments.base_year,
            land_use=not arguments.without_land_use,
            draws=draws,
            seed=arguments.seed or 0,
            mapper=mapper,
        )
    rows = _totals(found) if arguments.totals else _categories(found)
    if arguments.format == "table":
        hidden = TOTALS_DETAILS if arguments.totals else DETAILS
        rows = _readable(rows.drop(columns=hidden, errors="ignore"))
    print_table(list(rows.columns), rows.itertuples(index=False), arguments.format)
    (print if arguments.format == "table" else say)("\n".join(["", *_summary(found)]))
    for note in (*found.notes, *found.simulation_notes):
        say(note)
    return 0


def _categories(found: "Assessment") -> "pd.DataFrame":
    rows = found.categories
    if found.simulation:
        keys = ["category", "gas"]
        rows = rows.merge(found.simulation.categories[[*keys, *SIMULATED]], on=keys)
    return rows[["rank", *rows.columns.drop(["rank", "without_range"]), "without_range"]]


def _totals(found: "Assessment") -> "pd.DataFrame":
    if not found.simulation:
        return found.totals
    simulated = found.simulation.totals[["year", *SIMULATED, "trend_low", "trend_high"]]
    return found.totals.merge(simulated, on="year")


def _readable(rows: "pd.DataFrame") -> "pd.DataFrame":
    """Round the numbers, show shares in percent, and shorten long lists."""
    shares = [name for name in rows.columns if "share" in name]
    rows = rows.assign(**{name: 100 * rows[name] for name in shares})
    if "without_range" in rows:
        cut = rows["without_range"].str.replace(r"^([^,]+,[^,]+),.*", r"\1, …", regex=True)
        rows = rows.assign(without_range=cut)
    digits = dict.fromkeys(rows.columns, 1) | dict.fromkeys(["co2e_tonnes", *SIMULATED[:3]], 0)
    return rows.round(digits).rename(columns={name: f"{name}_pct" for name in shares})


def _summary(found: "Assessment") -> Iterator[str]:
    from stocktake.analysis.uncertainty.worksheet import MOST_UNRANGED

    [total] = _totals(found).query(f"year == {found.year}").to_dict("records")
    simulation, is_known = found.simulation, not math.isnan(total["uncertainty_pct"])

    def propagated(worksheet: str, correlated: str, unit: str) -> str:
        return (
            f"  Approach 1: ±{total[worksheet]:.1f}{unit} by the worksheet, "
            f"±{total[correlated]:.1f}{unit} allowing for shared factors and activity"
        )

    yield f"Total of {found.year}: {total['co2e_tonnes']:,.0f} t CO2e (snapshot {found.snapshot})"
    if found.unranged > MOST_UNRANGED:
        yield f"  Its uncertainty is not known: {found.unranged:.1%} of it has no range at all"
    if share := total["share_without_range"]:
        yield f"  {share:.1%} of it uses values with no range, so any range below is a minimum"
    if is_known:
        yield propagated("uncertainty_pct", "correlated_uncertainty_pct", "%")
        if "to" in (both := sides(total["below_pct"], total["above_pct"])):
            yield f"  The range is lopsided: {both}"
    if isinstance(total["dominant_input"], str):
        yield f"  {total['dominant_input']} gives {total['dominant_share']:.0%} of the variance"
    if is_known and simulation:
        yield (
            f"  Monte Carlo: {total['low']:,.0f} to {total['high']:,.0f} t, mean "
            f"{total['mean']:,.0f} t ({simulation.draws:,} draws, seed {simulation.seed})"
        )
    if isinstance(total["trend_note"], str):
        yield f"No trend: {total['trend_note']}"
    if not math.isnan(total["trend_pct"]):
        yield f"Trend since {found.base_year}: {total['trend_pct']:+.1f}%"
        if is_known:
            yield propagated("trend_points", "correlated_trend_points", " points")
        if is_known and simulation:
            yield f"  Monte Carlo: {total['trend_low']:+.1f}% to {total['trend_high']:+.1f}%"
