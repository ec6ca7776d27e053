"""What the engine tells users about their parameters."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from stocktake.contracts import fixes
from stocktake.contracts.problem import InputProblem
from stocktake.methods.engine.declaration import Limit, Parameter, Step
from stocktake.methods.engine.matching import BLANK

NOT_ESTIMATED = "The emissions that depend on it are not estimated (NE)."


def add_row(parameter: Parameter, labels: Mapping[str, str], value: str = "VALUE") -> str:
    """Return the advice to add a parameter row that matches exactly these labels, blank or not."""
    cells = {"name": parameter.name, "item": "", "value": value, "unit": parameter.unit}
    cells["source"] = "SOURCE"
    for label, text in labels.items():
        cells[label] = text or (label.upper() if label == parameter.over else BLANK)
    if parameter.over:
        cells.setdefault(parameter.over, parameter.over.upper())
    row = ",".join(f'"{cell}"' if "," in cell else cell for cell in cells.values())
    return f"add the row {row} to a file in parameters/ that has the columns {','.join(cells)}"


def missing(parameter: Parameter, labels: Mapping[str, str]) -> InputProblem:
    """Return the error for a factor that no parameter row supplies."""
    what = ", ".join(text for text in labels.values() if text)
    case = what or f"data with no {parameter.items or 'item'}"
    statement = (
        f"No {parameter.name} applies to {case}, so the emissions that need it are not estimated "
        "(NE)."
    )
    return InputProblem(
        "missing_factor",
        "error",
        f"{statement} To fix this, {add_row(parameter, labels)}, or widen the years or labels of a "
        "row that you have.",
        field=parameter.name,
        value=what,
        statement=statement,
        fixes=[
            fixes.parameter(
                parameter.name, **{k: v for k, v in labels.items() if k != parameter.over}
            )
        ],
    )


def outside(step: Step, limit: Limit, labels: Iterable[str], value: float) -> InputProblem:
    """Return the failure for a step whose result is outside its valid range."""
    what = ", ".join(text for text in labels if text)
    shown = f"{value:,.1f} {step.unit}, " if limit.yearly and math.isfinite(value) else ""
    effect = f" {NOT_ESTIMATED}" if limit.severity == "error" else ""
    message = f"{step.name} for {what} is {shown}outside its valid range.{effect} {limit.message}"
    return InputProblem(
        "out_of_range", limit.severity, message, field=step.name, value=what, fixes=limit.fixes
    )


def tie(first: Mapping[Any, Any], second: Mapping[Any, Any]) -> InputProblem:
    """Return the error for two parameter rows that match the same data equally well."""
    locations = [f"{row['file']}, row {row['row']}" for row in (first, second)]
    own = second["origin"] == "country" and bool(second["file"])
    what = f"{second['name']} for {second['item']}" if second["item"] else second["name"]
    return InputProblem(
        "tied_parameters",
        "error",
        f"{locations[1]}: this {what} fits just as well as the one in {locations[0]}. "
        f"{NOT_ESTIMATED} Remove one, or make one more specific with a label or a range of years.",
        field=second["name"],
        value=second["item"],
        file=second["file"] if own else None,
        row=int(second["row"]) if own else None,
    )
