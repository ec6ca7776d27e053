"""Trying other parameters, methods or GWPs against a snapshot. Nothing is stored."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from stocktake.analysis.compare.causes import (
    Difference,
    across_editions,
    changed_parameters,
    changed_settings,
    difference,
    is_recomputed,
)
from stocktake.analysis.national import Pooler, parameters_of, stored_emissions
from stocktake.analysis.recall import Inputs
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.errors import StocktakeError
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.choice import choices_by_item
from stocktake.methods.engine.matching import fold
from stocktake.methods.engine.pinning import MethodScope, PinnedSettings
from stocktake.methods.engine.registry import all_methods, all_parameters
from stocktake.methods.inventory import Results
from stocktake.methods.parameters.loading import defaults, load_parameters, unused
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.settings import settings_of


@dataclass(frozen=True)
class Trial:
    """What to try. The rest stays as the snapshot has it."""

    parameters: Sequence[Path] = ()  # Files like those in `parameters/`.
    methods: Mapping[str, str] = field(default_factory=dict)  # As {"enteric.sheep": "intake"}.
    editions: Mapping[str, int] = field(default_factory=dict)  # As {"livestock": 2019}.
    gwp: str | None = None


def what_if(folder: Folder, trial: Trial, snapshot: str = "latest") -> Difference:
    """Return what a trial would change, split among its causes as a `diff` would be."""
    found = manifests.find(folder, History.read(folder), snapshot)
    old, own = settings_of(folder, found), parameters_of(folder, found)
    new = _settings(old, trial)
    tried = _read(trial.parameters, new)
    inputs = Inputs(Pooler(folder, [(own, old), (tried, new)]).stored(found), own, old)
    start = results = inputs.calculate()
    states, reasons = [("method", start.emissions)], list(changed_settings(old, new))
    if len(tried):
        inputs = replace(inputs, parameters=_overlaid(inputs.parameters, tried))
        results = inputs.calculate()
        states.append(("parameters", results.emissions))
        reasons += changed_parameters(start.parameters, results.parameters)
    if trial.methods or trial.editions:
        todays = parameter_table.typed(pd.concat([defaults(), tried]))
        parameters = across_editions(inputs, todays, new)
        if new.scopes != old.scopes:
            parameters = _with_later_defaults(parameters, new)
        settings = new.model_copy(update={"gwp": old.gwp})
        inputs = Inputs(inputs.activity, parameters, settings)
        results = inputs.calculate()
        states.append(("method", results.emissions))
    if new.gwp != old.gwp:
        results = replace(inputs, settings=new).calculate()
        states.append(("gwp", results.emissions))
    notes = list(_notes(start, results, tried, stored_emissions(folder, found)))
    return difference(start.emissions, states, reasons, notes)


def _settings(settings: PinnedSettings, trial: Trial) -> PinnedSettings:
    """Return the snapshot's settings with the trial's choices in them."""
    for name, choice in trial.methods.items():
        subject, _, item = name.partition(".")
        given = choices_by_item(settings, subject) | {item: choice} if item else choice
        methods = settings.methods | {subject: given}
        scopes = settings.scopes | _todays_scopes(settings, subject, choice)
        settings = settings.model_copy(update={"methods": methods, "scopes": scopes})
    fields: dict[str, Any] = settings.model_dump()
    fields["editions"] |= trial.editions
    try:
        checked = Calculation.model_validate(fields | {"gwp": trial.gwp or settings.gwp})
    except ValidationError as error:
        fault = error.errors()[0]
        name = ".".join(map(str, fault["loc"]))
        raise StocktakeError(f"{name} cannot be {fault['input']}: {fault['msg']}.") from None
    return settings.model_copy(update={"editions": checked.editions, "gwp": checked.gwp})


def _todays_scopes(settings: PinnedSettings, subject: str, choice: str) -> dict[str, MethodScope]:
    """Let a trial choose a method that is newer than the snapshot. The default stays as it was."""
    defaults_then = {name for name, scope in settings.scopes.items() if scope.default}
    return {
        name: MethodScope.of(method).model_copy(update={"default": name in defaults_then})
        for name, method in all_methods().items()
        if (method.competes, method.choice) == (subject, choice)
    }


def _with_later_defaults(parameters: pd.DataFrame, settings: PinnedSettings) -> pd.DataFrame:
    """Add today's defaults for parameters that the snapshot lacks, which a newer method needs."""
    later = parameter_table.applicable(defaults(), settings)
    later = later[~later["name"].isin(parameters["name"])]
    return parameter_table.typed(pd.concat([parameters, later]))


def _read(files: Sequence[Path], settings: Calculation) -> pd.DataFrame:
    """Return the rows of some files. Any error stops the trial, as its result would mislead."""
    with tempfile.TemporaryDirectory(prefix="stocktake-") as scratch:
        folder = Path(scratch) / "trial"
        folder.mkdir()
        for file in files:
            if not file.is_file() or file.suffix.lower() != ".csv":
                raise StocktakeError(f"{file} is not a CSV file of parameters.")
            if (folder / file.name).exists():
                raise StocktakeError(f"Two files are named {file.name}. Rename one.")
            shutil.copyfile(file, folder / file.name)
        try:
            rows, problems = load_parameters(folder, settings)
        except StocktakeError as error:  # The trial's choice of method is wrong, not the file's.
            raise StocktakeError(str(error).removeprefix("inventory.toml: ")) from None
    if errors := [problem.message for problem in problems if problem.severity == "error"]:
        raise StocktakeError("\n".join(["Nothing was tried.", *errors]))
    own = rows[rows["origin"] == "country"]
    if files and own.empty:
        raise StocktakeError("Nothing was tried: the files have no row that applies.")
    return own


def _overlaid(parameters: pd.DataFrame, tried: pd.DataFrame) -> pd.DataFrame:
    """Add rows, replacing the country's with the same labels and years. Shares go as whole sets."""
    both = parameter_table.typed(pd.concat([parameters, tried]))
    labels = ["item", *parameter_table.label_columns(both)]

    def scope(row: dict[str, Any]) -> tuple[object, ...]:
        over = getattr(all_parameters().get(row["name"]), "over", None)
        texts = (fold(row[label]) for label in labels if label != over)
        return row["origin"], row["name"], row["from_year"], row["to_year"], *texts

    scopes = list(map(scope, rows_of(both)))
    replaced = set(scopes[len(parameters) :])
    kept = [at >= len(parameters) or each not in replaced for at, each in enumerate(scopes)]
    return both[kept].reset_index(drop=True)


def _notes(
    start: Results, end: Results, tried: pd.DataFrame, stored: pd.DataFrame
) -> Iterator[str]:
    yield from (problem.message for problem in end.problems if problem not in start.problems)
    for problem in unused(tried, end.parameters):
        yield f"{problem.file}, row {problem.row}: no emission rests on this {problem.field}."
    if not is_recomputed(stored, start.emissions):
        yield (
            "Today's equations don't reproduce this snapshot's figures, so the trial is compared "
            "with the recomputed ones. See `stocktake verify`."
        )
