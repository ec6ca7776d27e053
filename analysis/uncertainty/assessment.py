"""A snapshot's uncertainty, as tables with notes on their limits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from stocktake.analysis.recall import inputs_of
from stocktake.analysis.uncertainty.model import Model
from stocktake.analysis.uncertainty.monte_carlo import Mapper, Sampler, Simulation, simulate
from stocktake.analysis.uncertainty.propagation import ROW, propagate_in
from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import manifests

FEWEST_DRAWS, MOST_DRAWS = 100, 1_000_000
WIDE_PCT = 60  # A standard deviation of 0.3 of the mean, where Approach 1 stops being valid.


@dataclass(frozen=True)
class Assessment:
    snapshot: str
    year: int
    base_year: int
    categories: pd.DataFrame  # The year's rows of the view `uncertainty`, ranked.
    totals: pd.DataFrame  # As the view `uncertainty_totals`.
    simulation: Simulation | None
    notes: list[str]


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
    """Assess a year, by default the last, and its trend. Monte Carlo runs if `draws` is given."""
    if draws is not None and not (FEWEST_DRAWS <= draws <= MOST_DRAWS and seed >= 0):
        raise StocktakeError(
            f"Give from {FEWEST_DRAWS} to {MOST_DRAWS:,} draws, and a seed of 0 or more."
        )
    found = manifests.find(folder, History.read(folder), snapshot)
    inputs = inputs_of(folder, found)
    model = Model(inputs, land_use)
    years = sorted(set(model.cells["year"].tolist()))
    if not years:
        raise StocktakeError("The snapshot has no emissions, so there is nothing to assess.")
    year, base_year = (
        years[-1] if year is None else year,
        years[0] if base_year is None else base_year,
    )
    for each in (year, base_year):
        if each not in years:
            listed = ", ".join(map(str, years))
            raise StocktakeError(f"The snapshot has no emissions in {each}. Its years: {listed}.")
    if base_year > year:
        raise StocktakeError(f"The base year, {base_year}, must not come after {year}.")
    propagation = propagate_in(model)
    rows, totals = propagation.by_category(), propagation.totals(base_year)
    notes = list(_notes(rows, totals, year, base_year))
    simulation = None
    if draws is not None:
        simulation = simulate(
            Sampler(inputs, year, land_use, model), base_year, draws, seed, mapper
        )
        simulation = replace(
            simulation,
            totals=_where_ranged(simulation.totals, totals, ["year"]),
            categories=_where_ranged(simulation.categories, rows, ROW),
        )
        notes += _simulation_notes(simulation, year)
    categories = rows[rows["year"] == year].reset_index(drop=True)
    return Assessment(found.snapshot, year, base_year, categories, totals, simulation, notes)


def _where_ranged(drawn: pd.DataFrame, propagated: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Blank the draws of a figure for which no range is known: they would show it as certain."""
    own = drawn[keys].merge(propagated, how="left", on=keys)
    unknown = own["uncertainty_pct"].isna() & (drawn["co2e_tonnes"] != 0)
    kept = [*keys, "co2e_tonnes", *drawn.columns.intersection(["base_year", "trend_pct"])]
    return drawn.assign(**{name: drawn[name].mask(unknown) for name in drawn.columns.drop(kept)})


def _notes(rows: pd.DataFrame, totals: pd.DataFrame, year: int, base_year: int) -> Iterator[str]:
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
            f"Rows wider than ±{WIDE_PCT}%: {wide}. Approach 1 is only rough there, and takes the "
            "wider side of a lopsided range. Monte Carlo gives each side."
        )
    if other := set(own["category"]) ^ set(rows.loc[rows["year"] == base_year, "category"]):
        yield (
            f"The trend compares unlike totals: only one of {base_year} and {year} has "
            f"{', '.join(sorted(other))}."
        )


def _simulation_notes(simulation: Simulation, year: int) -> Iterator[str]:
    [total] = simulation.totals[simulation.totals["year"] == year].to_dict("records")
    shift = total["mean"] - total["co2e_tonnes"]
    if abs(shift) > max(4 * total["mean_error"], 0.01 * abs(total["co2e_tonnes"])):
        yield (
            f"The mean of the draws is {abs(shift):,.0f} t {'above' if shift > 0 else 'below'} the "
            "estimate, which is more than chance explains. A value lies near the end of its range, "
            "or an equation is not linear: compare `mean` with `co2e_tonnes` by category."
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
