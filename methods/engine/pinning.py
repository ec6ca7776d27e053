"""Settings, pinned to all that they leave to the installed version of Stocktake.

`inventory.toml` doesn't say which methods exist, which of them are the default, what the country's
climate is or what the GWP of methane is. A later version may change any of these. The engine
therefore reads them from pinned settings, and a snapshot stores them.
"""

from dataclasses import replace

from pydantic import Field

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.config.model import Settings
from stocktake.methods.countries import traits_of
from stocktake.methods.engine.declaration import Method
from stocktake.methods.engine.registry import all_methods
from stocktake.methods.gases import gwp_sets


class MethodScope(Settings):
    """A method's version, and the data that it applies to."""

    version: int
    default: bool  # Whether it runs without being chosen. A method with no rival does.
    feeds: tuple[str, ...]
    items: tuple[str, ...] | None

    @classmethod
    def of(cls, method: Method) -> "MethodScope":
        default = method.default or method.competes is None
        return cls(version=method.version, default=default, feeds=method.feeds, items=method.items)


class PinnedSettings(Calculation):
    """`model_dump` gives the user's settings alone."""

    scopes: dict[str, MethodScope] = Field(exclude=True)  # Of every method that may run, by name.
    country_traits: dict[str, str] = Field(exclude=True)  # Before `[traits]` overrides any.
    gwp_sets: dict[str, dict[str, float]] = Field(exclude=True)  # By set and gas.

    @property
    def potentials(self) -> dict[str, float]:
        """Return the GWP of each gas in the inventory's own set."""
        return self.gwp_sets[self.gwp]

    def available_methods(self) -> list[Method]:
        """Return the methods that may run: today's equations, each within its pinned scope."""
        return [
            _within(method, scope)
            for name, method in all_methods().items()
            if (scope := self.scopes.get(name))
        ]


def _within(method: Method, scope: MethodScope) -> Method:
    if (method.default, method.feeds, method.items) == (scope.default, scope.feeds, scope.items):
        return method
    return replace(method, default=scope.default, feeds=scope.feeds, items=scope.items)


def pinned(settings: Calculation) -> PinnedSettings:
    """Pin settings to the installed version. Those that are already pinned stay as they are."""
    if isinstance(settings, PinnedSettings):
        return settings
    return PinnedSettings.model_construct(
        **{name: getattr(settings, name) for name in Calculation.model_fields},
        scopes={name: MethodScope.of(method) for name, method in all_methods().items()},
        country_traits=traits_of(settings.country),
        gwp_sets=gwp_sets(),
    )
