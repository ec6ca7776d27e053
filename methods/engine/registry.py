"""The methods and parameters that the sectors declare."""

import importlib
from functools import cache
from pathlib import Path
from types import ModuleType

from stocktake.contracts.sectors import sector_files, sectors
from stocktake.methods.engine.declaration import Method, Parameter


@cache
def _packages() -> list[ModuleType]:
    return [importlib.import_module(sector.package) for sector in sectors()]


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
def plugged_in_methods() -> set[str]:
    own = (p for p, sector in zip(_packages(), sectors(), strict=True) if sector.distribution)
    return {method.name for package in own for method in getattr(package, "METHODS", ())}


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
    return sector_files("defaults/*.csv")


def methods_using(parameter: Parameter) -> list[Method]:
    """Return the methods with a step that takes a parameter."""
    return [method for method in all_methods().values() if parameter.name in _arguments(method)]


def _arguments(method: Method) -> set[str]:
    names = {name for step in method.steps for name in step.arguments.values()}
    return names | {lookup.parameter for lookup in method.lookups.values()}
