"""A snapshot's uncertainty, as tables with notes on their limits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from stocktake.analysis.completeness.views import completeness_of
from stocktake.analysis.completeness.years import Completeness
from stocktake.analysis.national import Batches, stored_rows
from stocktake.analysis.uncertainty.model import Model
from stocktake.analysis.uncertainty.monte_carlo import Mapper, Sampler, Simulation, simulate
from stocktake.analysis.uncertainty.propagation import ROW, propagate_in
from stocktake.analysis.uncertainty.worksheet import unranged_share
from stocktake.contracts.errors import StocktakeError
from stocktake.methods.categories import LAND_USE
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import manifests

FEWEST_DRAWS, MOST_DRAWS = 100, 1_000_000
WIDE_PCT = 60  # A standard deviation of 0.3 of the mean, where Approach 1 stops being valid.


class Ranges(NamedTuple):
    by_item: pd.DataFrame
    by_category: pd.DataFrame  # As the view `uncertainty`.
    totals: pd.DataFrame  # As the view `uncertainty_totals`.


@dataclass(frozen=True)
class Assessment:
    snapshot: str
    year: int
    base_year: int
    categories: pd.DataFrame  # The year's rows of the view `uncertainty`, ranked.
    totals: pd.DataFrame  # As the view `uncertainty_totals`.
    simulation: Simulation | None
    notes: list[str]
    simulation_notes: list[str]

    @property
    def unranged(self) -> float:
        return unranged_in(self.categories, self.year)


def assess(
    folder: Folder,
    snapshot: str = "latest",
    year: int | None = None,
    base_year: int | None = None,
    *,
    land_use: bool = True,
    draws: int | None = None,
    seed: int = 0,
    mapper: Mapper = map,
) -> Assessment:
    """Assess a year, by default the last complete one. Monte Carlo runs if `draws` is given."""
    if draws is not None and not (FEWEST_DRAWS <= draws <= MOST_DRAWS and seed >= 0):
        raise StocktakeError(
            f"Give from {FEWEST_DRAWS} to {MOST_DRAWS:,} draws, and a seed of 0 or more."
        )
    history = History.read(folder)
    found = manifests.find(folder, history, snapshot)
    counted = (r for r in stored_rows(folder, found) if r["tonnes"] is not None and not r["memo"])
    years = sorted({r["year"] for r in counted if land_use or r["category"][0] != LAND_USE})
    if not years:
        raise StocktakeError("The snapshot has no emissions, so there is nothing to assess.")
    for each in (year, base_year):
        if each is not None and each not in years:
            listed = ", ".join(map(str, years))
            raise StocktakeError(f"The snapshot has no emissions in {each}. Its years: {listed}.")
    completeness = completeness_of(folder, history, found)
    base_year, year = completeness.compared(year, base_year)
    if year not in years:
        raise StocktakeError(f"{year} has only land use. Choose another year with --year.")
    if base_year > year:
        raise StocktakeError(f"The base year, {base_year}, must not come after {year}.")
    batches = Batches(folder, found)
    _, rows, totals = ranges_of(batches, completeness, base_year, land_use)
    notes = list(_notes(rows, totals, year))
    if not completeness.is_complete(year):
        notes.insert(0, f"{year} is incomplete: {'; '.join(completeness.gaps(year))}.")
    simulation = None
    if draws is not None:
        inputs, evaluated = batches.evaluated(None)
        sampler = Sampler(inputs, year, land_use, Model(inputs, land_use, evaluated))
        simulation = simulate(
            sampler, base_year if base_year in years else year, draws, seed, mapper
        )
        drawn = _without_trend(simulation.totals, totals["trend_pct"].isna())
        simulation = replace(
            simulation,
            totals=_where_ranged(drawn, totals, ["year"]),
            categories=_where_ranged(simulation.categories, rows, ROW),
        )
    categories = rows[rows["year"] == year].reset_index(drop=True)
    more = list(_simulation_notes(simulation, year)) if simulation else []
    return Assessment(found.snapshot, year, base_year, categories, totals, simulation, notes, more)


def ranges_of(
    batches: Batches, completeness: Completeness, base_year: int, land_use: bool = True
) -> Ranges:
    """Return Approach 1 for every year, with a trend only where the years are alike."""

    def of_years(years: list[int]) -> list[pd.DataFrame]:
        inputs, evaluated = batches.evaluated({*years, base_year})
        found = propagate_in(Model(inputs, land_use, evaluated))
        tables = found.by_item(), found.by_category(), found.totals(base_year)
        return [rows[rows["year"].isin(years)] for rows in tables]

    by_item, by_category, totals = (
        pd.concat([rows for rows in each if len(rows)] or each[:1], ignore_index=True)
        for each in zip(*map(of_years, batches.years), strict=True)
    )
    notes = [
        completeness.why_no_trend(base_year, year, land_use) if year >= base_year else None
        for year in totals["year"]
    ]
    totals = totals.assign(trend_note=pd.Series(notes, totals.index, dtype="str"))
    return Ranges(by_item, by_category, _without_trend(totals, totals["trend_note"].notna()))


def unranged_in(rows: pd.DataFrame, year: int) -> float:
    """Return the share of a year's emissions and removals that have no range at all."""
    own = rows[rows["year"] == year]
    return unranged_share(own["co2e_tonnes"].to_numpy(), own["half_range_tonnes"].to_numpy())


def _without_trend(totals: pd.DataFrame, where: "pd.Series[bool]") -> pd.DataFrame:
    names = [name for name in totals.columns if "trend_" in name and name != "trend_note"]
    return totals.assign(**{name: totals[name].mask(where) for name in names})


def _where_ranged(drawn: pd.DataFrame, propagated: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Blank the draws of a figure for which no range is known: they would show it as certain."""
    own = drawn[keys].merge(propagated, how="left", on=keys)
    unknown = own["uncertainty_pct"].isna() & (drawn["co2e_tonnes"] != 0)
    kept = [*keys, "co2e_tonnes", *drawn.columns.intersection(["base_year", "trend_pct"])]
    return drawn.assign(**{name: drawn[name].mask(unknown) for name in drawn.columns.drop(kept)})


def _notes(rows: pd.DataFrame, totals: pd.DataFrame, year: int) -> Iterator[str]:
    own = rows[rows["year"] == year]
    if names := sorted(
        {name for text in own["without_range"] for name in text.split(", ") if name}
    ):
        share = totals.loc[totals["year"] == year, "share_without_range"].item()
        yield (
            f"These ranges are too narrow: {share:.1%} of {year}'s emissions and removals rest on "
            f"values that have no range ({', '.join(names)}). In parameters/, give a factor its "
            "low and high, or give an activity_uncertainty or a category_uncertainty."
        )
    if wide := (own["uncertainty_pct"] > WIDE_PCT).sum():
        yield (
            f"Rows wider than ±{WIDE_PCT}%: {wide}. Approach 1 is only rough there, and ± is the "
            "wider side of a lopsided range. Monte Carlo is more exact."
        )


def _simulation_notes(simulation: Simulation, year: int) -> Iterator[str]:
    [total] = simulation.totals[simulation.totals["year"] == year].to_dict("records")
    shift = total["mean"] - total["co2e_tonnes"]
    if abs(shift) > max(4 * total["mean_error"], 0.01 * abs(total["co2e_tonnes"])):
        yield (
            f"The mean of the draws is {abs(shift):,.0f} t {'above' if shift > 0 else 'below'} the "
            "estimate, which is more than chance explains. A value lies near the end of its range, "
            "or an equation is not linear."
        )
    if simulation.range_error_pct > 1.5:
        yield (
            f"The width of the range is known to about {simulation.range_error_pct:.1f}%. "
            "Four times the draws would halve that."
        )
    if simulation.failed:
        yield (
            f"In {simulation.failed:,} draws an equation had no result for some row, so that row's "
            "central estimate was used. Check that the ranges allow only possible values."
        )
