"""Trying one file as a refresh would take it, in memory."""

import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.config.settings import Source
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.engine.years import behind
from stocktake.methods.inventory import calculate
from stocktake.methods.parameters.loading import load_parameters
from stocktake.pipeline.gathering import open_failures
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Body, Delivery, History, stated_rules
from stocktake.warehouse.in_force import catch_up
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review import failures
from stocktake.warehouse.review.confirming import UNCONFIRMED, list_readings
from stocktake.warehouse.snapshots.calculation import activity_frame, activity_of
from stocktake.warehouse.staging import kept
from stocktake.warehouse.staging.jobs import File, Job
from stocktake.warehouse.staging.loading import load
from stocktake.warehouse.staging.validating import stage

MANY_ROWS = 2_000
ANY_COUNTRY = "NA"  # Picks the defaults where there is no workspace.


class Trial(NamedTuple):
    """A warehouse that holds one file alone, and the body of that file's `reading` event."""

    db: Connection
    reading: Body

    @property
    def evidence(self) -> list[Evidence]:
        return [Evidence(*row) for row in self.reading.get("evidence", ())]


def try_file(
    path: Path,
    source: Source,
    *,
    name: str | None = None,
    settings: Calculation | None = None,
    parameters: Path | None = None,
    worked_out: Sequence[Evidence] = (),
) -> Trial:
    """Read a file into memory, to query its feed's view, `deliveries`, `readings`, `failures`,
    `held_rows` and `figures_history`. Nothing is stored, and no emissions are calculated.

    With a workspace's `settings` and `parameters` folder, its country and sector shares count.
    `worked_out` is the evidence for those of the source's settings that `add` has drafted.
    """
    name = name or path.name
    country = settings.country if settings else ""
    rules = stated_rules(source.rules)
    layout = source.layout.model_dump(mode="json", exclude_defaults=True)
    with tempfile.TemporaryDirectory(prefix="stocktake-") as scratch:
        history = (
            History([])
            .imagine("settings", {"country": country, "rules": {source.feed: rules}})
            .imagine("drafted", {"source": source.feed, "sha256": "", "evidence": worked_out})
            .imagine("arrival", asdict(Delivery(1, source.feed, source.feed, name, "", 1)))
        )
        meanings = history.meanings(source.feed, source.feed)
        job = Job(source.feed, source.feed, meanings, Path(scratch), [File(1, name, path, layout)])
        history = history.imagine("reading", *stage(job).readings)
        db = tables.connect()
        tables.create(db)
        views.create_views(db)
        loaded = load(db, history, partial(kept.paths, job.scratch)).deliveries
        catch_up(db, history, loaded, lambda: _parameters(settings, parameters))
        found = [each for each in open_failures(db, history, []) if each.rule != UNCONFIRMED]
        failures.list_failures(db, history, found)
        list_readings(db, history)
    return Trial(db, history.readings[1])


def trial_activity(db: Connection, years: list[int], settings: Calculation | None) -> pd.DataFrame:
    """Return a trial's yearly activity behind some years."""
    activity = activity_of(db, _of_all_years(settings))
    activity = behind(activity, years, _of_all_years(settings))
    return _without_regions(activity) if len(activity) > MANY_ROWS else activity


def trial_emissions(
    activity: pd.DataFrame, settings: Calculation | None, parameters: Path | None
) -> dict[int, float]:
    """Return the tonnes of CO2e that a trial's activity makes by itself, if any."""
    table = _parameters(settings, parameters)
    return calculate(activity, table, _of_all_years(settings)).totals


def _without_regions(activity: pd.DataFrame) -> pd.DataFrame:
    """Add up the regions of a census, whose municipalities would take minutes to calculate."""
    feed = FEEDS[activity["feed"].iloc[0]]
    if any(measure.kind is Kind.SAMPLE for measure in feed.measures):
        return activity
    numbers = activity.dropna(subset="value").assign(region="", notation="", coverage=1.0)
    others = [name for name in numbers.columns if name != "value"]
    return activity_frame(numbers.groupby(others)["value"].sum().reset_index())


def as_decided(source: Source, name: str, history: History) -> Source:
    """Return a source with the labels that stewards have mapped, and the texts they accepted."""
    stated = history.imagine("settings", {"rules": {name: stated_rules(source.rules)}})
    labels = stated.rules(name, source.feed).labels
    disregard = [*source.disregard, *history.disregarded(name)]
    return source.model_copy(update={"labels": labels, "disregard": disregard})


def _of_all_years(settings: Calculation | None) -> Calculation:
    return (settings or Calculation(country=ANY_COUNTRY)).model_copy(update={"years": None})


def _parameters(settings: Calculation | None, parameters: Path | None) -> pd.DataFrame:
    settings = settings or Calculation(country=ANY_COUNTRY)
    with tempfile.TemporaryDirectory(prefix="stocktake-") as empty:
        return load_parameters(parameters or Path(empty), settings)[0]
