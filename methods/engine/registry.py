"""Finds the methods and parameters that the packages under `methods/` declare."""

import importlib
from functools import cache
from pathlib import Path
from types import ModuleType

from stocktake.methods.engine.declaration import Method, Parameter

FOLDER = Path(__file__).parents[1]
_MACHINERY = ("engine", "parameters")


@cache
def _folders() -> list[Path]:
    """Return the packages that may declare methods, in the order of their own names."""
    found = (path.parent for path in FOLDER.glob("*/**/__init__.py"))
    return sorted((f for f in found if f.name not in _MACHINERY), key=lambda folder: folder.name)


@cache
def _packages() -> list[ModuleType]:
    names = (".".join(folder.relative_to(FOLDER).parts) for folder in _folders())
    return [importlib.import_module(f"stocktake.methods.{name}") for name in names]


@cache
def all_methods() -> dict[str, Method]:
    """Return every method by its name, in the order of the names."""
    methods: dict[str, Method] = {}
    for package in _packages():
        for method in getattr(package, "METHODS", ()):
            if methods.setdefault(method.name, method) is not method:
                raise TypeError(f"Two methods are named {method.name}")
    return dict(sorted(methods.items()))


@cache
def all_parameters() -> dict[str, Parameter]:
    """Return every parameter's declaration by its name. Packages may share one."""
    parameters: dict[str, Parameter] = {}
    for package in _packages():
        for parameter in getattr(package, "PARAMETERS", ()):
            if parameters.setdefault(parameter.name, parameter) != parameter:
                raise TypeError(f"Two parameters are named {parameter.name}")
    return dict(sorted(parameters.items()))


def default_files() -> list[Path]:
    return [path for folder in _folders() for path in sorted(folder.glob("defaults/*.csv"))]
