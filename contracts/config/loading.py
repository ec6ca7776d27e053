"""Reading `inventory.toml`, with errors that give the line and the fix."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from stocktake.contracts.config.settings import Inventory
from stocktake.contracts.decoding import read_text
from stocktake.contracts.errors import StocktakeError


def load_settings(path: Path) -> Inventory:
    """Return a workspace's settings, or raise one error that lists every fault."""
    return parse_settings(read_text(path), path.name)


def parse_settings(text: str, name: str = "inventory.toml") -> Inventory:
    try:
        return Inventory.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hint = 'Text goes in straight quotes, as in country = "NA". Give each setting once.'
        raise StocktakeError(f"{name} is not valid TOML: {error}. {hint}") from None
    except ValidationError as error:
        faults: dict[object, str] = {}
        for details in error.errors():
            line = _line(text, details["loc"])
            place = f"{name}, line {line}" if line else name
            faults.setdefault(line or details["loc"], f"{place}: {_describe(details)}")
        raise StocktakeError("\n".join(faults.values())) from None


def _describe(details: ErrorDetails) -> str:
    names = [part for part in details["loc"] if isinstance(part, str) and _is_name(part)]
    setting = ".".join(names)
    if details["type"] == "extra_forbidden":
        valid = _names_beside(details["loc"])
        nearest = difflib.get_close_matches(names[-1].lower(), valid, n=1, cutoff=0)
        fix = f' The nearest is "{nearest[0]}".' if nearest else ""
        if len(names) > 1 and names[-1] in _names_beside(()):
            fix = " It applies to the whole inventory: move it above the first [table]."
        return f'there is no setting "{names[-1]}" here.{fix}'
    if details["type"] == "missing":
        return f"the setting {setting} is missing. Add it."
    message = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{setting}: {message.rstrip('.')}." if setting else f"{message.rstrip('.')}."


def _is_name(part: str) -> bool:
    """Tell a setting's name from the type of a union, which pydantic also puts in a location."""
    return "[" not in part and part not in ("str", "int", "float", "bool")


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _names_beside(location: tuple[int | str, ...]) -> list[str]:
    model: type[BaseModel] = Inventory
    for part in location[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_models(model.model_fields[part].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _line(text: str, location: tuple[int | str, ...]) -> int | None:
    """Return the line of the deepest name of a location, looking for each after the one above."""
    code = re.sub(r"(?m)^\s*#.*$", lambda found: "\n" * found[0].count("\n"), text)
    position = None
    for part in location:
        key = re.compile(rf"(?m)(?:^|[\s\[.{{,])[\"']?({re.escape(str(part))})[\"']?\s*[=.\]]")
        if found := key.search(code, position or 0):
            position = found.start(1)
    return None if position is None else code.count("\n", 0, position) + 1
