"""A snapshot's settings, stored so that they mean the same to every later version of Stocktake."""

from typing import Any

from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.engine.pinning import MethodScope, PinnedSettings, pinned
from stocktake.methods.gases import gwp_sets
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import baseline
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row, read_part


def stored_settings(settings: Calculation) -> dict[str, Any]:
    """Return the settings that differ from the baseline, whether or not the user wrote them."""
    values = settings.model_dump(mode="json")
    rules = [_without(rule, baseline.FILLING) for rule in values["filling"]]
    return _without(values | {"filling": rules}, baseline.SETTINGS)


def pins_of(settings: PinnedSettings) -> Row:
    """Return what the settings are pinned to, which a snapshot stores as a part of one row."""
    return {
        "scopes": {name: scope.model_dump() for name, scope in settings.scopes.items()},
        "country_traits": settings.country_traits,
        "gwp_sets": settings.gwp_sets,
    }


def settings_of(folder: Folder, snapshot: Snapshot) -> PinnedSettings:
    """Return a snapshot's settings, pinned to the version of Stocktake that made it.

    Traits and gases that were added since have today's values. None of the snapshot's own figures
    depends on them, but a `diff` or a `what-if` may.
    """
    calculated = snapshot.calculated
    values = _with(calculated.settings, baseline.SETTINGS | {"gwp": baseline.GWP})
    rules = [_with(rule, baseline.FILLING) for rule in values["filling"]]
    today = pinned(Calculation.model_validate(values | {"filling": rules}))
    pins = read_part(folder, calculated.pins)[0] if calculated.pins else _unpinned(folder, snapshot)
    return today.model_copy(
        update={
            "scopes": {name: MethodScope(**scope) for name, scope in pins["scopes"].items()},
            "country_traits": _with(pins["country_traits"], today.country_traits),
            "gwp_sets": gwp_sets_of(folder, snapshot),
        }
    )


def gwp_sets_of(folder: Folder, snapshot: Snapshot) -> dict[str, dict[str, float]]:
    """Return the GWPs that a snapshot was calculated with, by set and gas."""
    pins = snapshot.calculated.pins
    return _with(read_part(folder, pins)[0]["gwp_sets"] if pins else baseline.GWP_SETS, gwp_sets())


def _unpinned(folder: Folder, snapshot: Snapshot) -> Row:
    """Return the scopes and traits of a snapshot of release 0.1.0, which didn't store them."""
    versions = snapshot.calculated.methods
    scopes = {
        name: {"version": versions.get(name, version), "default": default}
        | {"feeds": feeds, "items": items}
        for name, (version, default, feeds, items) in baseline.METHODS.items()
    }
    # A snapshot has only the parameters that applied, so any trait that one names is the country's.
    traits = {
        name: row[name]
        for row in snapshot.rows(folder, "parameters")
        for name in baseline.TRAITS
        if row.get(name)
    }
    return {"scopes": scopes, "country_traits": traits}


def _without(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Drop the values that equal their defaults, in nested tables too."""
    return {
        name: _without(value, defaults.get(name) or {}) if isinstance(value, dict) else value
        for name, value in values.items()
        if name not in defaults or value != defaults[name]
    }


def _with(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Add the defaults of the values that are absent, in nested tables too."""
    return defaults | {
        name: _with(value, defaults.get(name) or {}) if isinstance(value, dict) else value
        for name, value in values.items()
    }
