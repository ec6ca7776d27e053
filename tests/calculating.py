"""Runs the methods on a few rows, without a workspace."""

import csv
import io
import tempfile
import textwrap
from dataclasses import replace
from pathlib import Path

import pandas as pd

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.inventory import calculate
from stocktake.methods.parameters.loading import load_parameters


def activity(feed, *rows):
    """Make activity from dicts of labels and measures. A measure given as text is a notation."""
    units = {measure.name: measure.unit for measure in FEEDS[feed].measures}
    labels = dict.fromkeys(FEEDS[feed].label_names, "")
    records = []
    for row in rows:
        about = {"year": 2023, "coverage": 1.0, "filled": ""} | labels
        about |= {name: value for name, value in row.items() if name not in units}
        for name in [name for name in row if name in units]:
            figure = {"value": float("nan"), "notation": row[name], "coverage": 0.0}
            if not isinstance(row[name], str):
                figure = {"value": float(row[name]), "notation": ""}
            item = about[FEEDS[feed].item]
            records.append(
                about | figure | {"feed": feed, "item": item, "name": name, "unit": units[name]}
            )
    return pd.DataFrame(records)


def loaded(own="", **settings):
    """Return the parameters, their problems and the settings, given the text of one file."""
    settings = Calculation(**{"country": "NA"} | settings)
    with tempfile.TemporaryDirectory() as root:
        folder = Path(root) / "parameters"
        folder.mkdir()
        content = own if isinstance(own, bytes) else textwrap.dedent(own).lstrip().encode()
        (folder / "own.csv").write_bytes(content)
        return *load_parameters(folder, settings), settings


def run(rows, own="", **settings):
    """Return the results, with the parameter file's problems before the calculation's."""
    parameters, problems, settings = loaded(own, **settings)
    results = calculate(rows, parameters, settings)
    return replace(results, problems=problems + results.problems)


def own_rows(*rows):
    """Return a parameter file from (name, item, value, unit) and, last, any dict of labels."""
    records = [
        dict(zip(("name", "item", "value", "unit"), row, strict=False))
        | {"source": "Made up"}
        | (row[4] if len(row) > 4 else {})
        for row in rows
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in records for name in row}))
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def select(frame, **labels):
    for name, value in labels.items():
        frame = frame[frame[name] == value]
    return frame


def tonnes(results, gas, memo=False, **labels):
    """Return a sum of emissions; NaN if there is no figure."""
    return select(results.emissions, gas=gas, memo=memo, **labels)["tonnes"].sum(min_count=1)


def quantity(results, name, **labels):
    return select(results.quantities, name=name, **labels)["value"].sum(min_count=1)


def errors(results):
    return [problem for problem in results.problems if problem.severity == "error"]


def rules(results):
    return [problem.rule for problem in results.problems]
