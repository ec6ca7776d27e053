"""Running the methods on the activity, and keeping what went in and came out."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import pandas as pd

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.problem import InputProblem
from stocktake.methods import inventory, reported
from stocktake.methods.engine import filling, parameter_table
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.notation import statements
from stocktake.methods.parameters.loading import unused
from stocktake.warehouse import tables
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.query import Connection
from stocktake.warehouse.reconcile.overlaps.applying import MISSING
from stocktake.warehouse.snapshots.breaks import breaks
from stocktake.warehouse.snapshots.manifests import Calculated
from stocktake.warehouse.snapshots.parts import Row, write_part
from stocktake.warehouse.snapshots.settings import stored_settings, write_pins

ACTIVITY = {
    "feed": "str",
    "year": "int64",
    "item": "str",
    "name": "str",
    "value": "float64",
    "unit": "str",
    "coverage": "float64",
    "notation": "str",
    "filled": "str",
}


def activity_of(db: Connection, settings: Calculation) -> pd.DataFrame:
    """Return the activity that the methods take, gaps filled, sorted by its content alone."""
    frame = db.execute(
        "SELECT * EXCLUDE (is_known) FROM store.activity WHERE is_known ORDER BY ALL"
    ).df()
    held = db.execute(f"""
        SELECT DISTINCT feed, year, coalesce(item, '')
        FROM (SELECT DISTINCT year, series FROM store.sums WHERE {MISSING})
        JOIN store.series USING (series)
    """).fetchall()
    frame = filling.fill(activity_frame(frame), settings.filling, held)
    frame = reported.condensed(frame, settings.use_reported)
    if settings.years:
        frame = frame[frame["year"].between(*settings.years)].reset_index(drop=True)
    return frame


def activity_frame(rows: pd.DataFrame | list[Row]) -> pd.DataFrame:
    """Return activity, from the warehouse or a snapshot, in the types that the methods take."""
    types = ACTIVITY | dict.fromkeys(tables.LABELS, "str")
    frame = pd.DataFrame(rows).reindex(columns=list(types)).astype(types)
    return frame.fillna({name: "" for name, kind in types.items() if kind == "str"})


def calculate(
    db: Connection, folder: Folder, settings: Calculation, parameters: pd.DataFrame
) -> tuple[Calculated, list[InputProblem], list[Evaluation]]:
    """Calculate the inventory, store its parts, and fill `quantities` and `parameters`."""
    settings = pinned(settings)
    activity = activity_of(db, settings)
    evaluations = inventory.evaluate(activity, parameters, settings)
    results = inventory.collect(evaluations, settings)
    db.register("calculated", results.quantities)
    db.execute("DELETE FROM store.quantities; INSERT INTO store.quantities BY NAME FROM calculated")
    db.unregister("calculated")
    all_parameters, used = rows_of(parameters), rows_of(results.parameters)
    _list_parameters(db, all_parameters, used, parameter_table.label_columns(parameters))
    emissions = rows_of(results.emissions)
    rounded = [
        [f"{v:.9e}" if isinstance(v, float) else v for v in row.values()] for row in emissions
    ]
    calculated = Calculated(
        settings=stored_settings(settings),
        methods=results.methods,
        activity=[write_part(folder, rows) for rows in _activity_parts(activity)],
        emissions=[
            write_part(folder, list(rows)) for _, rows in groupby(emissions, itemgetter("year"))
        ],
        parameters=write_part(folder, all_parameters),
        parameters_used=write_part(folder, used),
        results=digest(rounded),
        pins=write_pins(folder, settings),
    )
    problems = [
        *results.problems,
        *unused(parameters, results.parameters),
        *statements(emissions, settings).problems,
        *breaks(db, emissions, evaluations, settings),
    ]
    return calculated, problems, evaluations


def rows_of(frame: pd.DataFrame, blank: Any = "") -> list[Row]:
    """Return a frame as plain rows, with None for a missing number and `blank` for empty text."""
    columns = {}
    for name, column in frame.items():
        values = column.to_numpy(dtype=object, copy=True)
        values[column.isna().to_numpy()] = None
        if blank != "" and column.dtype == "str":
            values[values == ""] = blank
        columns[str(name)] = values.tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _activity_parts(activity: pd.DataFrame) -> list[list[Row]]:
    parts = []
    for feed, frame in activity.groupby("feed", sort=True):
        rows = rows_of(frame[[*ACTIVITY, *FEEDS[str(feed)].label_names]], blank=None)
        rows.sort(key=itemgetter("year"))
        parts += [list(of_year) for _, of_year in groupby(rows, itemgetter("year"))]
    return parts


def _list_parameters(db: Connection, rows: list[Row], used: list[Row], labels: list[str]) -> None:
    def content(row: Row) -> tuple[Any, ...]:
        names = ("name", "item", "value", "source", "from_year", "to_year", "origin", *labels)
        return tuple(row.get(name, "") for name in names)

    is_used = set(map(content, used))
    listed = [
        {name: None if value == "" else value for name, value in row.items() if name not in labels}
        | {"labels": "; ".join(f"{name}={row[name]}" for name in labels if row[name]) or None}
        | {"is_used": content(row) in is_used}
        for row in rows
    ]
    tables.replace(db, "store.parameters", listed)
