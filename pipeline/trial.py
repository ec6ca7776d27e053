"""Trying one file as a refresh would take it, in memory."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.config.settings import Source
from stocktake.methods.parameters.loading import load_parameters
from stocktake.pipeline.gathering import open_failures
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery, History, stated_rules
from stocktake.warehouse.in_force import catch_up
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review import failures
from stocktake.warehouse.review.confirming import UNCONFIRMED, list_readings
from stocktake.warehouse.staging import kept
from stocktake.warehouse.staging.jobs import File, Job
from stocktake.warehouse.staging.loading import load
from stocktake.warehouse.staging.validating import stage

ANY_COUNTRY = "NA"  # Picks defaults, of which a trial uses only those that all countries share.


@contextmanager
def try_file(
    path: Path,
    source: Source,
    *,
    name: str | None = None,
    settings: Calculation | None = None,
    parameters: Path | None = None,
) -> Iterator[Connection]:
    """Give a warehouse that holds this file alone, to query its feed's view, `deliveries`,
    `readings`, `failures`, `held_rows` and `figures_history`. Nothing is stored.

    With a workspace's `settings` and `parameters` folder, its country and sector shares count.
    """
    name = name or path.name
    country = settings.country if settings else ""
    rules = stated_rules(source.rules)
    layout = source.layout.model_dump(mode="json", exclude_defaults=True)
    with tempfile.TemporaryDirectory(prefix="stocktake-") as scratch, tables.connect() as db:
        history = (
            History([])
            .imagine("settings", {"country": country, "rules": {source.feed: rules}})
            .imagine("arrival", asdict(Delivery(1, source.feed, source.feed, name, "", 1)))
        )
        meanings = history.meanings(source.feed, source.feed)
        job = Job(source.feed, source.feed, meanings, Path(scratch), [File(1, name, path, layout)])
        history = history.imagine("reading", *stage(job).readings)
        tables.create(db)
        views.create_views(db)
        calculation = settings or Calculation(country=ANY_COUNTRY)
        own = parameters or Path(scratch) / "none"
        loaded = load(db, history, partial(kept.paths, job.scratch)).deliveries
        catch_up(db, history, loaded, lambda: load_parameters(own, calculation)[0])
        found = [each for each in open_failures(db, history, []) if each.rule != UNCONFIRMED]
        failures.list_failures(db, history, found)
        list_readings(db, history)
        yield db
