"""The parameters in force: the defaults, and over them the country's own files."""

import csv
from functools import cache
from pathlib import Path

import pandas as pd

from stocktake.contracts.calculation import Calculation
from stocktake.contracts.problem import Problem
from stocktake.methods import choice, table
from stocktake.methods.families import FOLDER, default_files


def _records(path: Path, origin: str, name: str) -> list[dict[str, object]]:
    with path.open(encoding="utf-8", newline="") as file:
        return [
            {key: cell for key, cell in row.items() if cell}
            | {"origin": origin, "file": name, "row": number}
            for number, row in enumerate(csv.DictReader(file), start=2)
        ]


@cache
def defaults() -> pd.DataFrame:
    """Return every default, for all countries and both editions."""
    rows = [
        row
        for path in default_files()
        for row in _records(path, "default", path.relative_to(FOLDER).as_posix())
    ]
    return table.typed(pd.DataFrame(rows))


def load_parameters(folder: Path, settings: Calculation) -> tuple[pd.DataFrame, list[Problem]]:
    """Return the parameters for a workspace's `parameters` folder, and its faults."""
    choice.check_methods(settings)
    own = [
        row
        for path in sorted(folder.glob("*.csv"))
        for row in _records(path, "country", f"{folder.name}/{path.name}")
    ]
    both = pd.concat([defaults(), table.typed(pd.DataFrame(own))])
    return table.applicable(table.typed(both), settings), []
