"""Finds the families of methods: every sub-package of this one."""

import importlib
import pkgutil
from functools import cache
from pathlib import Path
from types import ModuleType

from stocktake.methods.declaration import Method, Parameter

FOLDER = Path(__file__).parent


@cache
def _families() -> list[ModuleType]:
    names = sorted(found.name for found in pkgutil.iter_modules([str(FOLDER)]) if found.ispkg)
    return [importlib.import_module(f"{__package__}.{name}") for name in names]


@cache
def all_methods() -> dict[str, Method]:
    """Return every method by its name, in the order of the names."""
    methods: dict[str, Method] = {}
    for family in _families():
        for method in getattr(family, "METHODS", ()):
            if methods.setdefault(method.name, method) is not method:
                raise TypeError(f"Two methods are named {method.name}")
    return dict(sorted(methods.items()))


@cache
def all_parameters() -> dict[str, Parameter]:
    """Return every parameter's declaration by its name. Families may share one."""
    parameters: dict[str, Parameter] = {}
    for family in _families():
        for parameter in getattr(family, "PARAMETERS", ()):
            if parameters.setdefault(parameter.name, parameter) != parameter:
                raise TypeError(f"Two parameters are named {parameter.name}")
    return dict(sorted(parameters.items()))


def default_files() -> list[Path]:
    return sorted(FOLDER.glob("*/defaults/*.csv"))
